"""The one way to run a helper process, and the one place that knows how systems differ in it.

1. A helper is spoken to on its stdin, and answers on its stdout.
2. It ends when its stdin does, so it cannot outlive a parent that was killed.
3. Ctrl-C and signals to the whole service are the parent's to handle. So a helper gets a session
   or group of its own, and one written in Python calls `leave_signals_to_parent` first.

Trio and subprocess are imported late: a helper needs neither, and `started_early` runs before them.
"""

import os
import select
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subprocess import Popen

    import trio

if sys.platform == "win32":
    from devices import windows

_IS_WINDOWS = sys.platform == "win32"
_NICENESS, _BACKGROUND_NICENESS = 5, 19
_CREATE_NEW_PROCESS_GROUP = 0x200
_APART: dict[str, Any] = (
    {"creationflags": _CREATE_NEW_PROCESS_GROUP} if _IS_WINDOWS else {"start_new_session": True}
)

_early: "dict[tuple[str, ...], Popen[bytes]]" = {}


def python_command(module: str) -> tuple[str, ...]:
    """-P keeps a show's own folder, which may hold anything, out of the path of imports."""
    return sys.executable, "-P", "-m", module


def leave_signals_to_parent(*more: str) -> None:
    for name in ("SIGINT", "SIGHUP", *more):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)


def lower_priority(*, is_background: bool) -> None:
    """For a helper that does slow work, which must not take the processor from the player."""
    if sys.platform == "win32":
        windows.lower_priority(is_background=is_background)
    else:
        os.nice(_BACKGROUND_NICENESS if is_background else _NICENESS)


def end_within(seconds: int) -> None:
    """End this process in that time, even if a library hangs on the way out."""
    if sys.platform == "win32":
        from threading import Timer

        timer = Timer(seconds, os._exit, [1])
        timer.daemon = True
        timer.start()
    else:
        signal.alarm(seconds)


class Parent:
    """A helper's end of its pipes, for one that must never be held up by its parent."""

    def __init__(self) -> None:
        self._answers, self._unsent = os.dup(1), b""
        os.dup2(2, 1)  # C libraries print there
        if sys.platform == "win32":
            windows.never_block(self._answers)
        else:
            os.set_blocking(self._answers, False)

    def offer(self, message: bytes) -> None:
        """It is dropped if the pipe has no room. If a part fits, the rest goes before the next."""
        with suppress(OSError):
            if self._unsent:
                self._unsent = self._unsent[os.write(self._answers, self._unsent) :]
            if not self._unsent:
                self._unsent = message[os.write(self._answers, message) :]

    @staticmethod
    def wait(seconds: float | None) -> bool:
        """Return whether the parent has said something, or gone."""
        if sys.platform == "win32":
            return windows.wait_for_pipe(0, seconds)
        return bool(select.select([0], [], [], seconds)[0])


def end_with_parent() -> None:
    """For a whole program that runs as a helper: the end of its stdin comes to it as SIGTERM.

    The signal does nothing until the program listens for it, so it is repeated.
    """
    import threading
    import time

    # On Windows a read that waits blocks all other uses of its pipe, such as loading a library.
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123 (pathlib is slow to import)
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        while os.read(pipe, 1):
            pass
        while True:
            signal.raise_signal(signal.SIGTERM)
            time.sleep(0.1)

    signal.signal(signal.SIGTERM, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()


def spawn(command: Sequence[str], **options: Any) -> "Popen[bytes]":
    """Start a helper and block until it runs. `options` are those of Popen."""
    from subprocess import PIPE, Popen

    return Popen(command, 0, stdin=PIPE, stdout=PIPE, **_APART, **options)


@contextmanager
def started_early(command: Sequence[str]) -> Iterator[None]:
    """Inside this, the first `start_child` of that command finds it running."""
    if not _IS_WINDOWS:
        with suppress(OSError):  # `start_child` will try again, and say why
            _early[tuple(command)] = spawn(command)
    try:
        yield
    finally:
        if unwanted := _early.pop(tuple(command), None):
            with unwanted:
                unwanted.kill()


async def start_child(command: Sequence[str], **options: Any) -> "Child":
    """Raise OSError if it cannot be started. `options` are those of Popen."""
    from subprocess import PIPE

    import trio

    from devices.background import off_loop

    if sys.platform == "win32":  # where Trio cannot take over a pipe that it did not make
        options |= _APART
        opened = await trio.lowlevel.open_process(command, stdin=PIPE, stdout=PIPE, **options)
        assert opened.stdin and opened.stdout
        return Child(opened, opened.stdin, opened.stdout)
    process = _early.pop(tuple(command), None) or await off_loop(lambda: spawn(command, **options))
    assert process.stdin and process.stdout
    with process.stdin as stdin, process.stdout as stdout:
        streams = [trio.lowlevel.FdStream(os.dup(pipe.fileno())) for pipe in (stdin, stdout)]
    return Child(process, *streams)


class Child:
    """A helper that Trio's tasks talk to."""

    def __init__(
        self,
        process: "Popen[bytes] | trio.Process",
        stdin: "trio.abc.SendStream",
        stdout: "trio.abc.ReceiveStream",
    ) -> None:
        self.stdin, self.stdout, self.pid = stdin, stdout, process.pid
        self._process = process

    @property
    def status(self) -> int | None:
        """Its exit status, or None while it runs."""
        return self._process.poll()

    def write_some(self, data: bytes) -> bytes:
        """Write what can go at once, and return the rest. On Windows, that is all of it."""
        if sys.platform != "win32":
            assert hasattr(self.stdin, "fileno")
            with suppress(OSError):
                return data[os.write(self.stdin.fileno(), data) :]
        return data

    async def wait(self) -> int:
        """Polls, since a thread would be left waiting for a helper that a dead drive holds."""
        import trio

        pause = 0.001
        while (status := self.status) is None:
            await trio.sleep(pause)
            pause = min(2 * pause, 0.02)
        return status

    def terminate(self) -> None:
        """Ask it to end. On Windows, Popen's own `terminate` would leave it no time to."""
        if sys.platform == "win32" and self.status is None and windows.interrupt(self.pid):
            return
        with suppress(OSError):
            self._process.terminate()

    def kill(self) -> None:
        with suppress(OSError):
            self._process.kill()

    async def stop(self, patience_seconds: float) -> None:
        """Close its stdin, and kill it if it has not ended in that time. Cancelling has to wait."""
        import trio

        with trio.move_on_after(patience_seconds, shield=True):
            await self.stdin.aclose()
            await self.wait()
        self.kill()
        await trio.aclose_forcefully(self.stdout)
