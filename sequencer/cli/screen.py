"""All that a playing command prints. Nothing here waits for the terminal."""

import logging
import os
import sys
import unicodedata
from typing import Self

from devices.stream_writer import StreamWriter
from devices.systemd import is_journal
from sequencer.model.text import printable

_STDOUT, _STDERR = 1, 2
_SYSLOG_LEVELS = {logging.INFO: 6, logging.WARNING: 4}
CLEAR_LINE = "\r\x1b[K"


class Screen(logging.Handler):
    """Event lines go to stdout and the log to stderr. A terminal keeps a status line below both."""

    def __init__(self) -> None:
        super().__init__()
        encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
        self.is_terminal = os.isatty(_STDERR) and os.environ.get("TERM") != "dumb"
        self._log = StreamWriter(_STDERR, encoding)
        # One writer for one terminal, or the two would scribble over each other.
        shared = self.is_terminal and os.isatty(_STDOUT)
        self._events = self._log if shared else StreamWriter(_STDOUT, encoding)
        self._status = ""
        self._is_journal = is_journal(_STDERR)

    def __enter__(self) -> Self:
        logger = logging.getLogger("sequencer")
        logger.addHandler(self)
        logger.setLevel(logging.INFO)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("sequencer").removeHandler(self)
        if self._status:
            self._log.write(CLEAR_LINE)
        for writer in {self._events, self._log}:
            writer.close()

    def emit(self, record: logging.LogRecord) -> None:
        if self._is_journal:
            prefix = f"<{_SYSLOG_LEVELS.get(record.levelno, 3)}>"
        else:
            prefix = "tsq: warning: " if record.levelno == logging.WARNING else "tsq: "
        lines = self.format(record).split("\n") if record.exc_info else [record.getMessage()]
        self._write(self._log, [prefix + line for line in lines])

    def print(self, lines: list[str]) -> None:
        self._write(self._events, lines)

    def show_status(self, text: str) -> None:
        text = status_line(text)
        if text != self._status and not self._log.behind:
            self._status = text
            self._log.write(CLEAR_LINE + text)

    def _write(self, writer: StreamWriter, lines: list[str]) -> None:
        text = "".join(printable(line) + "\n" for line in lines)
        above_status = self._status and writer is self._log
        writer.write(CLEAR_LINE + text + self._status if above_status else text)


def status_line(text: str) -> str:
    return _fitted(printable(text), _columns() - 1)


def _columns() -> int:
    try:
        return os.get_terminal_size(_STDERR).columns or 80
    except OSError:
        return 80


def _fitted(text: str, columns: int) -> str:
    """A status line that wrapped could not be erased."""
    if not text.isascii():
        columns -= sum(unicodedata.east_asian_width(char) in "WF" for char in text[:columns])
    return text[:columns]
