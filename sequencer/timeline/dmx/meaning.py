"""Which channels a file's /dmx/ messages set, on one rig.

A fixture has a level and a colour, and a message that gives one keeps the other as the file last
had it. Both are always written, so that a fixture looks the same with a dimmer channel or without.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from sequencer.model import dmx, osc
from sequencer.model.channels import DIMMER, PRIMARIES
from sequencer.model.dmx import DmxError
from sequencer.timeline.dmx.lamp import Lamp, Light
from sequencer.timeline.dmx.rig import Fixture, Rig

_MOST_WARNINGS = 20


class LevelRun(NamedTuple):
    """Levels for neighbouring slots, which count from 0."""

    universe: int
    first: int
    levels: bytes


class Interpreter:
    """Give it the messages of one file, in the order in which they play."""

    def __init__(self, rig: Rig) -> None:
        self.lights: dict[str, Light] = defaultdict(Light)  # by cell
        self._rig = rig
        self._warnings: dict[str, str] = {}  # by cell
        self._parts = lru_cache(4096)(_parts)  # a song repeats its messages

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())[:_MOST_WARNINGS]

    def runs(self, raw_message: bytes) -> list[LevelRun]:
        """Raises DmxError or OscError."""
        if not raw_message.startswith(dmx.RAW_PREFIX):
            raise DmxError(f"it is not under {dmx.PREFIX}")
        if dmx.is_by_number(raw_message):
            return [_numbered(raw_message)]
        subject, arguments = self._parts(raw_message)
        typed = subject.split("/", 1)
        name, *channel = map(dmx.parse_name, typed)
        cells = self._rig.cells(typed[0])
        if not channel or channel == [DIMMER]:
            return [run for each in cells for run in self._set_light(each, arguments)]
        if not (able := [each for each in cells if channel[0] in each.slots]):
            hint = dmx.nearest(channel[0], {slot: None for each in cells for slot in each.slots})
            raise DmxError(f"{name} has no channel {typed[1]!r}; {hint}")
        share = dmx.share_of(arguments[0] if len(arguments) == 1 else arguments)
        return [run for each in able for run in self._set_channel(each, channel[0], share)]

    def check_colour(self, cell: Fixture, light: Light, colour: str) -> None:
        """Warn, once for each fixture, of a colour that it cannot show."""
        if cell.name not in self._warnings and (trouble := cell.lamp.colour_trouble(light.rgb)):
            name = dmx.colour_name(colour)
            self._warnings[cell.name] = f"{cell.name} cannot show {name}: {trouble}"

    def _set_light(self, cell: Fixture, arguments: tuple[osc.Argument, ...]) -> list[LevelRun]:
        if not cell.can_light:
            raise DmxError(f"{cell.name} has no dimmer or colours; name one of its channels")
        light = self.lights[cell.name]
        if sum(not isinstance(each, str) for each in arguments) > 1:
            raise DmxError("a fixture takes a colour, a level or both")
        for argument in arguments:
            if not isinstance(argument, str):
                light = replace(light, level=dmx.share_of(argument))
                continue
            shares = map(dmx.share_of, dmx.parse_colour(argument))
            colour = dict(zip(PRIMARIES, shares, strict=True))
            light = Light(light.level, colour, light.manual - cell.lamp.colour_channels)
            self.check_colour(cell, light, argument)
        if not (light.level or cell.lamp.dims or cell.lamp.switches):
            self._warnings[cell.name] = f"{cell.name} stays lit: its mode has no dimmer or blackout"
        self.lights[cell.name] = light
        return shown(cell, light)

    def _set_channel(self, cell: Fixture, name: str, share: float) -> list[LevelRun]:
        light, (_, channel) = self.lights[cell.name], cell.channels[name][0]
        if cell.is_part_of_colour(name):
            light = replace(light, colour=light.colour | {channel.role: share})
            self.lights[cell.name] = light
            return shown(cell, light)
        names = {each.name for _, each in cell.channels[name]}
        # A shutter that is set to strobe goes on strobing, but a closed one has to open again.
        is_closed = channel.closed and channel.closed.holds(dmx.slots_of(share)[0])
        manual = light.manual - names if is_closed else light.manual | names
        self.lights[cell.name] = replace(light, manual=manual)
        return written(cell, name, share)


def shown(cell: Fixture, light: Light) -> list[LevelRun]:
    colour = tuple(light.colour.items())
    return _runs(cell, lamp_levels(cell.lamp, light.level, colour, light.manual))


@lru_cache(maxsize=4096)
def lamp_levels(
    lamp: Lamp, level: float, colour: tuple[tuple[str, float], ...], manual: frozenset[str]
) -> Mapping[int, int]:
    """By offset. Most of a group's lamps are alike, and are given the same light."""
    return lamp.levels(Light(level, dict(colour), manual))


def written(fixture: Fixture, name: str, share: float) -> list[LevelRun]:
    """Every channel of that name, with its fine ones."""
    levels: dict[int, int] = {}
    for offset, channel in fixture.channels[name]:
        offsets = offset, *channel.fine
        levels.update(zip(offsets, dmx.slots_of(share, len(offsets)), strict=True))
    return _runs(fixture, levels)


def _runs(fixture: Fixture, levels: Mapping[int, int]) -> list[LevelRun]:
    universe, first = fixture.address.universe, fixture.address.channel - 1
    return [LevelRun(universe, first + at, bytes([level])) for at, level in levels.items()]


def _parts(raw_message: bytes) -> tuple[str, tuple[osc.Argument, ...]]:
    subject, arguments = dmx.parts_of(raw_message)
    if not arguments:
        raise DmxError("the level is missing")
    return subject, arguments


@lru_cache(maxsize=4096)
def _numbered(raw_message: bytes) -> LevelRun:
    subject, arguments = _parts(raw_message)
    levels = b"".join(
        each if isinstance(each, bytes) else dmx.slots_of(dmx.share_of(each)) for each in arguments
    )
    address = dmx.parse_address(subject)
    address.check(len(levels))
    return LevelRun(address.universe, address.channel - 1, levels)
