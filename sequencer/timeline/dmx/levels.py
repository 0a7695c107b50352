"""Levels by the universe, and the messages that carry them to `devices.dmx.output`.

Nothing here loops over channels: a universe is copied as a slice, or masked as one long integer.
"""

import marshal
import struct
import zlib
from collections.abc import Iterable, Set
from typing import Self

from sequencer.model.dmx import SLOTS

# A message starts with its kind, a universe and a first slot.
HEADER = struct.Struct(">BHH")
RUN = 0  # then levels
MASKED = 1  # then levels, and as many bytes again: 0xFF where a level counts
TIMECODE = 2  # then frames, seconds, minutes, hours and the rate's code

LAST_SETTER = 255
_IS_SET = bytes([0] + [0xFF] * 255)
_SETTERS = [bytes([min(max(track, 1), LAST_SETTER)]) for track in range(LAST_SETTER + 1)]


def as_number(slots: bytes | bytearray) -> int:
    return int.from_bytes(slots, "little")


def as_slots(number: int) -> bytes:
    return number.to_bytes(SLOTS, "little")


def setter_mask(setters: bytes | bytearray, without_tracks: Set[int] = frozenset()) -> int:
    """0xFF for each slot that is set, unless by one of these tracks."""
    table = bytearray(_IS_SET)
    for track in without_tracks:
        table[min(track, LAST_SETTER)] = 0
    return as_number(setters.translate(table))


def level_message(universe: int, levels: bytes | bytearray, mask: bytes | bytearray) -> bytes:
    """From a whole universe, of which at least one slot counts."""
    first, end = mask.index(0xFF), mask.rindex(0xFF) + 1
    if 0 in mask[first:end]:
        return HEADER.pack(MASKED, universe, first) + levels[first:end] + mask[first:end]
    return HEADER.pack(RUN, universe, first) + levels[first:end]


def message_of_runs(universe: int, runs: Iterable[tuple[int, bytes]]) -> bytes:
    """Each is a first slot and levels. Later ones win."""
    levels, mask = bytearray(SLOTS), bytearray(SLOTS)
    for first, own in runs:
        levels[first : first + len(own)] = own
        mask[first : first + len(own)] = b"\xff" * len(own)
    return level_message(universe, levels, mask)


class Universe:
    """`setters` has the track that set each slot, or 0. Tracks past 254 count as one."""

    __slots__ = ("levels", "setters")

    def __init__(
        self, levels: bytes | bytearray = bytes(SLOTS), setters: bytes | bytearray = bytes(SLOTS)
    ) -> None:
        self.levels, self.setters = bytearray(levels), bytearray(setters)

    def put(self, levels: int, mask: int, setter: bytes) -> None:
        self.levels[:] = as_slots(as_number(self.levels) & ~mask | levels & mask)
        setters = as_number(setter * SLOTS)
        self.setters[:] = as_slots(as_number(self.setters) & ~mask | setters & mask)


class DmxState(dict[int, Universe]):
    """The levels that have been set. Any other universe reads as a blank one."""

    def __missing__(self, number: int) -> Universe:
        universe = self[number] = Universe()
        return universe

    def __bool__(self) -> bool:
        return True  # even a blank state is one that is chased

    def apply(self, message: bytes, track: int = 0, time_ns: int = 0) -> None:
        kind, number, first = HEADER.unpack_from(message)
        universe, body = self[number], message[HEADER.size :]
        setter = _SETTERS[track if track < LAST_SETTER else LAST_SETTER]
        if kind == RUN:
            end = first + len(body)
            universe.levels[first:end], universe.setters[first:end] = body, setter * len(body)
        else:
            half, shift = len(body) // 2, 8 * first
            universe.put(as_number(body[:half]) << shift, as_number(body[half:]) << shift, setter)

    def snapshot(self) -> bytes:
        """Compressed, since smaller ones are taken more often and leave a seek less to replay."""
        universes = {n: (each.levels, each.setters) for n, each in self.items()}
        return zlib.compress(marshal.dumps(universes), 1)

    def resumed(self, snapshot: bytes) -> Self:
        universes = marshal.loads(zlib.decompress(snapshot))
        return type(self)({n: Universe(*each) for n, each in universes.items()})
