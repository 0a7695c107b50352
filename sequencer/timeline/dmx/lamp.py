"""The levels that give a light on one lamp.

A lamp is what has one level and one colour: a fixture, or one cell of it. Its rules:

1. The level goes to its dimmer. Without one it scales the colours, and without those it opens or
   closes the shutter.
2. The colour is mixed, if the lamp can mix. Otherwise a wheel turns to the nearest slot.
3. Whatever else stands in the light's way is opened, unless the file has set that channel itself.
"""

import colorsys
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from msgspec import Struct, field

from sequencer.model.channels import (
    DIMMER,
    FILTERS,
    PRIMARIES,
    Channel,
    ChannelKind,
    WheelSlot,
)
from sequencer.model.dmx import FULL, slots_of

Rgb = tuple[float, float, float]
Placed = tuple[int, Channel]  # with its offset from the fixture's address

WHITE: Rgb = (1.0, 1.0, 1.0)
_NEAR = 0.5  # between colours at their brightest. Red is 1 from yellow, and 0.31 from orange


class Light(Struct, frozen=True):
    """What a lamp is asked to give."""

    level: float = 1.0
    colour: dict[str, float] = field(default_factory=dict)  # shares, by emitter. Empty: white
    manual: frozenset[str] = frozenset()  # the channels of rules 2 and 3 that the file has set

    @property
    def rgb(self) -> Rgb:
        if self.colour.keys().isdisjoint(PRIMARIES):
            return WHITE
        red, green, blue = (self.colour.get(each, 0.0) for each in PRIMARIES)
        return red, green, blue


class Lamp:
    def __init__(self, channels: Sequence[Placed], *, is_beside_colours: bool) -> None:
        """`channels` are its own, and those that it shares with other cells."""
        self.channels, self._is_beside_colours = channels, is_beside_colours

        def of_kind(*kinds: ChannelKind) -> list[Placed]:
            return [each for each in channels if each[1].kind in kinds]

        self.dimmers = [each for each in of_kind(ChannelKind.DIMMER) if each[1].role == DIMMER]
        self.emitters = of_kind(ChannelKind.EMITTER)
        self.wheels = of_kind(ChannelKind.WHEEL)
        self.shutters = of_kind(ChannelKind.SHUTTER)
        self.masters = of_kind(ChannelKind.MASTER)
        self.filters = of_kind(ChannelKind.FILTER)
        self.hues = of_kind(ChannelKind.HUE, ChannelKind.SATURATION)
        self._emitted = {channel.role for _, channel in self.emitters}
        # Whether it adds coloured lights together.
        self.adds = PRIMARIES[0] in self._emitted
        self.mixes = bool(self.adds or self.filters or self.hues)
        # Whether its colours are the slots of a wheel, so that it cannot fade between them.
        self.has_wheel = not self.mixes and any(each.slots for _, each in self.wheels)
        self.dims = bool(self.dimmers or self.emitters)
        # What puts it out if it cannot dim.
        self.switches = [] if self.dims else _closable(self.shutters)
        opens = any(each.open is not None for _, each in self.switches)
        if not (self.dims or opens):
            self.switches += _closable(self.wheels)
        self.can_light = self.dims or self.has_wheel or opens
        self.colour_channels = frozenset(
            each.name for _, each in (*self.wheels, *self.filters, *self.hues)
        )

    def levels(self, light: Light) -> dict[int, int]:
        """By offset."""
        rgb, level = light.rgb, light.level
        if not self.adds and (self.mixes or self.has_wheel):
            level *= max(rgb)  # filters give a colour only at its brightest
        levels: dict[int, int] = {}
        for (offset, channel), value in self._optics(light, brightest(rgb)):
            if channel.name not in light.manual:
                levels.update(zip((offset, *channel.fine), value, strict=True))
        for (offset, channel), share in self._shares(light, level):
            levels.update(zip((offset, *channel.fine), channel.bytes_for(share), strict=True))
        if level <= 0:
            levels.update((offset, channel.dark) for offset, channel in self.switches)
        return levels

    def colour_trouble(self, rgb: Rgb) -> str | None:
        """Why a colour will look wrong. A plain dimmer is not expected to show one."""
        wanted = brightest(rgb)
        if self.mixes or not self.wheels or not max(rgb):
            return None
        if not self.has_wheel:
            unknown = "tsq does not know the slots of its colour wheel"
            return None if wanted == WHITE else f"{unknown}; give it a profile that lists them"
        nearest = [_nearest(each.slots, wanted) for _, each in self.wheels if each.slots]
        distance, slot = min(nearest)
        return f"the nearest on its wheel is {slot.label!r}" if distance > _NEAR else None

    def _shares(self, light: Light, level: float) -> Iterator[tuple[Placed, float]]:
        for dimmer in self.dimmers:
            yield dimmer, level
        colour = light.colour or dict.fromkeys(PRIMARIES, 1.0)
        if not self.adds and self._emitted.isdisjoint(colour):
            # The white cells of a coloured bar stay out of a red, which they would wash out.
            colour = dict.fromkeys(self._emitted, min(light.rgb) if self._is_beside_colours else 1)
        for emitter in self.emitters:
            yield emitter, colour.get(emitter[1].role, 0) * (1 if self.dimmers else level)

    def _optics(self, light: Light, rgb: Rgb) -> Iterator[tuple[Placed, bytes]]:
        """All but the channels that dim. Of two values for one channel, the later counts."""
        for each in (*self.masters, *self.shutters, *self.wheels, *self.filters):
            if (value := each[1].open) is not None:
                yield each, bytes([value]).ljust(_width(each), b"\xff" if value == FULL else b"\0")
        if light.colour:
            for each in self.filters:
                yield each, slots_of(1 - rgb[FILTERS.index(each[1].role)], _width(each))
        hue, saturation, _ = colorsys.rgb_to_hsv(*rgb)
        for each in self.hues:
            is_hue = each[1].kind is ChannelKind.HUE
            yield each, slots_of(hue if is_hue else saturation, _width(each))
        if self.has_wheel:
            for each, slot in self._turned(rgb):
                yield each, bytes([slot.values.value]).ljust(_width(each), b"\0")

    def _turned(self, rgb: Rgb) -> list[tuple[Placed, WheelSlot]]:
        """The wheels to turn for a colour, each with its slot.

        The first wheel of each head has a role, and those all turn. A head's second wheel has
        none, and turns alone if it has the nearest colour.
        """
        found = [(*_nearest(each[1].slots, rgb), each) for each in self.wheels if each[1].slots]
        _, slot, best = min(found, key=lambda each: each[0])
        if not best[1].role:
            return [(best, slot)]
        return [(wheel, slot) for _, slot, wheel in found if wheel[1].role]


def _closable(channels: list[Placed]) -> list[Placed]:
    return [each for each in channels if each[1].closed]


def _width(placed: Placed) -> int:
    return 1 + len(placed[1].fine)


def brightest(rgb: Sequence[float]) -> Rgb:
    peak = max(rgb)
    return (rgb[0] / peak, rgb[1] / peak, rgb[2] / peak) if peak else WHITE


@lru_cache(maxsize=4096)
def _nearest(slots: tuple[WheelSlot, ...], rgb: Rgb) -> tuple[float, WheelSlot]:
    """With its distance."""
    return min((math.dist(brightest(each.colour), rgb), each) for each in slots)
