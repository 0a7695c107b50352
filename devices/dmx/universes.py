"""An output's levels and sequence numbers, in memory that may outlive the process."""

import mmap
import struct

from devices.dmx.packets import SLOTS

MOST_UNIVERSES = 64

_HEAD = struct.Struct("<?BHH")  # in use, sequence number, universe, how many slots have been set
_RECORD_BYTES = _HEAD.size + SLOTS
MEMORY_BYTES = MOST_UNIVERSES * _RECORD_BYTES


class Universe:
    def __init__(self, memory: mmap.mmap, start: int) -> None:
        self._memory, self._start, self._first = memory, start, start + _HEAD.size
        self.used: int
        self.number: int
        _, _, self.number, self.used = _HEAD.unpack_from(memory, start)

    @property
    def levels(self) -> bytes:
        return self._memory[self._first : self._first + SLOTS]

    def write(self, first: int, levels: bytes, mask: bytes = b"") -> None:
        """With a mask, only where that has 0xFF."""
        at, count = self._first + first, len(levels)
        if mask:
            old, chosen = int.from_bytes(self._memory[at : at + count]), int.from_bytes(mask)
            levels = (old & ~chosen | int.from_bytes(levels) & chosen).to_bytes(count)
        self._memory[at : at + count] = levels
        if first + count > self.used:
            self.used = first + count
            struct.pack_into("<H", self._memory, self._first - 2, self.used)

    def next_sequence(self, least: int) -> int:
        """After 255 comes `least`."""
        sequence = self._memory[self._start + 1] = (
            self._memory[self._start + 1] + 1
        ) % 256 or least
        return sequence


class Universes(dict[int, Universe]):
    """By number. It starts with those that the memory holds."""

    def __init__(self, memory: mmap.mmap | None = None) -> None:
        self._memory = memory = memory or mmap.mmap(-1, MEMORY_BYTES)
        for start in range(0, MEMORY_BYTES, _RECORD_BYTES):
            if memory[start]:
                universe = Universe(memory, start)
                self[universe.number] = universe

    def add(self, number: int) -> Universe | None:
        """None if there is no room."""
        if len(self) >= MOST_UNIVERSES:
            return None
        start = len(self) * _RECORD_BYTES
        _HEAD.pack_into(self._memory, start, True, 0, number, 0)
        universe = self[number] = Universe(self._memory, start)
        return universe
