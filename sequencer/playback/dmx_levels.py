"""Some channels of one universe, as long integers, so that nothing loops over channels."""

from collections.abc import Set
from functools import cache
from typing import NamedTuple

from sequencer.model.dmx import FULL, SLOTS
from sequencer.timeline.dmx.levels import (
    HEADER,
    LAST_SETTER,
    RUN,
    Universe,
    as_number,
    as_slots,
    level_message,
    setter_mask,
)

_ONES = as_number(b"\1" * SLOTS)


class DmxLevels(NamedTuple):
    """Each has a byte for each slot, which is 0 outside the mask."""

    levels: int
    mask: int
    tracks: int  # which track set each

    def only(self, mask: int) -> "DmxLevels":
        return DmxLevels(self.levels & mask, self.mask & mask, self.tracks & mask)

    def over(self, lower: "DmxLevels") -> "DmxLevels":
        rest = lower.mask & ~self.mask
        return DmxLevels(
            self.levels | lower.levels & rest, self.mask | rest, self.tracks | lower.tracks & rest
        )

    def set_by(self, tracks: Set[int]) -> int:
        return self.mask & ~setter_mask(as_slots(self.tracks), tracks) if tracks else 0

    def dark(self) -> "DmxLevels":
        return self._replace(levels=0)

    def slot_moved(self, old: int, new: int) -> "DmxLevels":
        """Only that slot."""
        return DmxLevels(*((each >> 8 * old & FULL) << 8 * new for each in self))

    def dimmed(self, gain: float, floor: "DmxLevels | None", undimmed: int) -> "DmxLevels":
        """Slots in `undimmed`, such as pan, stay as they are unless they have a floor."""
        share = round(min(gain, 1) * FULL)
        mixed = as_number(as_slots(self.levels).translate(_scale(share)))
        if floor:
            # The two shares of a slot never pass 255, so nothing carries into the next.
            mixed += as_number(as_slots(floor.levels & self.mask).translate(_scale(FULL - share)))
            undimmed &= ~floor.mask
        return self._replace(levels=mixed & ~undimmed | self.levels & undimmed)

    def message(self, universe: int) -> bytes:
        return level_message(universe, as_slots(self.levels), as_slots(self.mask))


def levels_in_message(message: bytes, track: int) -> tuple[int, DmxLevels]:
    """With their universe."""
    kind, universe, first = HEADER.unpack_from(message)
    body, shift = message[HEADER.size :], 8 * first
    if kind == RUN:
        mask = (1 << 8 * len(body)) - 1 << shift
    else:
        mask, body = as_number(body[len(body) // 2 :]) << shift, body[: len(body) // 2]
    tracks = _ONES * min(max(track, 1), LAST_SETTER)
    return universe, DmxLevels(as_number(body) << shift & mask, mask, tracks & mask)


def levels_in_universe(universe: Universe) -> DmxLevels:
    mask = setter_mask(universe.setters)
    return DmxLevels(as_number(universe.levels) & mask, mask, as_number(universe.setters))


@cache
def _scale(share: int) -> bytes:
    return bytes([(level * share + FULL // 2) // FULL for level in range(FULL + 1)])
