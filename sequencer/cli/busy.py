"""Shows on a terminal that a command is at work, once that has taken a second."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sequencer.cli.screen import CLEAR_LINE, status_line
from sequencer.model import progress

QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.2


def busy_text(doing: str, seconds: float, share: float | None = None) -> str:
    done = "" if share is None else f"{int(share * 100)}%, "
    return f"tsq: [{done}{seconds:.0f} s] {doing}"


class Busy:
    """Print nothing while it is shown: the line is gone again when the block ends."""

    def __init__(self, doing: str) -> None:
        self._doing = doing
        self._share: float | None = None

    def now(self, doing: str) -> None:
        """Go on to the next step, with the same clock."""
        self._doing, self._share = doing, None

    def note(self, share: float) -> None:
        self._share = share if share < 1 else None  # what follows the last byte is not measured

    def draw_until(self, over: threading.Event) -> None:
        began = time.monotonic()
        if over.wait(QUIET_SECONDS):
            return
        with suppress(OSError):  # the terminal has gone
            while not over.is_set():
                text = busy_text(self._doing, time.monotonic() - began, self._share)
                print(CLEAR_LINE + status_line(text), end="", file=sys.stderr, flush=True)
                over.wait(REDRAW_SECONDS)
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)


@contextmanager
def busy(doing: str) -> Iterator[Busy]:
    """Not for a process that plays, where a thread must not take the GIL."""
    work, over = Busy(doing), threading.Event()
    if not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb":
        yield work
        return
    drawing = threading.Thread(target=work.draw_until, args=(over,), daemon=True)
    listening = progress.listener.set(work.note)
    drawing.start()
    try:
        yield work
    finally:
        over.set()
        drawing.join()
        progress.listener.reset(listening)
