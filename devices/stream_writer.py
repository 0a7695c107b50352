"""Writing to a terminal, a pipe or the journal, any of which may block for as long as it likes."""

import os
import queue
import threading

from devices.realtime import adopt_priority
from devices.terminal import prepare_console

MOST_WAITING_WRITES = 20_000


class StreamWriter:
    """A thread does the writing. When too much waits, text is left out and the reader is told."""

    def __init__(self, fd: int, encoding: str = "utf-8") -> None:
        prepare_console(fd)
        self._fd = fd
        self._encoding = encoding
        self._waiting: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._left_out = 0
        # Started now, since the first line may come while playing, when that would hold it up.
        self._thread = threading.Thread(target=self._drain, name="writer", daemon=True)
        self._thread.start()

    @property
    def behind(self) -> bool:
        return not self._waiting.empty()

    def write(self, text: str) -> None:
        if self._waiting.qsize() >= MOST_WAITING_WRITES:
            self._left_out += max(text.count("\n"), 1)
            return
        self._waiting.put((self._notice() + text).encode(self._encoding, "backslashreplace"))

    def close(self, patience_seconds: float = 1.0) -> None:
        """Wait for what is left to be written, but only while the reader keeps taking it."""
        self._waiting.put(self._notice().encode())
        self._waiting.put(None)
        left = None
        while self._thread.is_alive() and left != (left := self._waiting.qsize()):
            self._thread.join(patience_seconds)

    def _notice(self) -> str:
        left_out, self._left_out = self._left_out, 0
        return f"({left_out:,} lines left out: nothing was reading them)\n" if left_out else ""

    def _drain(self) -> None:
        while (data := self._waiting.get()) is not None:
            adopt_priority()
            try:
                while data:
                    data = data[os.write(self._fd, data) :]
            except OSError:  # the reader has gone, and the show goes on without it
                continue
