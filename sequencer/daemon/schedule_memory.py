"""What the schedule must know after a restart, so that nothing starts twice and a Stop still holds.

Unlike the saved state it outlasts an orderly end. Like that, it is written both to a file and to
shared memory, since a crash may come before the disk has it.
"""

from contextlib import suppress
from pathlib import Path

import msgspec

from devices.runtime_files import mapped, remove, runtime_path
from sequencer.daemon.stored_file import StoredFile, read_stored
from sequencer.engine.wakeup import Wakeup
from sequencer.schedule.timekeeper import Span

_BYTES = 16_384


class Remembered(msgspec.Struct, frozen=True):
    spans: tuple[Span, ...] = ()  # see Timekeeper
    open: frozenset[str] = frozenset()  # the layers whose hours were open
    held: frozenset[str] = frozenset()  # those on which a Stop holds the idle cue off


class ScheduleMemory:
    """Making one reads the disk."""

    def __init__(self, state_file: Path) -> None:
        path = state_file.with_suffix(".schedule.json")
        self._file = StoredFile(path, "after a power cut, the schedule may repeat a start")
        self._shared_path = runtime_path(str(path.absolute()))
        self._shared = mapped(self._shared_path, _BYTES)
        self.remembered = self._read()
        self._changed = Wakeup()

    def remember(self, remembered: Remembered) -> None:
        self.remembered = remembered
        data = msgspec.json.encode(remembered) + b"\0"
        self._shared[: len(data)] = data
        self._changed.set()

    def end(self, spans: tuple[Span, ...]) -> None:
        """Call after an orderly end, which lifts a Stop."""
        self.remembered = Remembered(spans)
        remove(self._shared_path)
        self._file.close(msgspec.json.encode(self.remembered) if spans else None)

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            await self._file.save(msgspec.json.encode(self.remembered))

    def _read(self) -> Remembered:
        decode = msgspec.json.Decoder(Remembered).decode
        with suppress(msgspec.DecodeError, ValueError):
            return decode(self._shared[: self._shared.find(b"\0")])
        return read_stored(self._file.path, decode, _BYTES, "the schedule's memory") or Remembered()
