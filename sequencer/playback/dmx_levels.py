"""Some channels of one universe, as long integers, so that nothing loops over channels."""

from collections.abc import Set
from functools import cache
from typing import NamedTuple

from sequencer.model.dmx import FULL, SLOTS
from sequencer.timeline.dmx.levels import (
    LAST_SETTER,
    Universe,
    as_number,
    as_slots,
    level_message,
    read_message,
    setter_mask,
)
from sequencer.timeline.dmx.slot_rules import SlotRules

_ONES = as_number(b"\1" * SLOTS)


class DmxLevels(NamedTuple):
    """Each has a byte for each slot, which is 0 outside the mask."""

    levels: int
    mask: int
    tracks: int  # which track set each
    through: int = 0  # how much of what is beneath shows in its place, of 255

    def only(self, mask: int) -> "DmxLevels":
        through = self.through and self.through & mask
        return DmxLevels(self.levels & mask, self.mask & mask, self.tracks & mask, through)

    def over(self, lower: "DmxLevels") -> "DmxLevels":
        rest = lower.mask & ~self.mask
        return DmxLevels(
            self.levels | lower.levels & rest,
            self.mask | rest,
            self.tracks | lower.tracks & rest,
            self.through | lower.through & rest,
        )

    def blended(self, beneath: "DmxLevels | None", rules: SlotRules) -> "DmxLevels":
        """As they show, with their share of what is beneath.

        All the slots of one fade have the same share, so this loops over shares and not over slots.
        """
        if not self.through:
            return self
        levels, through = self.levels, as_slots(self.through)
        own, lower = as_slots(levels), as_slots(beneath.levels if beneath else 0)
        for share in set(through) - {0}:
            mixed = as_number(own.translate(_scale(FULL - share)))
            mixed += as_number(lower.translate(_scale(share)))
            levels = _with(levels, mixed, as_number(through.translate(_is_equal(share))))
        for slot, dimmer in rules.odd_dimmers:
            if share := through[slot]:
                value = dimmer.between(lower[slot], own[slot], 1 - share / FULL)
                levels = _with(levels, value << 8 * slot, FULL << 8 * slot)
        return DmxLevels(levels, self.mask, self.tracks)

    def set_by(self, tracks: Set[int]) -> int:
        return self.mask & ~setter_mask(as_slots(self.tracks), tracks) if tracks else 0

    def at_home(self, rules: SlotRules) -> "DmxLevels":
        return self._replace(levels=rules.homes & self.mask, through=0)

    def slot_moved(self, old: int, new: int) -> "DmxLevels":
        """Only the slot `old`, moved to `new`."""
        return DmxLevels(*((each >> 8 * old & FULL) << 8 * new for each in self))

    def dimmed(self, gain: float, floor: "DmxLevels | None", rules: SlotRules) -> "DmxLevels":
        """On their way to `floor`, or where that has none, to no light."""
        share = round(min(gain, 1) * FULL)
        floor = floor.only(self.mask) if floor else DmxLevels(0, 0, 0)
        mixed = as_number(as_slots(self.levels).translate(_scale(share)))
        if floor.mask:
            # The two shares of a slot never pass 255, so nothing carries into the next.
            mixed += as_number(as_slots(floor.levels).translate(_scale(FULL - share)))
        mixed = _with(mixed, self.levels, rules.undimmed & ~floor.mask)
        if share:
            mixed = _with(mixed, self.levels, rules.snapping)
        else:
            mixed = _with(mixed, rules.dark, rules.switches & ~floor.mask)
        for slot, dimmer in rules.odd_dimmers if share < FULL else ():
            shift = 8 * slot
            lower = floor.levels >> shift & FULL if floor.mask >> shift & FULL else dimmer.dark
            value = dimmer.between(lower, self.levels >> shift & FULL, share / FULL)
            mixed = _with(mixed, value << shift, FULL << shift)
        return self._replace(levels=mixed & self.mask)

    def message(self, universe: int) -> bytes:
        through = as_slots(self.through) if self.through else b""
        return level_message(universe, as_slots(self.levels), as_slots(self.mask), through)


def levels_in_message(message: bytes, track: int) -> tuple[int, DmxLevels]:
    """Return their universe, and the levels."""
    universe, levels, mask, through = read_message(message)
    tracks = _ONES * min(max(track, 1), LAST_SETTER)
    return universe, DmxLevels(levels, mask, tracks & mask, through)


def levels_in_universe(universe: Universe) -> DmxLevels:
    mask = setter_mask(universe.setters)
    levels, tracks = as_number(universe.levels) & mask, as_number(universe.setters)
    return DmxLevels(levels, mask, tracks, universe.through)


def _with(levels: int, others: int, mask: int) -> int:
    return levels & ~mask | others & mask


@cache
def _scale(share: int) -> bytes:
    return bytes([(level * share + FULL // 2) // FULL for level in range(FULL + 1)])


@cache
def _is_equal(share: int) -> bytes:
    return bytes([FULL * (each == share) for each in range(FULL + 1)])
