"""The clock is stepped and the power is cut, and each entry runs as often as the manual says."""

import json
import math
from collections import Counter
from datetime import date, datetime, timedelta
from itertools import pairwise
from random import Random
from zoneinfo import ZoneInfo

import pytest

from sequencer.schedule.timekeeper import Timekeeper, Timetable
from tests.dmx.wire import settings_of
from tests.schedule.almanac import sun_on
from tests.schedule.reading import moment

HOUR = 3600
SIX = moment("2027-05-04 18:00")


class Machine:
    """It reads its clock as the daemon does, and keeps what the daemon would across a cut."""

    def __init__(self, schedule):
        self._schedule, self._saved = schedule, "[]"
        self.ran, self.missed = [], []
        self._timetable = None
        self.boot()

    def boot(self):
        self._keeper = Timekeeper(list(map(tuple, json.loads(self._saved))))

    def look(self, now):
        if not (self._timetable and self._timetable.serves(now)):
            self._timetable = Timetable(self._schedule, now)
            list(self._timetable.fill())
        reading = self._keeper.read(self._timetable, now)
        if reading.due or reading.missed:
            self._saved = json.dumps(self._keeper.spans)
        self.ran += ((each.entry.do[0], each.time, now) for each in reading.due)
        self.missed += (each.time for each in reading.missed)
        return reading

    def run(self, first, last, watch=lambda now, reading: None, closely_from=0):
        """The daemon looks every second. Every minute comes to the same, and so does every hour in
        times that the clock will not come back to.
        """
        now = first
        while True:
            watch(now, reading := self.look(now))
            if now >= last:
                return
            step = 60 if now + HOUR >= closely_from else HOUR
            now = min(now + step, reading.next_change, last)


def machine(folder, keys='at = "18:00"'):
    text = f'place.time_zone = "UTC"\n[[schedule]]\ndo = "go"\n{keys}'
    return Machine(settings_of(folder, text).schedule)


@pytest.mark.parametrize(("late", "ran", "missed"), [(59, 1, []), (61, 0, [SIX])])
def test_a_start_that_is_jumped_over(tmp_path, late, ran, missed):
    box = machine(tmp_path)
    box.run(SIX - 900, SIX - 600)
    box.run(SIX + late, SIX + 600)
    assert (len(box.ran), box.missed) == (ran, missed)


def test_a_jump_over_many_starts_is_no_burst(tmp_path):
    box = machine(tmp_path, 'every = "10s"')
    box.run(SIX + 6, SIX + 9)
    box.run(SIX + 58, SIX + 61)
    assert ([now - SIX for _, _, now in box.ran], box.missed) == ([60], [SIX + 50])


@pytest.mark.parametrize(("hours", "ran"), [(0.001, 1), (2.9, 1), (3.1, 2)])
def test_a_step_back_repeats_nothing_unless_it_is_a_correction(tmp_path, hours, ran):
    box = machine(tmp_path)
    box.run(SIX - 5 * HOUR, SIX + 1)
    box.run(SIX + 1 - hours * HOUR, SIX + HOUR)
    assert len(box.ran) == ran


def test_a_visit_to_a_far_year_does_not_silence_the_schedule(tmp_path):
    box = machine(tmp_path)
    box.run(moment("2099-01-01 09:00"), moment("2099-01-01 09:05"))
    box.run(SIX - 60, SIX + 60)
    assert box.ran == [("go", SIX, SIX)]


def test_a_boot_in_1970_runs_nothing_and_forgets_nothing(tmp_path):
    box = machine(tmp_path)
    box.run(SIX - 60, SIX + 5)
    box.boot()
    box.run(0, 20 * HOUR)
    box.run(SIX + 30, SIX + 90)
    assert (len(box.ran), box.missed) == (1, [])


YEAR = """
place = {{time_zone = "{}", latitude = {}, longitude = {}}}
schedule = [
    {{at = "02:30", do = "night"}},
    {{at = "12:00", days = "sat-sun", except = "1 jul to 31 jul", do = "weekend"}},
    {{every = "20m", from = "10:00", to = "12:00", do = "often"}},
    {{at = "sunset-15m", do = "dusk"}},
    {{from = "22:00", to = "04:00", days = "fri", idle = 1}},
]
"""


def _by_the_manual(zone, latitude, longitude):
    """Every start of 2027, worked out without tsq."""
    for day in (date(2027, 1, 1) + timedelta(days=n) for n in range(-1, 367)):
        minutes = [datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()]
        minutes = [minutes[0] + 600 * n for n in range(14 * 6)]
        first_seen = {
            datetime.fromtimestamp(it, zone).timetuple()[3:5]: it for it in reversed(minutes)
        }
        yield "night", first_seen.get((2, 30)) or first_seen[3, 30]
        if day.weekday() >= 5 and day.month != 7:
            yield "weekend", first_seen[12, 0]
        yield from (("often", first_seen[h, m]) for h in (10, 11) for m in (0, 20, 40))
        if sunset := sun_on(day, zone, latitude, longitude)[1]:
            yield "dusk", sunset - 900


def _mishaps(random, starts, first, last):
    """Yield what the clock shows when it goes on, whether after a cut, and when it next stops.

    Half of them come close to a start, but none so near to a sunset that its two minutes matter.
    """
    now, ends = first, [first + random.random() * (last - first) for _ in range(150)]
    ends += [time + random.uniform(-90, 90) for _, time in random.sample(starts, 150)]
    dusks = [time for name, time in starts if name == "dusk"]
    is_cut = False
    for end in sorted(ends):
        is_next_cut = random.random() < 0.5
        away = random.choice((0.3, 5, 40, 100, 3000, 9000)) * random.uniform(0.5, 1)
        if is_next_cut:
            away = random.choice((away, away, 10 * away, 40 * away, -away))  # a stale clock
        else:
            away *= random.choice((1, -1))
        is_clear = all(abs(edge - time) > 240 for edge in (end, end + away) for time in dusks)
        if now + 4 * HOUR < end < last - 200 * HOUR and is_clear:
            yield now, is_cut, end
            now, is_cut = end + away, is_next_cut
    yield now, is_cut, last


@pytest.mark.slow
@pytest.mark.parametrize(
    "where",
    [
        ("America/New_York", 40.71, -74.01),
        ("Australia/Sydney", -33.87, 151.21),
        ("Asia/Kolkata", 22.57, 88.36),
        ("Europe/Oslo", 69.65, 18.96),
    ],
    ids=lambda where: where[0],
)
def test_a_year_of_power_cuts_and_steps(tmp_path, where):
    random, zone = Random(where[0]), ZoneInfo(where[0])
    box = Machine(settings_of(tmp_path, YEAR.format(*where)).schedule)
    first, last = moment("2027-01-01 06:00", where[0]), moment("2028-01-01 06:00", where[0])
    starts = sorted(_by_the_manual(zone, *where[1:]), key=lambda start: start[1])
    hours = Counter()

    def check_hours(now, reading):
        local = datetime.fromtimestamp(now, zone)
        is_open = (4, 22) <= (local.weekday(), local.hour) < (5, 4)
        assert bool(reading.open) == is_open, local
        hours[is_open] += 1

    lives = list(_mishaps(random, starts, first, last))
    for (begin, is_cut, end), (again, _, _) in pairwise([*lives, (math.inf, 0, 0)]):
        if is_cut:
            box.boot()
            if random.random() < 0.3:
                box.run(0, 600)  # in 1970, until the network is there
        box.run(begin, end, check_hours, closely_from=again - 60)

    # Once each, if the machine's clock ever showed that time or the minute after it.
    due = [each for each in starts if any(a - 60 < each[1] <= b for a, _, b in lives)]
    ran = sorted(box.ran, key=lambda run: run[:2])
    assert Counter(name for name, _, _ in ran) == Counter(name for name, _ in due)
    for (name, time, now), (_, expected) in zip(ran, sorted(due), strict=True):
        assert abs(time - expected) <= (120 if name == "dusk" else 0) and 0 <= now - time < 60
    assert len(lives) > 100 and len(starts) - len(due) > 50 and hours[True] > 100
    assert any(now > time for _, time, now in ran)
