"""Keeps an audio process running. Nothing that it does or fails to do can hold up the daemon."""

import subprocess
from collections.abc import Awaitable, Callable
from contextlib import suppress

import msgspec
import trio

from devices.child import Child, python_command, start_child
from sequencer.audio.messages import Faders, Plan, Report, Steady, Trouble

COMMAND = python_command("sequencer.audio.process")

_STARTING_SECONDS = 30
_SILENT_SECONDS = 8
_PARTING_SECONDS = 2
_LONGEST_PAUSE_SECONDS = 4

Hear = Callable[[Report], Awaitable[None]]


class AudioProcess:
    def __init__(self, arguments: list[str]) -> None:
        self._arguments = arguments
        self._process: Child | None = None
        self._unsent = b""
        self._waiting: Plan | Steady | None = None
        self._sent: Plan | None = None  # the last that this process has been given
        self._blocked = trio.Event()
        self._silent_at = 0.0  # if nothing comes before then

    def send(self, message: Plan | Steady) -> None:
        """While the pipe is full, only the latest message waits."""
        if self._process:
            self._waiting = message
            self._write()

    async def run(self, hear: Hear) -> None:
        """`hear` gets its reports, and a fatal Trouble each time that it ends."""
        pause = 0.0
        while True:
            began = trio.current_time()
            try:
                cause = await self._run_once(hear)
            except OSError as error:
                cause = f"the audio process cannot be started: {error}"
            await hear(Trouble(cause, is_fatal=True))
            has_run = trio.current_time() - began > _LONGEST_PAUSE_SECONDS
            pause = 0 if has_run else min(2 * pause + 0.25, _LONGEST_PAUSE_SECONDS)
            await trio.sleep(pause)

    async def _run_once(self, hear: Hear) -> str:
        # ALSA and JACK list all that they tried on stderr.
        process = await start_child([*COMMAND, *self._arguments], stderr=subprocess.DEVNULL)
        self._process, self._unsent, self._waiting, self._sent = process, b"", None, None
        self._silent_at = trio.current_time() + _STARTING_SECONDS
        cause: str | None = "the audio process has frozen"
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._cancel_if_frozen, nursery.cancel_scope)
                nursery.start_soon(self._write_the_rest, process.stdin)
                cause = await self._listen(process.stdout, hear)
                nursery.cancel_scope.cancel()
        finally:
            self._process = None
            await process.stop(_PARTING_SECONDS)  # a client that is killed can stall JACK
        return cause or f"the audio process ended with status {process.status}"

    async def _listen(self, reports: trio.abc.ReceiveStream, hear: Hear) -> str | None:
        decoder, unread = msgspec.json.Decoder(Report), b""
        while data := await reports.receive_some():
            self._silent_at = trio.current_time() + _SILENT_SECONDS
            *lines, unread = (unread + data).split(b"\n")
            for report in map(decoder.decode, lines):
                if isinstance(report, Trouble) and report.is_fatal:
                    return report.text
                await hear(report)
        return None

    async def _cancel_if_frozen(self, scope: trio.CancelScope) -> None:
        while True:
            await trio.sleep(min(max(self._silent_at - trio.current_time(), 0), _SILENT_SECONDS))
            if trio.current_time() >= self._silent_at:
                await trio.sleep(1)  # in case it was this process that stood still
                if trio.current_time() >= self._silent_at:
                    scope.cancel()

    def _write(self) -> None:
        message: Plan | Faders | Steady | None = self._waiting
        if self._process and message and not self._unsent:
            self._waiting = None
            if isinstance(message, Plan):
                sent, self._sent = self._sent, message
                if sent and sent.serial == message.serial:
                    message = Faders.between(sent, message)
            self._unsent = self._process.write_some(msgspec.json.encode(message) + b"\n")
            if self._unsent:
                self._blocked.set()

    async def _write_the_rest(self, pipe: trio.abc.SendStream) -> None:
        with suppress(trio.BrokenResourceError):  # `_listen` finds out why
            while True:
                await self._blocked.wait()
                self._blocked = trio.Event()
                await pipe.send_all(self._unsent)
                self._unsent = b""
                self._write()
