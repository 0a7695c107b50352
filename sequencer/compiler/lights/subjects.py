"""Which parts of the rig a row names."""

from collections.abc import Sequence
from typing import NamedTuple

from sequencer.compiler.lights.parts import Aspect, Channel, Lamp, Part
from sequencer.model import dmx, osc
from sequencer.model.channels import DIMMER
from sequencer.timeline.dmx.lamp import Light
from sequencer.timeline.dmx.meaning import Interpreter
from sequencer.timeline.dmx.rig import Fixture, Rig

_SWEPT = "pan"  # unless the row names another channel
_LEVEL, _COLOUR = frozenset([Aspect.LEVEL]), frozenset([Aspect.COLOUR])


class Setting(NamedTuple):
    """What a plain message sets: the level or colour of lamps, or else channels."""

    parts: Sequence[Part]
    aspects: frozenset[Aspect]
    is_of_lamps: bool
    snaps: bool = False  # it is a channel that must not be faded, such as a gobo wheel
    is_only_colour: bool = False


class Subjects:
    """The same lamp or channel is always the same Part."""

    def __init__(self, rig: Rig, lights: dict[str, Light]) -> None:
        self._rig, self._lights = rig, lights
        self._checker = Interpreter(rig)  # its lamps are not the file's
        self._checked: set[bytes] = set()
        self._lamps: dict[str, Lamp] = {}
        self._channels: dict[tuple[int, tuple[int, ...]], Channel] = {}

    @property
    def warnings(self) -> list[str]:
        return self._checker.warnings

    def check(self, message: bytes) -> None:
        """Raise or warn as that plain message would, without setting anything."""
        if message not in self._checked:
            self._checker.runs(message)
            self._checked.add(message)

    def lamps(self, name: str) -> Sequence[Part]:
        return [self._lamp(each) for each in self._rig.cells(name) if each.can_light]

    def lamps_beside(self, message: bytes) -> Sequence[Part]:
        """Of the fixtures whose channel it sets."""
        return () if dmx.is_by_number(message) else self.lamps(_subject(message)[0])

    def swept(self, subject: str) -> Sequence[Part]:
        message = dmx.packet(subject if "/" in subject else f"{subject}/{_SWEPT}", 0)
        self.check(message)
        setting = self.setting(message)
        if setting.is_of_lamps or setting.snaps:
            raise dmx.DmxError("a sweep is for a channel that moves smoothly, such as pan or zoom")
        return setting.parts

    def setting(self, message: bytes, *, pair: bool = False) -> Setting:
        if dmx.is_by_number(message):
            universe, first, levels = self._checker.runs(message)[0]
            slots = range(first, first + len(levels))
            spans = [tuple(slots)] if pair and len(slots) == 2 else [(each,) for each in slots]
            return Setting([self._channel(universe, each) for each in spans], _LEVEL, False)
        name, channel = _subject(message)
        if channel in ("", DIMMER):
            _, arguments = dmx.parts_of(message)
            aspects = frozenset(
                Aspect.COLOUR if isinstance(each, str) else Aspect.LEVEL for each in arguments
            )
            return Setting(self.lamps(name), aspects, True, is_only_colour=aspects == _COLOUR)
        able = [each for each in self._rig.cells(name) if channel in each.slots]
        if all(each.is_part_of_colour(channel) for each in able):
            return Setting([self._lamp(each) for each in able], _COLOUR, True)
        channels = dict.fromkeys(
            self._channel(
                cell.address.universe,
                tuple(cell.address.channel - 1 + at for at in (offset, *each.fine)),
            )
            for cell in able
            for offset, each in cell.channels[channel]
        )
        return Setting(list(channels), _LEVEL, False, any(each.snaps(channel) for each in able))

    def _lamp(self, cell: Fixture) -> Lamp:
        if cell.name not in self._lamps:
            self._lamps[cell.name] = Lamp(cell, self._lights)
        return self._lamps[cell.name]

    def _channel(self, universe: int, slots: tuple[int, ...]) -> Channel:
        if (universe, slots) not in self._channels:
            self._channels[universe, slots] = Channel(universe, slots)
        return self._channels[universe, slots]


def _subject(message: bytes) -> tuple[str, str]:
    name, _, channel = osc.address_of(message).removeprefix(dmx.PREFIX).partition("/")
    return name, channel and dmx.parse_name(channel)
