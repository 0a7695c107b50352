from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest

from sequencer.schedule.times import TimeOfDay
from tests.dmx.wire import settings_of
from tests.schedule.almanac import sun_on
from tests.schedule.reading import moment

EVENTS = TimeOfDay(0, "sunrise"), TimeOfDay(0, "sunset")
# From the US Naval Observatory's "Rise and Set for the Sun for 2012" at San Francisco, W122 26 and
# N37 46, in Pacific Standard Time: the 1st and the 21st of each month.
PUBLISHED = {
    1: "0725 1701 0714 1733 0640 1804 0554 1833 0513 1901 0449 1926"
    " 0452 1935 0514 1918 0540 1838 0606 1752 0636 1710 0707 1651",
    21: "0722 1721 0653 1755 0611 1823 0526 1852 0455 1918 0448 1935"
    " 0505 1927 0531 1854 0557 1807 0625 1723 0657 1654 0722 1655",
}


def place_of(folder, zone, latitude, longitude):
    keys = f'time_zone = "{zone}", latitude = {latitude}, longitude = {longitude}'
    return settings_of(folder, f"place = {{{keys}}}").schedule.place


def test_it_agrees_with_a_published_table_to_the_minute(tmp_path):
    place = place_of(tmp_path, "America/Los_Angeles", 37 + 46 / 60, -122 - 26 / 60)
    for day_of_month, row in PUBLISHED.items():
        for column, cell in enumerate(row.split()):
            day = date(2012, column // 2 + 1, day_of_month)
            published = moment(f"{day} {cell[:2]}:{cell[2:]}", "Etc/GMT+8")
            assert abs(place.moment(day, EVENTS[column % 2]) - published) < 60, (day, cell)


@pytest.mark.slow
@pytest.mark.parametrize(
    "where",
    [
        ("Atlantic/Reykjavik", 64.15, -21.94),  # where the sun sets after midnight
        ("Europe/Oslo", 69.65, 18.96),
        ("Pacific/Kiritimati", 1.87, -157.43),  # whose clocks are a day ahead of the sun
        ("Pacific/Auckland", -36.85, 174.76),
    ],
    ids=lambda where: where[0],
)
def test_it_agrees_with_another_library_all_year_to_two_minutes(tmp_path, where):
    place, errors = place_of(tmp_path, *where), []
    for day in (date(2027, 1, 1) + timedelta(days=n) for n in range(365)):
        for event, theirs in zip(EVENTS, sun_on(day, ZoneInfo(where[0]), *where[1:]), strict=True):
            assert place.happens(day, event) == (theirs is not None), (day, event)
            errors += [abs(place.moment(day, event) - theirs)] if theirs else []
    assert max(errors) < 120
