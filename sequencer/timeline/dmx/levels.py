"""Levels by the universe, and the messages that carry them to `devices.dmx.output`.

Nothing here loops over channels: a universe is copied as a slice, or masked as one long integer.
"""

import marshal
import struct
import zlib
from collections.abc import Iterable, Sequence, Set
from typing import NamedTuple, Self

from sequencer.model.dmx import SLOTS

# A message starts with its kind, a universe and a first slot.
HEADER = struct.Struct(">BHH")
RUN = 0  # then levels
MASKED = 1  # then levels, and as many bytes again: 0xFF where a level counts
TIMECODE = 2  # then frames, seconds, minutes, hours and the rate's code
# These two stop at the mixer. They are for slots whose level depends on what earlier cues left.
BLEND = 3  # as MASKED, and as many bytes again: how much of that shows through, of 255
FIND = 4  # laid out as BLEND: a fade or an effect is about to start from these slots

LAST_SETTER = 255
_IS_SET = bytes([0] + [0xFF] * 255)
_IS_FULL = bytes([0] * 255 + [0xFF])
_SETTERS = [bytes([min(max(track, 1), LAST_SETTER)]) for track in range(LAST_SETTER + 1)]


class Frame(NamedTuple):
    """A message that is ready to be played."""

    universe: int
    message: bytes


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


def level_message(
    universe: int, levels: bytes | bytearray, mask: bytes | bytearray, through: bytes = b""
) -> bytes:
    """From a whole universe, of which at least one slot counts."""
    first, end = mask.index(0xFF), mask.rindex(0xFF) + 1
    return span_message(universe, first, levels[first:end], mask[first:end], through[first:end])


def span_message(
    universe: int,
    first: int,
    levels: bytes | bytearray,
    mask: bytes | bytearray,
    through: bytes = b"",
) -> bytes:
    """Of the simplest kind that will do."""
    if through.strip(b"\0"):
        return HEADER.pack(BLEND, universe, first) + levels + mask + through
    if 0 in mask:
        return HEADER.pack(MASKED, universe, first) + levels + mask
    return HEADER.pack(RUN, universe, first) + levels


def find_message(blend: bytes) -> bytes:
    return bytes([FIND]) + blend[1:]


def read_message(message: bytes) -> tuple[int, int, int, int]:
    """Its universe; and its levels, its mask and what shows through, each as a long integer."""
    kind, universe, first = HEADER.unpack_from(message)
    body, shift = message[HEADER.size :], 8 * first
    if kind == RUN:
        return universe, as_number(body) << shift, (1 << 8 * len(body)) - 1 << shift, 0
    size = len(body) // (2 if kind == MASKED else 3)
    mask = as_number(body[size : 2 * size]) << shift
    through = as_number(body[2 * size :]) << shift & mask
    return universe, as_number(body[:size]) << shift & mask, mask, through


def joined(messages: Sequence[bytes]) -> bytes:
    """Several for one universe, as one. Later ones win. All or none must be of the kind FIND."""
    if len(messages) == 1:
        return messages[0]
    levels = mask = through = 0
    for universe, own_levels, own, own_through in map(read_message, messages):  # noqa: B007
        levels, mask, through = levels & ~own | own_levels, mask | own, through & ~own | own_through
    message = level_message(universe, as_slots(levels), as_slots(mask), as_slots(through))
    return find_message(message) if messages[0][0] == FIND else message


def given_up(through: int) -> int:
    """The mask of the slots in which nothing shows but what is beneath."""
    return through and as_number(as_slots(through).translate(_IS_FULL))


def message_of_runs(universe: int, runs: Iterable[tuple[int, bytes]]) -> bytes:
    """Each is a first slot and levels. Later ones win."""
    levels, mask = bytearray(SLOTS), bytearray(SLOTS)
    for first, own in runs:
        levels[first : first + len(own)] = own
        mask[first : first + len(own)] = b"\xff" * len(own)
    return level_message(universe, levels, mask)


class Universe:
    """`setters` has the track that set each slot, or 0. Tracks past 254 count as one."""

    __slots__ = ("levels", "setters", "through")

    def __init__(
        self,
        levels: bytes | bytearray = bytes(SLOTS),
        setters: bytes | bytearray = bytes(SLOTS),
        through: int = 0,
    ) -> None:
        self.levels, self.setters, self.through = bytearray(levels), bytearray(setters), through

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
        if kind == RUN and not universe.through:
            end = first + len(body)
            universe.levels[first:end], universe.setters[first:end] = body, setter * len(body)
        elif kind != FIND:
            _, levels, mask, through = read_message(message)
            universe.put(levels, mask, setter)
            if gone := given_up(through):
                universe.put(0, gone, b"\0")
            universe.through = universe.through & ~mask | through & ~gone

    def snapshot(self) -> bytes:
        """Compressed, since smaller ones are taken more often and leave a seek less to replay."""
        universes = {n: (each.levels, each.setters, each.through) for n, each in self.items()}
        return zlib.compress(marshal.dumps(universes), 1)

    def resumed(self, snapshot: bytes) -> Self:
        universes = marshal.loads(zlib.decompress(snapshot))
        return type(self)({n: Universe(*each) for n, each in universes.items()})
