"""Tells subscribers and fixed targets what changes. Never in bundles, which some desks refuse."""

import json
import logging
import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import trio
from msgspec import Struct, field

from devices.background import off_loop
from devices.output import Output
from sequencer.control.reports.sections import section_feedback
from sequencer.control.reports.status import StatusReader, place
from sequencer.control.sender import Sender, sendable
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model import osc
from sequencer.model.errors import CommandError
from sequencer.playback.transport import State
from sequencer.settings.schema import FeedbackTarget
from sequencer.show.cues import Cue

log = logging.getLogger(__name__)

LEASE_SECONDS = 60
MOST_SUBSCRIBERS = 32

_PLAYING_INTERVAL_SECONDS = 0.1
_REPEAT_SECONDS = 5  # for a fixed target that was switched on late
_TELLING_NS = 200_000

Values = dict[str, tuple[osc.Argument, ...]]


class _Listener(Struct):
    send: Callable[[bytes], None]
    until: float = math.inf
    prefix: str = ""
    told: Values = field(default_factory=dict)

    def tell(self, subject: str, arguments: tuple[osc.Argument, ...]) -> None:
        values = (sendable(each) if isinstance(each, str) else each for each in arguments)
        self.send(osc.encode(osc.message(f"{self.prefix}/tsq/out/{subject}", *values)))


class Feedback:
    def __init__(self, status: StatusReader, scheduler: Scheduler, opener: DeviceOpener) -> None:
        self._status, self._scheduler, self._opener = status, scheduler, opener
        self._subscribers: dict[object, _Listener] = {}
        self._wanted: tuple[FeedbackTarget, ...] = ()
        self._targets: list[_Listener] = []
        self._tending = trio.CancelScope()
        self._changed = Wakeup()

    def configure(self, targets: tuple[FeedbackTarget, ...]) -> None:
        if targets != self._wanted:
            self._wanted = targets
            self._tending.cancel()

    def wake(self) -> None:
        self._changed.set()

    def subscribe(self, sender: Sender) -> None:
        """The subscriber is told everything afresh."""
        self._expire()
        if sender.key not in self._subscribers and len(self._subscribers) >= MOST_SUBSCRIBERS:
            raise CommandError(f"there are {MOST_SUBSCRIBERS} subscribers already")
        self._subscribers[sender.key] = _Listener(sender.send, trio.current_time() + LEASE_SECONDS)
        self.wake()

    def unsubscribe(self, sender: Sender) -> None:
        self._subscribers.pop(sender.key, None)

    def announce(self, subject: str, *arguments: osc.Argument) -> None:
        for listener in self._listeners():
            listener.tell(subject, arguments)

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_telling)
            while True:
                with trio.CancelScope() as self._tending:
                    await self._tend_targets()

    async def _tend_targets(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._targets.clear)
            async with trio.open_nursery() as nursery:
                for target in self._wanted:
                    output = await off_loop(partial(self._opener.open, target.peer, wait=True))
                    stack.callback(output.close)
                    nursery.start_soon(output.run, partial(_report_trouble, output))
                    self._targets.append(_Listener(output.send, prefix=target.prefix))
                    self.wake()
                await trio.sleep_forever()

    async def _keep_telling(self) -> None:
        repeat_at = 0.0
        while True:
            if trio.current_time() >= repeat_at:
                repeat_at = trio.current_time() + _REPEAT_SECONDS
                for target in self._targets:
                    target.told = {}
            listeners = self._listeners()
            if listeners:
                await self._tell_changes(listeners)
            moving = listeners and self._status.show().state is State.PLAYING
            await self._changed.wait(_PLAYING_INTERVAL_SECONDS if moving else _REPEAT_SECONDS)

    async def _tell_changes(self, listeners: list[_Listener]) -> None:
        await self._scheduler.wait_for_gap(_TELLING_NS)
        values = self._values()
        for listener in listeners:
            await trio.lowlevel.checkpoint()
            await self._scheduler.wait_for_gap(_TELLING_NS)
            for subject, arguments in values.items():
                if listener.told.get(subject) != arguments:
                    listener.tell(subject, arguments)
            listener.told = values

    def _values(self) -> Values:
        status = self._status.show()
        where = place(status)
        return {
            "state": (where["state"],),
            "file": (where["file"] or "",),
            "cue": _cue_values(status.cue),
            "standby": _cue_values(status.standby),
            "duration": (where["duration"],),
            "position": (where["position"],),
            "bar": (where["bar"] or 0, where["beat"] or 0),
            "marker": (where["marker"] or "",),
            **section_feedback(status),
            "outputs": (json.dumps(self._status.output_health()),),
        }

    def _listeners(self) -> list[_Listener]:
        self._expire()
        return [*self._targets, *self._subscribers.values()]

    def _expire(self) -> None:
        now = trio.current_time()
        self._subscribers = {
            key: each for key, each in self._subscribers.items() if each.until > now
        }


def _report_trouble(output: Output) -> None:
    if output.problem:
        log.warning("feedback to %s: %s", output.description, output.problem)


def _cue_values(cue: Cue | None) -> tuple[str, str]:
    return (cue.number, cue.name) if cue else ("", "")
