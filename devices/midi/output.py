"""A MIDI output: a connection, with a pacer in front of it."""

import math
import time
from collections.abc import Callable

import trio

from devices.midi.connection import Connection
from devices.midi.pacer import Pacer, Tally
from devices.output import Output

_LOSS_SHOWN_SECONDS = 10.0
_DRAIN_GRACE_SECONDS = 2.0
_CLOSE_SECONDS = 3.0
_SETTLE_SECONDS = 0.005


class MidiOutput(Output, Tally):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._pacer: Pacer | None = None
        self._last_pacer: Pacer | None = None
        self._backlog_waits = trio.Event()
        self._loss_happened = trio.Event()
        self._loss: str | None = None
        self._follow_connection()

    def send(self, message: bytes, due: int | None = None) -> None:
        if self._pacer:
            self._pacer.send(message, due)
        else:
            self.dropped += 1

    async def run(self, on_change: Callable[[], None]) -> None:
        def refresh() -> None:
            before = self.connected, self.problem, self.latency_ns
            self._follow_connection()
            if (self.connected, self.problem, self.latency_ns) != before:
                on_change()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._connection.watch, refresh)
            nursery.start_soon(self._report_losses, refresh)
            while True:
                await self._backlog_waits.wait()
                await self._work_off_backlog()
                self._backlog_waits = trio.Event()

    def discard_backlog(self) -> None:
        if self._pacer:
            self._pacer.discard_backlog()

    async def drain(self) -> None:
        expected = self._pacer.seconds_left() if self._pacer else 0
        with trio.move_on_after(expected + _DRAIN_GRACE_SECONDS):
            while self._pacer and self._pacer.seconds_left():
                await self._work_off_backlog()
                await trio.sleep(_SETTLE_SECONDS)

    def close(self) -> None:
        pacer, self._pacer, self.connected = self._pacer, None, False
        if pacer:
            pacer.cut_short()
            deadline = time.monotonic() + _CLOSE_SECONDS
            while (
                pacer.seconds_left() and pacer.endpoint.is_alive() and time.monotonic() < deadline
            ):
                wait = pacer.step() if pacer.has_backlog else _SETTLE_SECONDS
                time.sleep(min(wait, _SETTLE_SECONDS))
            pacer.abandon()
        self._connection.close()

    def on_backlog(self) -> None:
        self._backlog_waits.set()

    def on_loss(self, why: str) -> None:
        self._loss = why
        self._loss_happened.set()

    async def _work_off_backlog(self) -> None:
        while self._pacer and self._pacer.has_backlog:
            wait = self._pacer.step()
            # Not for long: a stop may put something else at the head of the queue.
            await trio.sleep(min(wait, 0.05))

    async def _report_losses(self, refresh: Callable[[], None]) -> None:
        """Show the latest loss for a while, and no more than one a second."""
        while True:
            with trio.move_on_after(_LOSS_SHOWN_SECONDS if self._loss else math.inf):
                await self._loss_happened.wait()
            if not self._loss_happened.is_set():
                self._loss = None
            self._loss_happened = trio.Event()
            refresh()
            await trio.sleep(1)

    def _follow_connection(self) -> None:
        endpoint = self._connection.endpoint
        if endpoint is None and self._pacer:
            self._pacer.abandon()
            self._pacer = None
        elif endpoint and not self._pacer:
            # The same endpoint may still hold what it was given before the break.
            if not self._last_pacer or self._last_pacer.endpoint is not endpoint:
                self._last_pacer = Pacer(endpoint, self)
            self._pacer = self._last_pacer
        if self._pacer:
            self._pacer.follow_endpoint()
            # Both outlast a break, so that the other outputs keep their time through it.
            self.longest_message = self._pacer.capacity.longest_message
            self.latency_ns = self._pacer.capacity.placing_ns
        self.description = self._connection.description
        self.connected = endpoint is not None
        self.problem = self._connection.problem or self._loss
