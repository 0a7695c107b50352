"""When the sun rises and sets.

astral's own `sunset` fails on some days when the sun sets near midnight, and says nothing useful of
a polar day. So this asks it only how high the sun is, and looks for the crossing of the horizon.
"""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from astral import Observer
from astral.sun import elevation, noon

_HALF_A_DAY = 43_200
_HORIZON_DEGREES = -50 / 60  # as almanacs have it: the sun's radius, and the bending of its light


class Crossing(NamedTuple):
    """If it does not happen, `time` is noon in a polar night and midnight in a polar day."""

    time: int
    happens: bool


@lru_cache(maxsize=64)
def crossing(latitude: float, longitude: float, midday: int, *, rising: bool) -> Crossing:
    """The sunrise before, or the sunset after, the solar noon that is nearest to `midday`."""
    observer = Observer(latitude, longitude)

    def is_up(time: int) -> bool:
        when = datetime.fromtimestamp(time, UTC)
        return elevation(observer, when, with_refraction=False) > _HORIZON_DEGREES

    solar_day = datetime.fromtimestamp(midday + longitude / 180 * _HALF_A_DAY, UTC).date()
    up = _noon(observer, solar_day)
    down = _noon(observer, solar_day - timedelta(days=1) if rising else solar_day) + _HALF_A_DAY
    if not is_up(up):
        return Crossing(up, happens=False)
    if is_up(down):
        return Crossing(down, happens=False)
    while abs(up - down) > 1:
        middle = (up + down) // 2
        up, down = (middle, down) if is_up(middle) else (up, middle)
    return Crossing(up, happens=True)


def _noon(observer: Observer, day: date) -> int:
    return round(noon(observer, day).timestamp())
