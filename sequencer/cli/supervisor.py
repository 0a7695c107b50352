"""Keeps the daemon and the console running for `tsq start`, each in a process of its own.

Its rules:

1. Whichever dies is started again, and the other is left alone. The daemon then recovers its place.
2. A daemon that refuses a song is tried again when the folder changes, so the editor can mend it.
3. When the daemon ends in good order, or this process ends in any way, all do.
"""

import logging
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import trio

from devices.child import Child, python_command, start_child
from devices.framing import encode_slip
from sequencer.model import osc

log = logging.getLogger(__name__)

# Any answer to these shows that the program is ready.
_FOR_THE_DAEMON = encode_slip(osc.encode(osc.message("/tsq/status")))
_FOR_THE_CONSOLE = b"HEAD /stage HTTP/1.0\r\n\r\n"

_ENDING_SECONDS = 10
_LOOKING_SECONDS = 0.1
_ANSWERING_SECONDS = 2
_STEADY_SECONDS = 10  # a process that ran so long is started again at once
_LONGEST_PAUSE_SECONDS = 30


class Program(NamedTuple):
    words: list[str]  # after `tsq`
    address: tuple[str, int]
    environment: dict[str, str]


class Supervisor:
    """`has_good_settings` says whether the settings and the set list can be read."""

    def __init__(
        self, folder: Path, daemon: Program, console: Program, has_good_settings: Callable[[], bool]
    ) -> None:
        self._folder, self._daemon, self._console = folder, daemon, console
        self._has_good_settings = has_good_settings
        self._daemon_tried, self._console_ready = trio.Event(), trio.Event()
        self._console_tried, self._console_scope = trio.Event(), trio.CancelScope()

    async def run(self, on_ready: Callable[[], Awaitable[None]]) -> int:
        async def announce() -> None:
            await self._console_ready.wait()
            await on_ready()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_console)
            nursery.start_soon(announce)
            status = await self._keep_daemon()
            nursery.cancel_scope.cancel()
        return status

    async def replace_console(self, console: Program) -> bool:
        """The daemon is left alone. If the new console does not start, the old one comes back."""
        before, self._console = self._console, console
        self._console_tried, self._console_ready = trio.Event(), trio.Event()
        self._console_scope.cancel()
        await self._console_tried.wait()
        if not self._console_ready.is_set():
            self._console = before
            self._console_scope.cancel()
        return self._console is console

    async def _keep_daemon(self) -> int:
        pauses, has_run = _Pauses(), False
        while True:
            contents = _contents(self._folder)
            async with self._running(self._daemon) as child:
                if await _answers(child, self._daemon.address, _FOR_THE_DAEMON):
                    has_run = True
                    self._daemon_tried.set()
                status = await _end_of(child)
            if status == 0:
                return 0
            if has_run:
                log.warning("the daemon has died (status %d), and is being started again", status)
                await pauses.wait()
            elif self._daemon_tried.is_set() or self._has_good_settings():
                log.error("the show cannot play yet; mend that in the editor, and it will start")
                self._daemon_tried.set()
                await _change_in(self._folder, contents)
            else:
                return 1  # the daemon has said why

    async def _keep_console(self) -> None:
        await self._daemon_tried.wait()
        while True:
            with trio.CancelScope() as self._console_scope:
                await self._keep_this_console(self._console)

    async def _keep_this_console(self, console: Program) -> None:
        pauses, tried, ready = _Pauses(), self._console_tried, self._console_ready
        while True:
            try:
                async with self._running(console) as child:
                    if await _answers(child, console.address, _FOR_THE_CONSOLE):
                        ready.set()
                        tried.set()
                    cause = f"status {await _end_of(child)}"
            except OSError as error:
                cause = str(error)
            log.warning("the console has ended (%s), and is being started again", cause)
            tried.set()
            await pauses.wait()

    @asynccontextmanager
    async def _running(self, program: Program) -> AsyncIterator[Child]:
        command = [*python_command("sequencer.cli.supervised"), *program.words]
        with trio.CancelScope(shield=True):
            child = await start_child(command, env=program.environment)
        try:
            yield child
        finally:
            await child.stop(_ENDING_SECONDS)


class _Pauses:
    """Between starts. They grow while a process keeps dying young."""

    def __init__(self) -> None:
        self._seconds, self._started_at = 0.0, trio.current_time()

    async def wait(self) -> None:
        if trio.current_time() - self._started_at > _STEADY_SECONDS:
            self._seconds = 0
        await trio.sleep(self._seconds)
        self._seconds = min(2 * self._seconds or 0.5, _LONGEST_PAUSE_SECONDS)
        self._started_at = trio.current_time()


async def _answers(child: Child, address: tuple[str, int], question: bytes) -> bool:
    """False if it ends first."""
    while child.status is None:
        # Another program may have the port, and never answer.
        with suppress(OSError, trio.BrokenResourceError), trio.move_on_after(_ANSWERING_SECONDS):
            async with await trio.open_tcp_stream(*address) as stream:
                await stream.send_all(question)
                if await stream.receive_some():
                    return True
        await trio.sleep(_LOOKING_SECONDS)
    return False


async def _end_of(child: Child) -> int:
    """Its stdout closes when it ends, so nothing has to poll during the show."""
    async for _ in child.stdout:
        pass
    return await child.wait()


async def _change_in(folder: Path, contents: dict[str, int]) -> None:
    """It gives up after a while, since the songs may be on a drive that is plugged in late."""
    for _ in range(_LONGEST_PAUSE_SECONDS):
        await trio.sleep(1)
        if _contents(folder) != contents:
            return


def _contents(folder: Path) -> dict[str, int]:
    """A song's folder is stamped anew when a file is put into it."""
    with suppress(OSError), os.scandir(folder) as entries:
        return {it.name: it.stat().st_mtime_ns for it in entries if not it.name.startswith(".")}
    return {}
