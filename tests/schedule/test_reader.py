"""What people write in [[schedule]], and the times that it comes to."""

import pickle
from datetime import date

import pytest

from sequencer.control.scheduled import check_schedule
from sequencer.settings.toml_file import SettingsError
from sequencer.show.cues import Cue
from sequencer.timeline.clip import ClipSpec
from tests.dmx.wire import settings_of
from tests.schedule.reading import moment

BERLIN = 'place = {time_zone = "Europe/Berlin", latitude = 52.5, longitude = 13.4}\n'
TROMSO = 'place = {time_zone = "Europe/Oslo", latitude = 69.65, longitude = 18.96}\n'
DO = '\ndo = "go"'


def times(folder, entry, day, place=BERLIN):
    schedule = settings_of(folder, f"{place}[[schedule]]\n{entry}").schedule
    (entry,), place = schedule.entries, schedule.place
    ranges = entry.times_on(date.fromisoformat(day), place)
    found = [
        each for it in ranges for each in ((it.start, it.stop) if entry.is_hours else list(it))
    ]
    return [f"{place.local(each):%d %H:%M}" for each in found]


@pytest.mark.parametrize(
    "written", ['"18:30"', "18:30:00", '"6:30 PM"', '" 18:30:00"', '["18:30", "6:30pm"]']
)
def test_a_time_as_people_write_it(tmp_path, written):
    assert times(tmp_path, f"at = {written}{DO}", "2027-05-04") == ["04 18:30"]


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ('days = "sat-mon"', [25, 26, 27]),
        ('days = ["Monday, Thursday to Friday"]', [24, 27, 30, 31]),
        ("dates = 2027-12-28", [28]),
        ('dates = ["30 dec to 6 jan", "Dec 24"]', [24, 30, 31]),
        ('dates = "2026-12-24 to 25 December 2027"', [24, 25]),
        ('days = "fri-sun"\nexcept = ["25 dec", "2026-12-26"]', [24, 26, 31]),
    ],
)
def test_days(tmp_path, keys, days):
    (entry,) = settings_of(tmp_path, f"[[schedule]]\nidle = 1\n{keys}").schedule.entries
    assert [day for day in range(24, 32) if date(2027, 12, day) in entry.days] == days


@pytest.mark.parametrize(
    ("start", "end", "day", "expected"),
    [
        ("22:00", "02:00", "2027-06-21", ["21 22:00", "22 02:00"]),
        ("06:00", "06:00", "2027-06-21", ["21 06:00", "22 06:00"]),
        ("sunset", "21:00", "2027-06-21", []),
        ("sunset \u2212 1h", "21:00", "2027-06-21", ["21 20:33", "21 21:00"]),
        ("sunset", "01:00", "2027-06-21", ["21 21:33", "22 01:00"]),
        ("06:30", "sunrise", "2027-06-21", []),
        ("sunrise", "00:00", "2027-06-21", ["21 04:43", "22 00:00"]),
    ],
)
def test_which_hours_run_past_midnight(tmp_path, start, end, day, expected):
    assert times(tmp_path, f'from = "{start}"\nto = "{end}"\nidle = 1', day) == expected


def test_when_the_clocks_change(tmp_path):
    assert times(tmp_path, f'at = "02:30"{DO}', "2027-03-28") == ["28 03:30"]
    assert times(tmp_path, f'at = "02:30"{DO}', "2027-10-31") == ["31 02:30"]
    hourly = f'every = "1h"\nfrom = "01:00"\nto = "04:00"{DO}'
    assert times(tmp_path, hourly, "2027-03-28") == ["28 01:00", "28 03:00"]
    assert len(times(tmp_path, hourly, "2027-10-31")) == 4


def test_a_polar_night_is_all_night_and_a_polar_day_has_none(tmp_path):
    night = 'from = "sunset"\nto = "sunrise"\nidle = 1'
    first, second = (times(tmp_path, night, f"2027-12-{day}", TROMSO) for day in (20, 21))
    assert first[1] == second[0]
    assert times(tmp_path, night, "2027-06-21", TROMSO) == []
    assert times(tmp_path, f'at = "sunset"{DO}', "2027-12-21", TROMSO) == []


def test_the_zone_is_the_machines_and_travels_without_its_file(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Kathmandu")
    pickled = pickle.dumps(settings_of(tmp_path, "[[schedule]]\nidle = 1").schedule.place)
    monkeypatch.setattr("builtins.open", None)
    place = pickle.loads(pickled)
    assert f"{place.local(moment('2027-01-01 00:00')):%H:%M}" == "05:45"


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        (f'at = "18.30"{DO}', 'at: .* is not a time such as "18:00"'),
        (f"at = 18{DO}", "is not a time"),
        (f'at = "24:01"{DO}', "is not a time"),
        (f'at = "sunset"{DO}', "place.latitude: is missing"),
        (f"every = 30{DO}", 'every: .* such as "90s"'),
        (f'every = "0m"{DO}', 'must be from "1s"'),
        ('at = "18:00"', "do: is missing"),
        (f'from = "10:00"{DO}', "do: say when"),
        ('from = "10:00"', "idle: is missing"),
        (f'at = "18:00"\nidle = 1{DO}', "idle: this needs an entry of its own"),
        ('idle = 1\ndays = "tue-son"', "is not a weekday"),
        ('idle = 1\ndates = "01/02"', "is not a date"),
        ('idle = 1\ndates = "30 feb"', "is not a date"),
        ('idle = 1\ndates = "2027-02-01 to 2027-01-01"', "ends before it begins"),
        ('buttons = "/b"\n[control.map]\n"/a" = "/tsq/go"', "buttons: .*/a"),
        ('idle = 1\n[place]\ntime_zone = "new york"', "did you mean 'America/New_York'"),
        ('idle = 1\n[place]\ntime_zone = "zone.tab"', "place.time_zone: "),
        ("idle = 1" + "\n[[schedule]]\nidle = 1" * 100, "at most 100 entries"),
        ("idle = 2", r"schedule\[1\].idle: there is no cue '2'"),
        ('at = "18:00"\ndo = "cue 2 go"', "do: there is no cue '2'"),
        ('at = "18:00"\ndo = "stpo"', "do: there is no command"),
        ('buttons = "/a"\n[control.map]\n"/a" = "/tsq/cue/9/go"', "buttons: there is no cue '9'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_refused_at_load(tmp_path, entry, said):
    with pytest.raises(SettingsError, match=said):
        settings = settings_of(tmp_path, f"[[schedule]]\n{entry}")
        check_schedule(settings, [Cue("1", "a", ClipSpec(("a",)))])
