"""How far to move back or on, as people write it (LENGTH)."""

import re
from bisect import bisect_left, bisect_right
from fractions import Fraction

from msgspec import Struct

from sequencer.model.errors import PositionError
from sequencer.model.position import SECOND, AtBar, Ruler

_FORMS = "seconds (-10 or 10s), -4 bars, 2 beats or -1 marker"
_NUMBER = r"([+-]?(?:\d{1,9}(?:\.\d{0,9})?|\.\d{1,9}))"
_AMOUNT_FIRST = re.compile(rf"{_NUMBER} ?([a-z]*)", re.A)
_UNIT_FIRST = re.compile(rf"([a-z]+): ?{_NUMBER}", re.A)
_UNITS = {
    name: names.split()[0]
    for names in ("s sec second seconds", "ms", "bar bars", "beat beats b", "marker markers")
    for name in names.split()
}
_JUST_PASSED_NS = SECOND  # or going back while playing could never get past the last marker


class Distance(Struct, frozen=True):
    amount: Fraction
    unit: str

    def end_from(self, time_ns: int, ruler: Ruler, *, is_moving: bool) -> int:
        """Bars and beats count from the one that has begun, so they land on a line."""
        if self.unit in ("s", "ms"):
            return time_ns + int(self.amount * (SECOND if self.unit == "s" else SECOND // 1000))
        if self.unit == "marker":
            return _by_markers(int(self.amount), time_ns, ruler, is_moving)
        tick = max(ruler.time_map.tick_at(time_ns), 0)
        meters = ruler.meter_map
        bar = meters.bar_beat_at(tick).bar
        if self.unit == "bar":
            return ruler.time_of(AtBar(max(bar + int(self.amount), 1)))
        beats = max(meters.beats_before(tick) + self.amount, Fraction(0))
        return ruler.time_map.time_at(meters.tick_after(beats))


def parse_distance(text: str) -> Distance:
    spelt = " ".join(text.lower().split())
    if match := _AMOUNT_FIRST.fullmatch(spelt):
        amount, name = match[1], match[2] or "s"
    elif match := _UNIT_FIRST.fullmatch(spelt):
        name, amount = match.groups()
    if not match or name not in _UNITS:
        raise PositionError(f"{text[:80]!r} is not a length; write {_FORMS}")
    distance = Distance(Fraction(amount), _UNITS[name])
    if distance.unit in ("bar", "marker") and distance.amount.denominator != 1:
        raise PositionError(f"{text[:80]!r}: {distance.unit}s are counted whole")
    return distance


def _by_markers(count: int, time_ns: int, ruler: Ruler, is_moving: bool) -> int:
    times = ruler.landmark_times
    if count < 0:
        at = bisect_left(times, time_ns - _JUST_PASSED_NS * is_moving) + count
    else:
        at = bisect_right(times, time_ns) + count - 1
    if at >= len(times):
        raise PositionError("there is no later marker")
    return times[at] if at >= 0 else 0
