"""What the settings say of the lights: fixtures, groups, and each output's universes."""

from collections import defaultdict
from functools import cached_property, lru_cache
from typing import NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from sequencer.model.channels import DIMMER, PRIMARIES, SNAPPING, Channel, ChannelKind
from sequencer.model.dmx import Address, DmxError, nearest, parse_name
from sequencer.timeline.dmx.lamp import Lamp, Placed
from sequencer.timeline.dmx.slot_rules import NO_RULES, SlotRules, rules_of
from sequencer.timeline.dmx.typed_channels import typed_channels

MOST_UNIVERSES = 64  # on one output


class Mode(Struct, frozen=True, dict=True, cache_hash=True):
    """A list of channels. Fixtures that are alike share one, and all that is worked out of it."""

    channels: tuple[Channel, ...]

    @cached_property
    def lamps(self) -> tuple[Lamp, ...]:
        """One for each cell, or one for the whole."""
        cells: dict[int, list[Placed]] = defaultdict(list)
        for offset, channel in enumerate(self.channels):
            cells[channel.cell].append((offset, channel))
        shared = cells.pop(0, [])
        has_red = any(each.role == PRIMARIES[0] for each in self.channels)
        listed = [cells[each] + shared for each in sorted(cells)] or [shared]
        return tuple(Lamp(each, is_beside_colours=has_red) for each in listed)

    @cached_property
    def rules(self) -> SlotRules:
        return rules_of(self.channels, self.lamps)

    def __reduce__(self) -> tuple[object, ...]:
        """Every clip brings its rig from the loader, and equal modes are slow to compare."""
        return _shared_mode, (self.channels, self.rules)


@lru_cache(maxsize=1024)
def _shared_mode(channels: tuple[Channel, ...], rules: SlotRules) -> Mode:
    """The one object for these channels, with what the playing loop needs already worked out."""
    mode = Mode(channels)
    vars(mode)["rules"] = rules
    return mode


@lru_cache(maxsize=256)
def typed_mode(*names: str) -> Mode:
    return Mode(typed_channels(names))


class Fixture(Struct, frozen=True, dict=True):
    """Or one cell of a fixture, which is named as in `bar.2`."""

    name: str
    address: Address
    mode: Mode = field(default_factory=lambda: typed_mode(DIMMER))
    cell: int = 0  # from 1

    @cached_property
    def cells(self) -> tuple["Fixture", ...]:
        """One that has none is its own."""
        if self.cell or len(self.mode.lamps) == 1:
            return (self,)
        numbers = range(1, len(self.mode.lamps) + 1)
        return tuple(replace(self, name=f"{self.name}.{n}", cell=n) for n in numbers)

    @property
    def lamp(self) -> Lamp:
        """Of the first cell, if it has several."""
        return self.mode.lamps[max(self.cell - 1, 0)]

    @cached_property
    def channels(self) -> dict[str, list[Placed]]:
        """By each name that they answer to."""
        found: dict[str, list[Placed]] = {}
        for placed in self.lamp.channels if self.cell else enumerate(self.mode.channels):
            channel = placed[1]
            for name in dict.fromkeys(filter(None, (channel.role, channel.name, channel.alias))):
                found.setdefault(name, []).append(placed)
        return found

    @cached_property
    def slots(self) -> dict[str, int]:
        """The first for each of those names. Slots count from 0."""
        first = self.address.channel - 1
        return {name: first + placed[0][0] for name, placed in self.channels.items()}

    @property
    def can_light(self) -> bool:
        return self.lamp.can_light

    def is_part_of_colour(self, channel: str) -> bool:
        """Red is. One of two whites is not: it is set alone, like any other channel."""
        _, first = self.channels[channel][0]
        is_emitter = first.kind is ChannelKind.EMITTER
        return is_emitter and self.channels[channel] == self.channels[first.role]

    def snaps(self, channel: str) -> bool:
        return self.channels[channel][0][1].kind in SNAPPING


class Move(NamedTuple):
    """Where a fixture's channel was and is, as a universe and a slot. None: it is gone."""

    old: tuple[int, int]
    new: tuple[int, int] | None


class Rig(Struct, frozen=True, dict=True):
    fixtures: tuple[Fixture, ...] = ()
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each with its fixtures' names
    looks: tuple[tuple[str, tuple[bytes, ...]], ...] = ()  # each with its /dmx/ messages

    @cached_property
    def by_name(self) -> dict[str, tuple[Fixture, ...]]:
        """Fixtures, then groups, then cells."""
        whole = {each.name: (each,) for each in self.fixtures}
        cells = {cell.name: (cell,) for each in self.fixtures for cell in each.cells}
        named = whole | cells
        groups = {name: tuple(named[each][0] for each in members) for name, members in self.groups}
        return whole | groups | cells

    def named(self, name: str) -> tuple[Fixture, ...]:
        if fixtures := self.by_name.get(parse_name(name)):
            return fixtures
        hint = nearest(name, self.by_name)
        raise DmxError(f"the settings have no fixture or group {name!r}; {hint}")

    def cells(self, name: str) -> tuple[Fixture, ...]:
        """The lamps of a fixture or a group, in order, each once."""
        return tuple({cell.name: cell for each in self.named(name) for cell in each.cells}.values())

    @cached_property
    def rules(self) -> dict[int, SlotRules]:
        """By universe."""
        rules: dict[int, SlotRules] = {}
        for fixture in self.fixtures:
            universe, channel = fixture.address
            rules[universe] = rules.get(universe, NO_RULES).joined(fixture.mode.rules, channel - 1)
        return rules

    def moves(self, new: "Rig") -> list[Move]:
        """The channels that are elsewhere in a later rig. A new name alone moves nothing."""
        if self.fixtures == new.fixtures:
            return []
        old_names = {each.name for each in self.fixtures}
        named = {each.name: each for each in new.fixtures}
        placed = {each.address: each for each in new.fixtures if each.name not in old_names}
        moves = []
        for old in self.fixtures:
            if (same := named.get(old.name) or placed.get(old.address)) == old:
                continue
            for slot, channel in enumerate(old.mode.channels, old.address.channel - 1):
                was, now = (old.address.universe, slot), None
                if same and channel.name in same.slots:
                    now = same.address.universe, same.slots[channel.name]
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
