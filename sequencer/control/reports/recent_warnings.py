"""The latest warnings and errors of the log, for an operator who cannot see the log.

A warning logged with `extra={"cause": KEY}` is marked as over by a later line, of any level, with
`extra={"ends": KEY}`.
"""

import logging
from collections import deque

import msgspec

MOST_WARNINGS = 50

_LONGEST_TEXT = 300


class _Warning(msgspec.Struct, omit_defaults=True):
    time: float
    text: str
    over: bool = False


class RecentWarnings(logging.Handler):
    """Collects from when it is made until the end of its `with`."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.count = 0
        self.revision = 0
        self._entries: deque[tuple[_Warning, str | None]] = deque(maxlen=MOST_WARNINGS)
        logging.getLogger("sequencer").addHandler(self)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        logging.getLogger("sequencer").removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if ended := getattr(record, "ends", None):
            for warning, cause in self._entries:
                if cause == ended and not warning.over:
                    warning.over = True
                    self.revision += 1
        if record.levelno >= logging.WARNING:
            text = record.getMessage()[:_LONGEST_TEXT].encode(errors="replace").decode()
            warning = _Warning(round(record.created, 3), text)
            self._entries.append((warning, getattr(record, "cause", None)))
            self.count += 1
            self.revision += 1

    def texts_since(self, count: int) -> list[str]:
        """Those that have come since `count` was read."""
        newest = list(self._entries)[max(len(self._entries) - (self.count - count), 0) :]
        return [warning.text for warning, _ in newest]

    def as_json(self) -> bytes:
        return msgspec.json.encode({"warnings": [warning for warning, _ in list(self._entries)]})
