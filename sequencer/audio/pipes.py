"""An audio process's end of its pipes: plans come on stdin, and reports go to stdout."""

import os
import select
from contextlib import suppress

import msgspec

from sequencer.audio.messages import Plan, Report


class Pipes:
    def __init__(self) -> None:
        self.is_closed = False
        self._reports = os.dup(1)
        os.set_blocking(self._reports, False)
        os.dup2(2, 1)  # C libraries print there
        self._unread = b""
        self._decoder = msgspec.json.Decoder(Plan)

    def tell(self, report: Report) -> None:
        """A daemon that is held up must not hold up the sound, so what does not fit is dropped."""
        with suppress(BlockingIOError, BrokenPipeError):
            os.write(self._reports, msgspec.json.encode(report) + b"\n")

    @staticmethod
    def wait(seconds: float | None) -> bool:
        """Return whether the daemon has said something, or gone."""
        return bool(select.select([0], [], [], seconds)[0])

    def plans(self) -> list[Plan]:
        while not self.is_closed and self.wait(0):
            data = os.read(0, 1 << 16)
            self._unread, self.is_closed = self._unread + data, not data
        *lines, self._unread = self._unread.split(b"\n")
        return [self._decoder.decode(line) for line in lines]
