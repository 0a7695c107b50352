"""How a lamp looks at given levels, for drawing it.

This runs on the playing loop for every lamp of a rig, so it is written for speed.
"""

import colorsys
from collections.abc import Sequence
from functools import lru_cache

from sequencer.model.channels import FILTERS, WHOLE, Channel, ChannelKind
from sequencer.model.dmx import FULL
from sequencer.timeline.dmx.lamp import WHITE, Lamp, Rgb, brightest

_LINEAR = [value / FULL for value in range(FULL + 1)]
_TINTS: dict[str, Rgb] = {
    "red": (1, 0, 0),
    "green": (0, 1, 0),
    "blue": (0, 0, 1),
    "amber": (1, 0.6, 0),
    "uv": (0.3, 0, 0.6),
    "lime": (0.7, 1, 0),
    "indigo": (0.3, 0, 1),
    "cyan": (0, 1, 1),
    "magenta": (1, 0, 1),
    "yellow": (1, 1, 0),
}


class Appearance:
    def __init__(self, lamp: Lamp) -> None:
        self._lamp = lamp
        self._has_colour = bool(lamp.emitters or lamp.mixes or lamp.has_wheel)
        self._dimmers = [(at, _shares(each)) for at, each in (*lamp.dimmers, *lamp.masters)]
        self._emitters = [
            (at, _shares(each), *_TINTS.get(each.role, WHITE)) for at, each in lamp.emitters
        ]
        self._shutters = [
            (at, *each.closed) for at, each in (*lamp.shutters, *lamp.switches) if each.closed
        ]
        self._wheels = [(at, each.open, _tints(each)) for at, each in lamp.wheels if each.slots]
        self._filters = [(at, FILTERS.index(each.role)) for at, each in lamp.filters]
        self._hues = {} if lamp.adds else {each.kind: at for at, each in lamp.hues}
        self.aims = {each.role: at for at, each in lamp.channels if each.role in ("pan", "tilt")}

    def at(self, frame: bytes, first: int) -> tuple[Rgb | None, float]:
        """Its colour at its brightest, if it has one, and its level. It starts at slot `first`."""
        level = 1.0 if self._lamp.can_light else 0.0
        for offset, shares in self._dimmers:
            level *= shares[frame[first + offset]]
        for offset, least, most in self._shutters:
            if least <= frame[first + offset] <= most:
                level = 0.0
        if not self._has_colour:
            return None, level
        red = green = blue = 0.0 if self._emitters else 1.0
        for offset, shares, reds, greens, blues in self._emitters:
            if share := shares[frame[first + offset]]:
                red, green, blue = red + share * reds, green + share * greens, blue + share * blues
        if self._hues or self._filters or self._wheels:
            red, green, blue = self._tinted([red, green, blue], frame, first)
        if not (peak := max(red, green, blue)):
            return (0.0, 0.0, 0.0), 0.0
        return (red / peak, green / peak, blue / peak), level * min(peak, 1)

    def _tinted(self, parts: list[float], frame: bytes, first: int) -> list[float]:
        if self._hues:
            shares = {kind: frame[first + offset] / FULL for kind, offset in self._hues.items()}
            hue, saturation = shares.get(ChannelKind.HUE, 0), shares.get(ChannelKind.SATURATION, 1)
            parts = list(colorsys.hsv_to_rgb(hue, saturation, 1))
        for offset, primary in self._filters:
            parts[primary] *= 1 - frame[first + offset] / FULL
        for offset, unused, tints in self._wheels:
            if (tint := tints[value := frame[first + offset]]) is None:
                continue
            if not self._lamp.adds:
                parts = [parts[0] * tint[0], parts[1] * tint[1], parts[2] * tint[2]]
            elif value != unused:  # an LED lamp's list of colours takes the place of its mix
                parts = list(tint)
        return parts


appearance_of = lru_cache(maxsize=16_384)(Appearance)


def _shares(channel: Channel) -> Sequence[float]:
    """Of its light, by value."""
    if channel.ramp == WHOLE and not channel.closed:
        return _LINEAR
    return [channel.level_at(value) for value in range(FULL + 1)]


def _tints(wheel: Channel) -> list[Rgb | None]:
    """By value."""
    tints: list[Rgb | None] = [None] * (FULL + 1)
    for (first, last), colour, _ in wheel.slots:
        tints[first : last + 1] = [brightest(colour)] * (last + 1 - first)
    return tints
