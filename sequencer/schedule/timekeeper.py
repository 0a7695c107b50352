"""Follows a wall clock that may be stepped, and says what is open and what is due.

Its rules:

1. Whether hours are open depends only on the time.
2. A start is due once, if the clock is found within a minute after it. Later, it is missed. One
   that repeats is missed sooner, so that two never come close together.
3. Times that the clock has been through are remembered for three hours of running, and their starts
   are not due again. Times that it has jumped over are not, so a wrong step loses nothing for good.
4. A clock that shows a year before 2023 has not been set. Then nothing is open or due.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from sequencer.schedule.entries import Entry, Schedule
from sequencer.schedule.times import DAY, HOUR

LATEST_SECONDS = 60
REMEMBERED_SECONDS = 3 * HOUR
EARLIEST_TIME = 1_672_531_200

_MOST_SPANS = 64
_TIME = attrgetter("time")

Span = tuple[float, float]  # the times after the first, up to and including the second


class Start(NamedTuple):
    time: int
    entry: Entry


class Reading(NamedTuple):
    open: Sequence[Entry] = ()  # hours, in the order of the settings
    coming: Sequence[Start] = ()  # each entry's next start, opening or closing, the soonest first
    due: Sequence[Start] = ()  # in the order of their times
    missed: Sequence[Start] = ()  # for each entry, the last that was
    has_passed_an_entry: bool = False  # a start, even a missed one, or an opening

    @property
    def next_change(self) -> float:
        return self.coming[0].time if self.coming else math.inf


class Timetable:
    """The times of every entry on the days around one moment. It is slow to make, and quick to ask.

    It is complete only when `fill` has run out.
    """

    def __init__(self, schedule: Schedule, moment: float) -> None:
        self.schedule, self._moment = schedule, moment
        self.rows: list[tuple[Entry, range]] = []

    def fill(self) -> Iterator[None]:
        """Yield before each small step, so that the caller can let other work in."""
        for entry in self.schedule.entries:
            ranges: list[range] = []
            for day in self.schedule.days_around(self._moment):
                yield
                ranges += entry.times_on(day, self.schedule.place)
            self.rows += ((entry, each) for each in sorted(ranges, key=attrgetter("start")))

    def serves(self, now: float) -> bool:
        return abs(now - self._moment) < DAY / 2


class Timekeeper:
    """`spans` are the times gone through, the newest last. Keep them across a restart."""

    def __init__(self, spans: Sequence[Span] = ()) -> None:
        self.spans = list(spans)
        self._timetable: Timetable | None = None
        self._quiet = Reading()  # what stays true of that until its next change

    def read(self, timetable: Timetable, now: float) -> Reading:
        if now < EARLIEST_TIME:
            return Reading()
        since = self.spans[-1][1] if self.spans else now
        reading = self._quiet
        if not (timetable is self._timetable and since <= now < reading.next_change):
            reading = self._work_out(timetable, since, now)
            self._timetable, self._quiet = timetable, Reading(reading.open, reading.coming)
        self.go_through(now)
        return reading

    def _work_out(self, timetable: Timetable, since: float, now: float) -> Reading:
        is_open, has_opened = [], False
        latest: dict[str, Start] = {}
        coming: dict[str, Start] = {}
        for entry, times in timetable.rows:
            if entry.is_hours:
                if times.start <= now < times.stop:
                    is_open.append(entry)
                has_opened = has_opened or since < times.start <= now
                times = range(times.start, times.stop + 1, len(times))  # just the two ends
            passed = bisect_right(times, now)
            if passed < len(times):
                coming.setdefault(entry.name, Start(times[passed], entry))
            if passed and not entry.is_hours:
                latest[entry.name] = Start(times[passed - 1], entry)
        due, missed = [], []
        for start in sorted(latest.values(), key=_TIME):
            if any(first < start.time <= last for first, last in self.spans):
                continue
            if now - start.time < min(LATEST_SECONDS, start.entry.every / 2 or math.inf):
                due.append(start)
            elif start.time > since:
                missed.append(start)
        has_passed = bool(has_opened or due or missed) or now - since > DAY
        return Reading(is_open, sorted(coming.values(), key=_TIME), due, missed, has_passed)

    def go_through(self, now: float) -> None:
        """Nothing in the minute up to then is due any more."""
        if now < EARLIEST_TIME:
            return
        spans = self.spans
        if spans and 0 <= now - spans[-1][1] <= LATEST_SECONDS:
            spans[-1] = spans[-1][0], now
        else:
            spans.append((now - LATEST_SECONDS, now))
        del spans[:-_MOST_SPANS]
        while (excess := sum(last - first for first, last in spans) - REMEMBERED_SECONDS) > 1:
            first, last = spans.pop(0)
            if last - first > excess:
                spans.insert(0, (first + excess, last))
