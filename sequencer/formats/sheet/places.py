"""The `at` cell, lengths, and the grid that turns both into positions."""

import re
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.words import decimal, unformatted, unquoted
from sequencer.model.errors import PositionError
from sequencer.model.events import Domain
from sequencer.model.position import (
    SECOND,
    AtBar,
    AtMarker,
    AtTick,
    AtTime,
    Landmark,
    Position,
    Ruler,
    parse_position,
)
from sequencer.model.sequence import TimeUnit
from sequencer.model.timecode import FrameRate, Timecode, is_timecode, parse_timecode

_LENGTH = re.compile(r"([\d.,]+)(?:/([1-9]\d{0,5}))? ?([a-z]+)", re.A)
_LENGTHS = "2s, 250ms, 2 bars, 4 beats, 1/2b or 120t"
_CLOCK = re.compile(r"([\d:.,]+)\s?s?", re.A | re.I)
_TIME_OF_DAY = re.compile(r"[\d:.,]+\s?[AP]M", re.I)
_SIGN = re.compile("[-+\u2212\u2013]")
_OFFSET = re.compile(r"(.+)([-+\u2212\u2013])([^-+\u2212\u2013]{1,60})")
_EACH = re.compile(r"each\s*:\s*(\S.*)", re.I | re.S)
_FINE = 10**6  # parts of a tick, where a time falls between two


class LengthUnit(Enum):
    NANOSECONDS = auto()
    BARS = auto()
    BEATS = auto()
    TICKS = auto()


_UNITS = {
    name: meaning
    for names, meaning in {
        "s sec second seconds": (LengthUnit.NANOSECONDS, SECOND),
        "ms": (LengthUnit.NANOSECONDS, SECOND // 1000),
        "bar bars measure measures": (LengthUnit.BARS, 1),
        "b beat beats": (LengthUnit.BEATS, 1),
        "t tick ticks": (LengthUnit.TICKS, 1),
    }.items()
    for name in names.split()
}


class Length(NamedTuple):
    amount: Fraction
    measure: LengthUnit

    def part(self, share: Fraction) -> "Length":
        return Length(self.amount * share, self.measure)


class At(NamedTuple):
    """A negative offset goes back.

    `marker:Verse-2b` may name a marker whole. If none has that name, it means `otherwise`.
    With `each`, it stands for every marker of the name.
    """

    position: Position
    offset: Length | None = None
    otherwise: "At | None" = None
    each: bool = False


class Place(NamedTuple):
    domain: Domain
    position: int


_TOP = Place(Domain.MUSICAL, 0)


class _BeforeTheStartError(CellError):
    def __init__(self) -> None:
        super().__init__("this is before the start")


def parse_length(text: str) -> Length:
    match = _LENGTH.fullmatch(text.strip().lower())
    if not match or match[3] not in _UNITS or (amount := decimal(match[1])) is None:
        raise CellError(f"{shown(text)} is not a length; write {_LENGTHS}")
    measure, size = _UNITS[match[3]]
    return Length(amount * size / int(match[2] or 1), measure)


def parse_span(text: str) -> Length:
    """How long something lasts."""
    length = parse_length(text)
    if not length.amount:
        raise CellError("a length must be more than 0")
    return length


def _offset(sign: str, text: str) -> Length:
    return parse_length(text).part(Fraction(1 if sign == "+" else -1))


def _at_marker(text: str, *, each: bool = False) -> At:
    otherwise = None
    if match := _OFFSET.fullmatch(text):
        with suppress(CellError):
            marker = AtMarker(unquoted(match[1].strip()))
            otherwise = At(marker, _offset(match[2], match[3]), each=each)
    return At(AtMarker(unquoted(text)), otherwise=otherwise, each=each)


@dataclass(frozen=True)
class Clock:
    """Reads times as one sheet means them."""

    rate: FrameRate | None = None
    start_ns: int = 0  # of the timecode at which the sequence starts

    def timecode(self, text: str) -> Timecode:
        if self.rate is None and is_timecode(text) and not {"@", ";"} & {*text}:
            raise CellError(
                f"the timecode {text} needs a frame rate; "
                f"add a row that sends `set fps 25` (or another rate), write {text}@25, "
                "or give --file-fps 25"
            )
        return parse_timecode(text, self.rate)

    def time_ns(self, text: str) -> int:
        position = self.at(text).position
        if not isinstance(position, AtTime):
            raise CellError(f"{shown(text)} is not a time; write seconds, 1:23.5 or a timecode")
        return position.time_ns

    def at(self, text: str) -> At:
        text = unformatted(text)
        if match := _CLOCK.fullmatch(text):
            text = match[1].replace(",", ".")
        if is_timecode(text):
            timecode = self.timecode(text)
            time_ns = timecode.time_ns - self.start_ns
            if time_ns < -timecode.rate.day_ns // 2:  # after midnight
                time_ns += timecode.rate.day_ns
            if time_ns < 0:
                raise CellError(f"{text} is before the timecode given by `set start`")
            return At(AtTime(time_ns))
        if _TIME_OF_DAY.fullmatch(text):
            raise CellError(f"{text} is a time of day; format the column as text, and retype it")
        if text.lower().startswith("bar"):
            sign = _SIGN.search(text)
            bar = parse_position(text[: sign.start() if sign else None].replace(",", "."))
            return At(bar, _offset(sign[0], text[sign.end() :]) if sign else None)
        if match := _EACH.fullmatch(text):
            return _at_marker(match[1].strip(), each=True)
        position = parse_position(text)
        return _at_marker(position.name) if isinstance(position, AtMarker) else At(position)


@dataclass(frozen=True)
class SheetRuler:
    """`tick_size` is how many of the ruler's ticks make one tick of the sheet."""

    ruler: Ruler
    unit: TimeUnit
    tick_size: int = 1

    def place(self, at: At) -> Place:
        at = self.meant(at)
        place = self._place_of(at.position)
        return self.after(place, at.offset) if at.offset else place

    def places(self, at: At) -> list[Place]:
        """A song may open with the section, so an offset back from `each` stops at the start."""
        at = self.meant(at)
        if not (at.each and isinstance(at.position, AtMarker)):
            return [self.place(at)]
        found = []
        for landmark in self._each_marker(at.position.name):
            place = self._place_of_marker(landmark)
            try:
                found.append(self.after(place, at.offset) if at.offset else place)
            except _BeforeTheStartError:
                found.append(self.absolute(0) if self.ruler.time_map.time_at(0) else _TOP)
        return list(dict.fromkeys(found))

    def meant(self, at: At) -> At:
        """Which of its two readings holds here."""
        if at.otherwise and isinstance(at.position, AtMarker):
            return at if self.ruler.namesakes(at.position.name) else at.otherwise
        return at

    def _each_marker(self, name: str) -> list[Landmark]:
        """`Bridge?` may find none, so that one sheet can serve songs of different forms."""
        if found := self.ruler.with_any_number(name):
            return found
        if name.endswith("?"):
            name = name.removesuffix("?")
            with suppress(PositionError):
                return self.ruler.with_any_number(name) or [self.ruler.landmark(name)]
            return []
        return [self.ruler.landmark(name)]

    def _place_of_marker(self, landmark: Landmark) -> Place:
        time_ns, _, tick = landmark
        return self.absolute(time_ns) if tick is None else Place(Domain.MUSICAL, tick)

    def _place_of(self, position: Position) -> Place:
        match position:
            case AtTime(time_ns):
                return self.absolute(time_ns)
            case AtTick(tick):
                return _checked(Domain.MUSICAL, tick * self.tick_size)
            case AtMarker(name):
                return self._place_of_marker(self.ruler.landmark(name))
            case AtBar(bar, beat):
                return _checked(Domain.MUSICAL, self.ruler.meter_map.tick_at(bar, beat))

    def absolute(self, time_ns: int) -> Place:
        size = self.unit.nanoseconds
        return _checked(Domain.ABSOLUTE, (time_ns + size // 2) // size)

    def time_of(self, domain: Domain, position: int) -> int:
        if domain is Domain.MUSICAL:
            return self.ruler.time_map.time_at(position)
        return position * self.unit.nanoseconds

    def tick_of(self, place: Place) -> int:
        if place.domain is Domain.MUSICAL:
            return place.position
        return self.ruler.time_map.tick_at(self.time_of(*place))

    def after(self, start: Place, length: Length) -> Place:
        """The nearest position on the clock of `start`, so that both ends move together."""
        time_map = self.ruler.time_map
        if length.measure is LengthUnit.NANOSECONDS:
            end_ns = self.time_of(*start) + round(length.amount)
            if start.domain is Domain.ABSOLUTE or (
                length.amount < 0 and end_ns < time_map.time_at(0)
            ):
                return self.absolute(end_ns)
            return _checked(Domain.MUSICAL, (time_map.tick_at(end_ns, 2) + 1) // 2)
        if start.domain is Domain.MUSICAL:
            ticks = round(self._ticks(length, start.position))
            return _checked(Domain.MUSICAL, start.position + ticks)
        start_ns = self.time_of(*start)
        fine = time_map.tick_at(start_ns, _FINE)
        end = fine + round(self._ticks(length, fine // _FINE) * _FINE)
        if end < 0:
            raise _BeforeTheStartError
        return self.absolute(
            start_ns + time_map.time_at(end, _FINE) - time_map.time_at(fine, _FINE)
        )

    def even(self, start: Place, length: Length) -> Length:
        """The same length in a measure whose parts are equal, as bars of two meters are not."""
        if length.measure is not LengthUnit.BARS:
            return length
        return Length(self._ticks(length, self.tick_of(start)) / self.tick_size, LengthUnit.TICKS)

    def _ticks(self, length: Length, start: int) -> Fraction:
        if length.measure is LengthUnit.TICKS:
            return length.amount * self.tick_size
        meters = self.ruler.meter_map
        meter = meters.meter_at(start)
        if length.measure is LengthUnit.BEATS:
            return length.amount * meters.beat_length(meter)
        bar = meters.bar_beat_at(start).bar
        into_bar = Fraction(start - meters.tick_at(bar), meters.bar_length(meter))
        last_bar, share = divmod(bar + into_bar + length.amount, 1)
        if last_bar < 1:
            raise _BeforeTheStartError
        bar_line = meters.tick_at(last_bar)
        return bar_line + share * meters.bar_length(meters.meter_at(bar_line)) - start


def seconds_text(time_ns: int) -> str:
    """Spell a time or a length exactly, as in 1.5s."""
    seconds, fraction = divmod(time_ns, SECOND)
    return f"{seconds}.{fraction:09}".rstrip("0").rstrip(".") + "s"


def _checked(domain: Domain, position: int) -> Place:
    if position < 0:
        raise _BeforeTheStartError
    if position >= 2**64:
        raise CellError("this is further from the start than a sequence can reach")
    return Place(domain, position)
