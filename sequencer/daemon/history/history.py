"""Keeps the history while the daemon runs. Rows are made in memory, and a thread writes them."""

import logging
import threading
import time
from collections import deque
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Literal, Self

import msgspec
import trio

from devices.background import off_loop
from sequencer.daemon.history.file import (
    CUT_OFF,
    ENDED,
    STARTED,
    Row,
    append,
    history_file,
    library_name,
    read_rows,
)
from sequencer.engine.wakeup import Wakeup

log = logging.getLogger(__name__)

MOST_RECENT = 200  # rows, for the console
MOST_FAULTS_AT_ONCE = 100
SECONDS_PER_FAULT = 60  # after those, or a failing cable would push all else out in a day

_MOST_UNWRITTEN = 5000
_LONGEST_TEXT = 300
_RECENT_BYTES = 1 << 17
_SECONDS_BETWEEN_WRITES = 0.25
_SECONDS_BETWEEN_TRIES = 10


class History(logging.Handler):
    """Making one reads the disk. Inside its `with`, each warning of the log is a fault."""

    def __init__(self, state_file: Path, library: Path) -> None:
        super().__init__(logging.WARNING)
        self.revision = 0
        self._path, self._library = history_file(state_file), library_name(library)
        try:
            rows = read_rows(self._path, _RECENT_BYTES)
        except OSError:  # writing will fail too, and say why
            rows = []
        self._ids = count(rows[-1].id + 1 if rows else 1)
        rows = [row for row in rows if row.library == self._library][-MOST_RECENT:]
        for row in rows:
            if row.kind == "cue" and not row.ended:
                row.ended = CUT_OFF
        self._last = rows[-1] if rows else None
        self._recent = {row.id: msgspec.json.encode(row) for row in rows}
        self._unwritten: deque[bytes] = deque(maxlen=_MOST_UNWRITTEN)
        self._changed, self._disk = Wakeup(), threading.Lock()
        self._loop = trio.lowlevel.current_trio_token()
        self._faults_free_at, self._faults_left_out = float("-inf"), 0

    def __enter__(self) -> Self:
        logging.getLogger("sequencer").addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("sequencer").removeHandler(self)

    def begin(self, last_alive: float | None) -> None:
        """`last_alive` is the time of the state that the last daemon left, if it left one."""
        if (last := self._last) and (last.kind, last.what) != ("note", ENDED):
            since = max(last.time, last_alive or 0)
            away = _now() - since
            if away < 0:
                what = "tsq was cut off, and the clock has gone back"
            elif away > time.monotonic():  # which counts from the machine's start
                what = "the machine was off, as in a power cut"
            else:
                what = "tsq crashed or was killed"
            seconds = round(away, 1) if away >= 0 else None
            self.keep(Row(next(self._ids), since, "outage", what, seconds=seconds))
        self.note(STARTED)

    def end(self) -> None:
        """Call after an orderly end, when the loop has stopped."""
        self.note(ENDED)
        with suppress(OSError):
            self._write()

    def new_row(self, kind: Literal["cue", "fault", "note"], what: str) -> Row:
        text = what[:_LONGEST_TEXT].encode(errors="replace").decode()
        return Row(next(self._ids), _now(), kind, text)

    def keep(self, row: Row) -> None:
        """Call again when the row has changed."""
        row.library = self._library
        line = self._recent[row.id] = msgspec.json.encode(row)
        if len(self._recent) > MOST_RECENT:
            del self._recent[min(self._recent)]
        self._unwritten.append(line)
        self.revision += 1
        self._changed.set()

    def note(self, what: str) -> None:
        self.keep(self.new_row("note", what))

    def as_json(self) -> bytes:
        return b'{"rows":[%b]}' % b",".join(reversed(self._recent.values()))

    def emit(self, record: logging.LogRecord) -> None:
        """Any thread may log."""
        with suppress(trio.RunFinishedError):
            self._loop.run_sync_soon(self._keep_fault, record.getMessage())

    async def run(self) -> None:
        trouble = ""
        while True:
            try:
                await off_loop(self._write)
            except OSError as error:
                if str(error) != trouble:
                    log.warning("the history cannot be written: %s", error)
                trouble = str(error)
                await trio.sleep(_SECONDS_BETWEEN_TRIES)
            else:
                trouble = ""
                await trio.sleep(_SECONDS_BETWEEN_WRITES)
                await self._changed.wait()

    def _keep_fault(self, text: str) -> None:
        now = trio.current_time()
        if self._faults_free_at - now > (MOST_FAULTS_AT_ONCE - 1) * SECONDS_PER_FAULT:
            self._faults_left_out += 1
            return
        self._faults_free_at = max(self._faults_free_at, now) + SECONDS_PER_FAULT
        row = self.new_row("fault", text)
        if self._faults_left_out:
            row.what += f" (and {self._faults_left_out:,} more, which only the log has)"
        self._faults_left_out = 0
        self.keep(row)

    def _write(self) -> None:
        with self._disk:
            lines = [self._unwritten.popleft() for _ in range(len(self._unwritten))]
            try:
                if lines:
                    append(self._path, lines)
            except BaseException:
                self._unwritten.extendleft(reversed(lines))
                raise


def _now() -> float:
    return round(time.time_ns() / 1e9, 3)
