"""What the schedule must know after a restart, so that nothing starts twice and a Stop still holds.

Unlike the saved state it outlasts an orderly end. Like that, it is written both to a file and to
shared memory, since a crash may come before the disk has it.
"""

import logging
import threading
from contextlib import suppress
from pathlib import Path

import msgspec

from devices.background import off_loop
from devices.runtime_files import mapped, remove, runtime_path
from sequencer.engine.wakeup import Wakeup
from sequencer.files import write_atomically
from sequencer.model.errors import TsqError
from sequencer.schedule.timekeeper import Span

log = logging.getLogger(__name__)

_BYTES = 16_384


class Remembered(msgspec.Struct, frozen=True):
    spans: tuple[Span, ...] = ()  # see Timekeeper
    open: frozenset[str] = frozenset()  # the layers whose hours were open
    held: frozenset[str] = frozenset()  # those on which a Stop holds the idle cue off


class ScheduleMemory:
    """Making one reads the disk."""

    def __init__(self, state_file: Path) -> None:
        self._path = state_file.with_suffix(".schedule.json")
        self._shared_path = runtime_path(str(self._path.absolute()))
        self._shared = mapped(self._shared_path, _BYTES)
        self.remembered = self._read()
        self._changed, self._disk, self._trouble = Wakeup(), threading.Lock(), ""

    def remember(self, remembered: Remembered) -> None:
        self.remembered = remembered
        data = msgspec.json.encode(remembered) + b"\0"
        self._shared[: len(data)] = data
        self._changed.set()

    def end(self, spans: tuple[Span, ...]) -> None:
        """Call after an orderly end, which lifts a Stop."""
        self.remembered = Remembered(spans)
        remove(self._shared_path)
        if spans:
            with suppress(OSError, TsqError):
                self._write()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            trouble = ""
            try:
                await off_loop(self._write)
            except (OSError, TsqError) as error:
                if (trouble := str(error)) != self._trouble:
                    log.warning("after a power cut, the schedule may repeat a start: %s", error)
            self._trouble = trouble

    def _write(self) -> None:
        with self._disk:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path, msgspec.json.encode(self.remembered))

    def _read(self) -> Remembered:
        with suppress(msgspec.DecodeError, ValueError):
            return msgspec.json.decode(self._shared[: self._shared.find(b"\0")], type=Remembered)
        try:
            with self._path.open("rb") as file:
                return msgspec.json.decode(file.read(_BYTES), type=Remembered)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, msgspec.DecodeError, RecursionError) as error:
            log.warning("the schedule starts afresh, since %s is unreadable: %s", self._path, error)
        return Remembered()
