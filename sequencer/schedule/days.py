"""The days on which an entry counts: weekdays, dates, and dates that are left out."""

import re
from datetime import date

from msgspec import Struct

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_LEAP_YEAR = 2000


class Dates(Struct, frozen=True):
    """Both ends count. Those that come every year have a leap year for theirs."""

    first: date
    last: date
    every_year: bool = False

    def __contains__(self, day: date) -> bool:
        if self.every_year:
            day = day.replace(year=_LEAP_YEAR)
            if self.last < self.first:  # they run over New Year
                return day >= self.first or day <= self.last
        return self.first <= day <= self.last


class Days(Struct, frozen=True):
    weekdays: frozenset[int] = frozenset()  # Monday is 0; none: all
    dates: tuple[Dates, ...] = ()  # none: all
    left_out: tuple[Dates, ...] = ()

    def __contains__(self, day: date) -> bool:
        return (
            (not self.weekdays or day.weekday() in self.weekdays)
            and (not self.dates or any(day in each for each in self.dates))
            and not any(day in each for each in self.left_out)
        )


def parse_weekdays(text: str) -> frozenset[int]:
    """Such as "sat", "tue-sun" or "Monday, Thursday to Saturday"."""
    chosen: set[int] = set()
    for part in text.lower().split(","):
        ends = [_place_in(_WEEKDAYS, each) for each in re.split("[-\u2013]| to ", part, maxsplit=1)]
        first, last = ends[0], ends[-1]
        if first is None or last is None:
            raise ValueError(f'{text[:40]!r} is not a weekday such as "sat", or "tue-sun"')
        chosen.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return frozenset(chosen)


def parse_dates(text: str) -> Dates:
    """Such as "2027-03-01", "25 dec" or "1 jun to 31 aug"."""
    try:
        ends = [_date(each) for each in text.lower().split(" to ", maxsplit=1)]
    except ValueError:
        examples = '"2027-03-01", "25 dec" or "1 jun to 31 aug"'
        raise ValueError(f"{text[:60]!r} is not a date such as {examples}") from None
    (first, every_year), (last, last_every_year) = ends[0], ends[-1]
    if every_year != last_every_year:
        raise ValueError(f"give both ends of {text[:60]!r} a year, or neither")
    if last < first and not every_year:
        raise ValueError(f"{text[:60]!r} ends before it begins")
    return Dates(first, last, every_year)


def _date(text: str) -> tuple[date, bool]:
    """Also return whether it comes every year."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip()):
        return date.fromisoformat(text.strip()), False
    found = re.fullmatch(r"(?:(\d\d?) ([a-z]+)|([a-z]+) (\d\d?))(?:,? (\d{4}))?", text.strip())
    if not found or (month := _place_in(_MONTHS, found[2] or found[3])) is None:
        raise ValueError(text)
    return date(int(found[5] or _LEAP_YEAR), month + 1, int(found[1] or found[4])), not found[5]


def _place_in(names: tuple[str, ...], word: str) -> int | None:
    """A name may be cut down to its first three letters."""
    word = word.strip()
    return next((n for n, name in enumerate(names) if word[2:] and name.startswith(word)), None)
