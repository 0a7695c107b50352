"""Starts the loader's process before the player's own imports, which take about as long.

So that it can, this imports neither Trio nor anything of ours at first.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

COMMAND = (sys.executable, "-P", "-m", "sequencer.engine.loading.loader_process")

_waiting: "list[subprocess.Popen[bytes]]" = []


@contextmanager
def started_early() -> Iterator[None]:
    """Inside this, the first loader finds its worker running."""
    if sys.platform != "win32":  # where Trio cannot take over a pipe
        with suppress(OSError):  # the loader will try again, and say why
            pipe = subprocess.PIPE
            _waiting.append(
                subprocess.Popen(COMMAND, stdin=pipe, stdout=pipe, start_new_session=True)
            )
    try:
        yield
    finally:
        while _waiting:
            with _waiting.pop() as unwanted:
                unwanted.kill()


def take_early_worker() -> "EarlyWorker | None":
    return EarlyWorker(_waiting.pop()) if _waiting else None


class EarlyWorker:
    """As much of a `trio.Process` as the loader uses."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        from trio.lowlevel import FdStream

        assert process.stdin and process.stdout
        with process.stdin, process.stdout:
            self.stdin = FdStream(os.dup(process.stdin.fileno()))
            self.stdout = FdStream(os.dup(process.stdout.fileno()))
        self.pid, self.poll, self.kill = process.pid, process.poll, process.kill
        self._wait = process.wait

    async def wait(self) -> int:
        from devices.background import off_loop

        return await off_loop(self._wait)
