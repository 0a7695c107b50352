"""What the settings say of the lights: fixtures, groups, and each output's universes."""

from functools import cached_property
from typing import NamedTuple

from msgspec import Struct, field

from sequencer.model.dmx import SLOTS, Address

DIMMER = "dimmer"
PRIMARIES = ("red", "green", "blue")
EMITTERS = (*PRIMARIES, "white", "amber", "uv")
FINE = "-fine"
MOST_UNIVERSES = 64  # on one output


class Fixture(Struct, frozen=True, dict=True):
    name: str
    address: Address
    channels: tuple[str, ...] = (DIMMER,)

    @cached_property
    def slots(self) -> dict[str, int]:
        """By the channel's name. Slots count from 0."""
        return {name: slot for slot, name in enumerate(self.channels, self.address.channel - 1)}

    @cached_property
    def emitters(self) -> tuple[str, ...]:
        return tuple(name for name in EMITTERS if name in self.slots)

    @cached_property
    def dimming(self) -> tuple[str, ...]:
        """The channels that make it brighter or darker."""
        return (DIMMER,) if DIMMER in self.slots else self.emitters


class Move(NamedTuple):
    """Where a fixture's channel was and is, as a universe and a slot. None: it is gone."""

    old: tuple[int, int]
    new: tuple[int, int] | None


class Rig(Struct, frozen=True, dict=True):
    fixtures: tuple[Fixture, ...] = ()
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each with its fixtures' names

    @cached_property
    def by_name(self) -> dict[str, tuple[Fixture, ...]]:
        named = {each.name: each for each in self.fixtures}
        groups = {name: tuple(named[each] for each in members) for name, members in self.groups}
        return {name: (fixture,) for name, fixture in named.items()} | groups

    @cached_property
    def undimmed(self) -> dict[int, bytes]:
        """By universe, 0xFF in each slot that a fade and a blackout leave alone, such as pan."""
        masks: dict[int, bytearray] = {}
        for fixture in self.fixtures:
            mask = masks.setdefault(fixture.address.universe, bytearray(SLOTS))
            for name, slot in fixture.slots.items():
                if fixture.dimming and name.removesuffix(FINE) not in fixture.dimming:
                    mask[slot] = 0xFF
        return {universe: bytes(mask) for universe, mask in masks.items()}

    def moves(self, new: "Rig") -> list[Move]:
        """The channels that are elsewhere in a later rig. A new name alone moves nothing."""
        if self.fixtures == new.fixtures:
            return []
        named = {each.name: each for each in new.fixtures}
        placed = {each.address: each for each in new.fixtures if each.name not in self.by_name}
        moves = []
        for old in self.fixtures:
            same = named.get(old.name) or placed.get(old.address)
            for channel, slot in old.slots.items():
                was, now = (old.address.universe, slot), None
                if same and channel in same.slots:
                    now = same.address.universe, same.slots[channel]
                if now != was:
                    moves.append(Move(was, now))
        return moves


class DmxDestination(Struct, frozen=True):
    rig: Rig = field(default_factory=Rig)
    possible: range = range(0)  # the universes that its protocol has
    listed: tuple[int, ...] = ()  # none: it takes any

    def carries(self, universe: int) -> bool:
        return universe in self.possible and (not self.listed or universe in self.listed)


NO_DMX = DmxDestination()


class LevelMap(Struct, frozen=True):
    """For a route: which notes and controllers are levels, each with an address under /dmx/."""

    notes: tuple[tuple[int, str], ...] = ()
    controllers: tuple[tuple[int, str], ...] = ()
