"""Times of day, by the clock or by the sun, and the place that makes moments of them."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from io import BytesIO
from typing import Literal
from zoneinfo import ZoneInfo

from msgspec import Struct

from sequencer.schedule.sun import Crossing, crossing

HOUR = 3600
DAY = 24 * HOUR

_FURTHEST_FROM_THE_SUN = 6 * HOUR
_CLOCK = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)?(am|pm)?", re.A)
_SUN = re.compile(r"(sunrise|sunset)(?:([-+])(.*))?")
_LENGTH = re.compile(r"(?:(\d{1,5})h)?(?:(\d{1,5})m(?:in)?)?(?:(\d{1,5})s)?", re.A)


class TimeOfDay(Struct, frozen=True):
    seconds: int  # what the clock shows, or how long after the sun's event
    sun: Literal["sunrise", "sunset"] | None = None


class Place(Struct, frozen=True):
    """It holds the time zone's whole file, since a ZoneInfo that is unpickled reads the disk."""

    zone_file: bytes = b""  # none: UTC
    latitude: float = 0
    longitude: float = 0

    @property
    def zone(self) -> tzinfo:
        return _zone(self.zone_file)

    def local(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment, self.zone)

    def moment(self, day: date, when: TimeOfDay) -> int:
        """A time that the clocks skip is as much later as they jump. One that they repeat is the
        first of the two.
        """
        if when.sun:
            return self._crossing(day, when).time + when.seconds
        midnight = datetime.combine(day, time(), self.zone)
        return round((midnight + timedelta(seconds=when.seconds)).timestamp())

    def happens(self, day: date, when: TimeOfDay) -> bool:
        """Near the poles there are days without a sunrise or a sunset."""
        return not when.sun or self._crossing(day, when).happens

    def _crossing(self, day: date, when: TimeOfDay) -> Crossing:
        midday = self.moment(day, TimeOfDay(12 * HOUR))
        return crossing(self.latitude, self.longitude, midday, rising=when.sun == "sunrise")


@lru_cache(maxsize=4)
def _zone(file: bytes) -> tzinfo:
    return ZoneInfo.from_file(BytesIO(file)) if file else UTC


def ends_next_day(start: TimeOfDay, end: TimeOfDay) -> bool:
    """Whether hours run past midnight. It is the same all year, so that hours from sunset to 21:00
    are empty in June, and do not last until the next evening.
    """
    if start.sun == end.sun:
        return end.seconds <= start.seconds
    is_small_hours = not end.sun and end.seconds < 4 * HOUR
    return is_small_hours or (_is_afternoon(start) and not _is_afternoon(end))


def _is_afternoon(when: TimeOfDay) -> bool:
    return when.sun == "sunset" if when.sun else when.seconds >= 12 * HOUR


def parse_time_of_day(text: str) -> TimeOfDay:
    word = _squeezed(text)
    if found := _SUN.fullmatch(word):
        seconds = parse_length(found[3]) if found[2] else 0
        if seconds > _FURTHEST_FROM_THE_SUN:
            raise ValueError(f"{text[:40]!r} is more than 6 hours from {found[1]}")
        sun: Literal["sunrise", "sunset"] = "sunrise" if found[1] == "sunrise" else "sunset"
        return TimeOfDay(-seconds if found[2] == "-" else seconds, sun)
    if (found := _CLOCK.fullmatch(word)) and (found[2] or found[4]):
        hours, minutes, seconds = (int(each or 0) for each in found.groups()[:3])
        if found[4] and 1 <= hours <= 12:
            return TimeOfDay((hours % 12 + 12 * (found[4] == "pm")) * HOUR + minutes * 60 + seconds)
        if not found[4] and (total := hours * HOUR + minutes * 60 + seconds) <= DAY:
            return TimeOfDay(total)
    raise ValueError(f'{text[:40]!r} is not a time such as "18:00", "18:00:30" or "sunset-15m"')


def parse_length(text: str) -> int:
    """In seconds."""
    if not (found := _LENGTH.fullmatch(_squeezed(text))) or not found[0]:
        raise ValueError(f'{text[:40]!r} is not a length such as "90s", "15m" or "1h30m"')
    hours, minutes, seconds = (int(each or 0) for each in found.groups())
    return hours * HOUR + minutes * 60 + seconds


def _squeezed(text: str) -> str:
    """Word processors turn a hyphen into a dash or a minus sign."""
    return re.sub("[\u2013\u2212]", "-", "".join(text.lower().split()))
