"""The latest warnings and errors of the log, for an operator who cannot see the log."""

import json
import logging
from collections import deque

MOST_WARNINGS = 50

_LONGEST_TEXT = 300


class RecentWarnings(logging.Handler):
    """Collects from when it is made until the end of its `with`."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.count = 0
        self._entries: deque[bytes] = deque(maxlen=MOST_WARNINGS)
        logging.getLogger("sequencer").addHandler(self)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        logging.getLogger("sequencer").removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        entry = {"time": round(record.created, 3), "text": record.getMessage()[:_LONGEST_TEXT]}
        self._entries.append(json.dumps(entry, ensure_ascii=False).encode(errors="replace"))
        self.count += 1

    def texts_since(self, count: int) -> list[str]:
        """Those that have come since `count` was read."""
        newest = list(self._entries)[max(len(self._entries) - (self.count - count), 0) :]
        return [json.loads(entry)["text"] for entry in newest]

    def as_json(self) -> bytes:
        return b'{"warnings":[%b]}' % b",".join(self._entries)
