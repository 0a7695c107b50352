"""Positions as people write them (POS), and the ruler that finds them in a sequence."""

import difflib
import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from string import digits
from typing import NamedTuple

from msgspec import Struct

from sequencer.model.errors import PositionError
from sequencer.model.metermap import BarBeat, MeterMap
from sequencer.model.text import encoding_that_finds, folded_name
from sequencer.model.timemap import TimeMap

SECOND = 10**9
ROUNDING_NS = 2_000_000  # a marker or an end that is given in seconds may miss its beat by so much
POSITION_FORMS = "seconds (83.5), a clock time (1:23.5), bar:41, bar:41.3, tick:960 or marker:NAME"

_CLOCK = re.compile(r"(?:(\d{1,9}):)??(?:(\d{1,9}):)?(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})", re.A)
_BAR = re.compile(r"(\d{1,12})(?:\.(\d{1,3}))?", re.A)
_TICK = re.compile(r"\d{1,20}", re.A)
_NUMBERED = re.compile(r"(.+)#([0-9]{1,9})", re.S)
_MOST_NAMES_TO_COMPARE = 50  # a hint must not hold up the playing loop


class AtTime(Struct, frozen=True, tag="time"):
    time_ns: int


class AtBar(Struct, frozen=True, tag="bar"):
    bar: int
    beat: int = 1


class AtTick(Struct, frozen=True, tag="tick"):
    tick: int


class AtMarker(Struct, frozen=True, tag="marker"):
    name: str


Position = AtTime | AtBar | AtTick | AtMarker


def parse_position(text: str) -> Position:
    word, _, rest = (part.strip() for part in text.partition(":"))
    word = word.lower()
    if word == "marker" and rest:
        return AtMarker(rest)
    if word == "tick" and _TICK.fullmatch(rest):
        return AtTick(int(rest))
    if word == "bar" and (match := _BAR.fullmatch(rest)):
        bar, beat = int(match[1]), int(match[2] or 1)
        if not (bar and beat):
            raise PositionError(f"{text!r} is not a position: bars and beats count from 1")
        return AtBar(bar, beat)
    if match := _CLOCK.fullmatch(text.strip()):
        hours, minutes, seconds = int(match[1] or 0), int(match[2] or 0), Fraction(match[3])
        if (match[2] and seconds >= 60) or (match[1] and minutes >= 60):
            raise PositionError(f"{text!r} is not a position: minutes and seconds end at 59")
        return AtTime(int((hours * 3600 + minutes * 60 + seconds) * SECOND))
    raise PositionError(f"{text[:80]!r} is not a position; write {POSITION_FORMS}")


def clock_text(time_ns: int, decimals: int = 3) -> str:
    """Spell a time as 1:23.500 or 1:02:03.000, rounding down."""
    seconds, fraction = divmod(time_ns, SECOND)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    whole = f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
    return f"{whole}.{f'{fraction:09}'[:decimals]}" if decimals else whole


class Landmark(NamedTuple):
    """A marker that one can seek to. `tick` is None if it is on the absolute clock."""

    time_ns: int
    name: str
    tick: int | None = None


@dataclass(frozen=True)
class Ruler:
    """All that is needed to turn positions into times and back, without the events."""

    time_map: TimeMap
    meter_map: MeterMap
    landmarks: tuple[Landmark, ...]
    duration_ns: int
    has_tempo: bool = True  # without one, the maps are the default and nobody is shown their bars

    def time_of(self, position: Position) -> int:
        """The time of a position, which may lie past the end."""
        match position:
            case AtTime(time_ns):
                return time_ns
            case AtTick(tick):
                return self.time_map.time_at(tick)
            case AtBar(bar, beat):
                return self.time_map.time_at(self.meter_map.tick_at(bar, beat))
            case AtMarker(name):
                return self.landmark(name).time_ns

    def time_inside(self, position: Position) -> int:
        """The time of a position that the sequence reaches."""
        time_ns = self.time_of(position)
        if time_ns > self.duration_ns:
            raise PositionError(self._past_the_end(position, time_ns))
        return time_ns

    def _past_the_end(self, position: Position, time_ns: int) -> str:
        """In the units that it was asked for in."""
        asked, end = clock_text(time_ns), clock_text(self.duration_ns)
        last = self.last_beat_before(self.duration_ns)
        match position:
            case AtBar(bar, beat) if last:
                asked = f"bar {bar}" if beat == 1 else f"bar {bar}.{beat}"
                end = f"in bar {last.bar}, beat {last.beat}, at {end}"
            case AtTick(tick):
                asked, end = f"tick {tick}", f"tick {self.time_map.tick_at(self.duration_ns)}"
            case AtMarker(name):
                asked = f"marker {name[:80]!r} at {asked}"
        return f"{asked} is past the end ({end})"

    def landmark(self, name: str) -> Landmark:
        """The first marker of that name; case counts only where it tells two apart.

        `Chorus#2` is the second that is called Chorus, unless a marker has that very name.
        """
        if found := self._by_name.get(name) or self._by_folded_name.get(folded_name(name)):
            return found
        if (match := _NUMBERED.fullmatch(name.strip())) and (alike := self.namesakes(match[1])):
            if 1 <= int(match[2]) <= len(alike):
                return alike[int(match[2]) - 1]
            there = "is only #1" if len(alike) == 1 else f"are #1 to #{len(alike)}"
            raise PositionError(f"no marker {name[:80]!r}; of that name there {there}")
        names = [landmark.name[:80] for landmark in self.landmarks[:_MOST_NAMES_TO_COMPARE]]
        if not name.isascii() and (encoding := encoding_that_finds(name[:80], names)):
            hint = f"it is there in another encoding; use --encoding {encoding}, or the cue key"
        elif close := difflib.get_close_matches(name[:80], names, n=1):
            hint = f"did you mean {close[0]!r}?"
        else:
            hint = f"there are {', '.join(map(repr, names[:10]))}" if names else "the file has none"
        raise PositionError(f"no marker {name[:80]!r}; {hint}")

    def namesakes(self, name: str) -> list[Landmark]:
        """All the markers of that name, in any case and in order. Two at one time count once."""
        return self._namesakes.get(folded_name(name), [])

    def with_any_number(self, name: str) -> list[Landmark]:
        """As `namesakes`, but Chorus also finds Chorus 1 and Chorus 2."""
        return self._with_any_number.get(folded_name(name), [])

    def unique_name(self, landmark: Landmark) -> str:
        """With its number, as in `Chorus#2`, if others have its name."""
        alike = self.namesakes(landmark.name)
        number = bisect_right(alike, landmark.time_ns, key=lambda each: each.time_ns)
        return f"{landmark.name}#{number}" if len(alike) > 1 else landmark.name

    def landmark_at(self, time_ns: int) -> Landmark | None:
        """The marker last passed."""
        at = bisect_right(self.landmarks, time_ns, key=lambda landmark: landmark.time_ns)
        return self.landmarks[at - 1] if at else None

    def bar_beat_at(self, time_ns: int) -> BarBeat | None:
        """None where the meter map is refused, or if the tempo is unknown."""
        tick = self.time_map.tick_at(time_ns)
        is_known = self.has_tempo and self.meter_map.counts(tick)
        return self.meter_map.bar_beat_at(tick) if is_known else None

    def last_beat_before(self, end_ns: int) -> BarBeat | None:
        """A tempo is rounded to microseconds, so a stem of 16 bars may end just inside a 17th."""
        return self.bar_beat_at(max(end_ns - ROUNDING_NS, 0))

    def next_bar_line(self, time_ns: int) -> int:
        """The time of the first bar line after `time_ns`."""
        music_starts = self.time_map.time_at(0)
        if time_ns < music_starts:
            return music_starts
        bar = self.meter_map.bar_beat_at(self.time_map.tick_at(time_ns)).bar
        return self.time_of(AtBar(bar + 1))

    @cached_property
    def landmark_times(self) -> list[int]:
        """Each once, in order."""
        return list(dict.fromkeys(landmark.time_ns for landmark in self.landmarks))

    @cached_property
    def _by_name(self) -> dict[str, Landmark]:
        return {landmark.name: landmark for landmark in reversed(self.landmarks)}

    @cached_property
    def _by_folded_name(self) -> dict[str, Landmark]:
        return {folded_name(landmark.name): landmark for landmark in reversed(self.landmarks)}

    @cached_property
    def _namesakes(self) -> dict[str, list[Landmark]]:
        return self._grouped(lambda name: [name])

    @cached_property
    def _with_any_number(self) -> dict[str, list[Landmark]]:
        return self._grouped(lambda name: [name, name.rstrip(digits).rstrip()])

    def _grouped(self, keys_of: Callable[[str], list[str]]) -> dict[str, list[Landmark]]:
        found: dict[str, list[Landmark]] = {}
        for landmark in sorted(self.landmarks, key=lambda each: each.time_ns):
            for key in keys_of(folded_name(landmark.name)):
                alike = found.setdefault(key, [])
                if not alike or alike[-1].time_ns != landmark.time_ns:
                    alike.append(landmark)
        return found
