"""Sunrise and sunset by PyEphem, which shares no code and no theory of the sun with tsq."""

from datetime import UTC, datetime

import ephem


def sun_on(day, zone, latitude, longitude):
    """Return the Unix times of that day's sunrise and sunset. None stands for one that has none."""
    observer, sun = ephem.Observer(), ephem.Sun()
    observer.lat, observer.lon = str(latitude), str(longitude)
    observer.pressure, observer.horizon = 0, "-0:34"  # as the US Naval Observatory has it
    observer.date = datetime(day.year, day.month, day.day, 6, tzinfo=zone).astimezone(UTC)
    observer.date = observer.next_transit(sun)

    def time_of(event):
        try:
            found = event(sun)
        except ephem.CircumpolarError:
            return None
        is_that_days = abs(found - observer.date) < 0.5
        return found.datetime().replace(tzinfo=UTC).timestamp() if is_that_days else None

    return time_of(observer.previous_rising), time_of(observer.next_setting)
