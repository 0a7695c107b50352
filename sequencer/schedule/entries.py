"""The entries of a schedule, and when each comes. Hours belong to the day on which they open."""

from collections.abc import Iterator
from datetime import date, timedelta

from msgspec import Struct, field

from sequencer.schedule.days import Days
from sequencer.schedule.times import DAY, Place, TimeOfDay, ends_next_day

WHOLE_DAY = TimeOfDay(0), TimeOfDay(DAY)


class Entry(Struct, frozen=True):
    """It has `at`, or else `hours`. With `every` too, those only say when it repeats."""

    name: str  # where it is in the settings, such as schedule[2]
    days: Days = field(default_factory=Days)
    at: tuple[TimeOfDay, ...] = ()
    hours: tuple[TimeOfDay, TimeOfDay] = WHOLE_DAY
    every: int = 0  # seconds
    do: tuple[str, ...] = ()  # commands, in the words of `tsq ctl`
    idle: str | None = None  # a cue's number or name
    buttons: tuple[str, ...] = ()

    @property
    def is_hours(self) -> bool:
        return not (self.at or self.every)

    def times_on(self, day: date, place: Place) -> list[range]:
        """Hours are a range with every second of them, and `at` has a range for each time."""
        if day not in self.days:
            return []
        if self.at:
            times = {place.moment(day, each) for each in self.at if place.happens(day, each)}
            return [range(time, time + 1) for time in sorted(times)]
        start, end = self.hours
        last_day = day + timedelta(days=1) if ends_next_day(start, end) else day
        times_of_day = range(place.moment(day, start), place.moment(last_day, end), self.every or 1)
        return [times_of_day] if times_of_day else []


class Schedule(Struct, frozen=True):
    entries: tuple[Entry, ...]
    place: Place = field(default_factory=Place)

    def days_around(self, moment: float) -> Iterator[date]:
        """All whose entries can come within a day of that moment."""
        today = self.place.local(moment).date()
        return (today + timedelta(days=step) for step in range(-2, 3))
