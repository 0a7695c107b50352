"""Fades and effects: when each has its frames, and what it does to a level and a colour."""

import colorsys
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from sequencer.formats.sheet.places import Length, LengthUnit, Place, SheetRuler, parse_span
from sequencer.formats.sheet.report import CellError
from sequencer.model import dmx, lighting
from sequencer.model.channels import PRIMARIES
from sequencer.model.errors import PositionError
from sequencer.model.lighting import Move

FRAME_NS = 25_000_000

_SHORTEST_STEP_NS = 5_000_000
_FINE = 1000  # parts of a tick
_FLASH_FRAMES = 2  # of a strobe
# Values are rounded so that lamps can share what has been worked out. No wire shows the difference.
_HUES, _LEVELS = 6 * dmx.FULL, 4096

Colour = tuple[tuple[str, float], ...]  # by emitter; empty until the file gives one


class Value(NamedTuple):
    """Of a lamp. A single channel has only the level."""

    level: float
    colour: Colour = ()


def colour_of(shares: tuple[float, ...]) -> Colour:
    return tuple(zip(PRIMARIES, shares, strict=True))


class Timing:
    """Measures lengths from one place in the song."""

    def __init__(self, grid: SheetRuler, start: Place) -> None:
        self.start_ns = grid.time_of(*start)
        self._grid, self._start = grid, start
        # Before the first beat there are no ticks, so beats count there as they do from it.
        self._early_ns = max(grid.ruler.time_map.time_at(0) - self.start_ns, 0)

    def after(self, length: Length, times: int = 1) -> int:
        length = length.part(Fraction(times))
        if length.measure is LengthUnit.NANOSECONDS:
            return self.start_ns + round(length.amount)
        try:
            return self._grid.time_of(*self._grid.after(self._start, length))
        except (CellError, PositionError) as error:
            raise dmx.DmxError(str(error)) from None

    def position(self, time_ns: int, length: Length) -> int:
        """On the clock along which something of that length moves evenly."""
        if length.measure is LengthUnit.NANOSECONDS:
            return time_ns
        return self._grid.ruler.time_map.tick_at(time_ns + self._early_ns, _FINE)

    def time_at(self, position: int, length: Length) -> int:
        if length.measure is LengthUnit.NANOSECONDS:
            return position
        return self._grid.ruler.time_map.time_at(position, _FINE) - self._early_ns


def length_of(text: str) -> Length:
    try:
        return parse_span(text)
    except CellError as error:
        raise dmx.DmxError(str(error)) from None


class Motion:
    """Something that goes on after its row. This plain one is a fade whose steps the file holds."""

    has_frames = False
    frame_ns = FRAME_NS  # from its present frame to the next, on average

    def __init__(self, end_ns: int) -> None:
        self.end_ns = self.next_ns = end_ns

    def step(self) -> None:
        """Go to the frame at `next_ns`."""


class Fade(Motion):
    has_frames = True

    def __init__(self, timing: Timing, length: Length, song_end_ns: int) -> None:
        super().__init__(min(timing.after(length), song_end_ns))
        self.share = 0.0  # how far it has come
        self._timing, self._length = timing, length
        self._first = timing.position(timing.start_ns, length)
        self._distance = max(timing.position(self.end_ns, length) - self._first, 1)
        self._plan(timing.start_ns)

    def step(self) -> None:
        gone = self._timing.position(self.next_ns, self._length) - self._first
        self.share = gone / self._distance
        self._plan(self.next_ns)

    def _plan(self, now: int) -> None:
        """All fades have their frames at the same instants, and so share rows."""
        self.next_ns = min((now // FRAME_NS + 1) * FRAME_NS, self.end_ns)


class Phase(NamedTuple):
    step: int  # counted round, so that equal phases give equal frames
    frame: int
    frames: int  # in this step


class Effect(Motion):
    """A step is one `every`: a lamp of a chase, a colour of a cycle, or a whole turn of the rest.

    `count` is the number of lamps in its group.
    """

    has_frames = True

    def __init__(self, move: Move, timing: Timing, count: int, song_end_ns: int) -> None:
        end_ns = timing.after(length_of(move.length)) if move.length else song_end_ns
        super().__init__(min(end_ns, song_end_ns))
        self.kind, self.is_too_fast = move.kind, False
        self._move, self._count = move, count
        self.pattern = move.untimed(), count  # with a phase, all that decides a frame
        self._colours = [
            colour_of(tuple(map(dmx.share_of, dmx.parse_colour(each)))) for each in move.colours
        ]
        levels = [dmx.share_of(each) for each in move.values if not isinstance(each, str)]
        self._level = levels[0] if levels else 1.0
        self.sets_level = bool(levels) or move.kind not in (lighting.CYCLE, lighting.RAINBOW)
        self.sets_colour = bool(self._colours) or move.kind == lighting.RAINBOW
        self._sense = -1 if move.direction == lighting.BACKWARD else 1
        self._width = max(round(move.spread * count), 1)  # the lamps of a chase that are lit
        self._is_bouncing = move.direction == lighting.BOUNCE
        self._round = max(2 * (count - self._width), 1) if self._is_bouncing else count
        self._frames = self._all_frames(timing, length_of(move.every))
        self.next_ns, self._next_phase = next(self._frames)
        self.step()

    def step(self) -> None:
        self.phase = self._next_phase
        time_ns, self._next_phase = next(self._frames)
        self.next_ns = min(time_ns, self.end_ns)

    def place_of(self, index: int) -> float:
        """All that tells a lamp from the others of the group: in a chase its turn, else its lag."""
        turn = index if self._sense > 0 else self._count - 1 - index
        return turn if self.kind == lighting.CHASE else self._move.spread * turn / self._count

    def level(self, place: float, beneath: float) -> float:
        step, frame, frames = self.phase
        match self.kind:
            case lighting.CHASE:
                first = step % self._round
                if self._is_bouncing:
                    first = min(first, self._round - first)
                return self._level * ((place - first) % self._count < self._width)
            case lighting.PULSE:
                share = (1 + math.cos(math.tau * (frame / frames - place))) / 2
                return self._level * round(share * _LEVELS) / _LEVELS
            case lighting.STROBE:
                since = (frame - round(place * frames)) % frames
                return self._level * (since < min(frames // 2, _FLASH_FRAMES))
            case lighting.SWEEP:
                swing = self._move.size / 2 * math.sin(math.tau * (frame / frames - place))
                return min(max(beneath + self._sense * swing, 0.0), 1.0)
        return self._level

    def colour(self, place: float) -> Colour:
        """Of several, each step has the next. A pulse changes to it while the lamp is dark."""
        step, frame, frames = self.phase
        match self.kind:
            case lighting.RAINBOW:
                return _RAINBOW[round(self._sense * (frame / frames - place) * _HUES) % _HUES]
            case lighting.CYCLE:
                step = self._sense * (step - int(place * len(self._colours) + 1e-9))
            case lighting.PULSE:
                step += math.floor(frame / frames - place + 0.5)
            case lighting.STROBE:
                step -= frame < round(place * frames)
        return self._colours[step % len(self._colours)]

    def _all_frames(self, timing: Timing, every: Length) -> Iterator[tuple[int, Phase]]:
        """Each step is measured from the start and not from the last, so none drifts."""
        is_stepped = self.kind in (lighting.CHASE, lighting.CYCLE)
        least_frames = 1 if is_stepped else 2
        steps = math.lcm(self._round if self.kind == lighting.CHASE else 1, len(self._colours) or 1)
        step, end = 0, timing.start_ns
        while True:
            start, end = end, timing.after(every, step + 1)
            if end - start < _SHORTEST_STEP_NS:
                raise dmx.DmxError(f"`every` must come to {_SHORTEST_STEP_NS // 10**6} ms or more")
            self.is_too_fast |= end - start < least_frames * 10**9 // 44
            frames = 1 if is_stepped else max(round((end - start) / FRAME_NS), least_frames)
            self.frame_ns = (end - start) // frames
            yield start, Phase(step % steps, 0, frames)
            first, last = timing.position(start, every), timing.position(end, every)
            for frame in range(1, frames):
                time_ns = timing.time_at(first + (last - first) * frame // frames, every)
                yield max(time_ns, start + frame), Phase(step % steps, frame, frames)
            step += 1


_RAINBOW = [colour_of(colorsys.hsv_to_rgb(hue / _HUES, 1, 1)) for hue in range(_HUES)]
