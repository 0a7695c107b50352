"""Ticks to nanoseconds and back, in exact integers. docs/reference/tsq1.md has the rules."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

DEFAULT_US_PER_QUARTER = 500_000


class TempoChange(NamedTuple):
    tick: int
    us_per_quarter: int


class Anchor(NamedTuple):
    """Pins a tick to a time: in a Sequence's own unit there, in nanoseconds for a TimeMap."""

    tick: int
    time: int


class _TempoSpan(NamedTuple):
    """From `tick` on, time is `time + (remainder + ticks_since * rise) / run`."""

    tick: int
    time: int
    remainder: int
    rise: int
    run: int


class TimeMap:
    """A chain of straight stretches. Each keeps its start exactly, so no rounding adds up.

    Both inputs must rise strictly, and no tempo may be zero.
    """

    def __init__(
        self, ppq: int, tempos: Iterable[TempoChange] = (), anchors: Iterable[Anchor] = ()
    ) -> None:
        self.ppq = ppq
        columns = zip(*_stretches(ppq, tempos, anchors), strict=True)
        self.ticks, self.times, self.remainders, self.rises, self.runs = map(_packed, columns)

    def time_at(self, tick: int, divisions: int = 1) -> int:
        """The time of `tick / divisions`, rounded down to a nanosecond."""
        at = bisect_right(self.ticks, tick // divisions) - 1
        elapsed = (tick - self.ticks[at] * divisions) * self.rises[at]
        rest = self.remainders[at] * divisions + elapsed
        return self.times[at] + rest // (self.runs[at] * divisions)

    def tick_at(self, time_ns: int, divisions: int = 1) -> int:
        """The last tick, in `1 / divisions` of a tick, reached by `time_ns`; 0 before the music."""
        at = bisect_right(self.times, time_ns) - 1
        if at < 0:
            return 0
        room = ((time_ns - self.times[at] + 1) * self.runs[at] - self.remainders[at]) * divisions
        return self.ticks[at] * divisions + (room - 1) // self.rises[at]

    def bpm_at(self, time_ns: int) -> float:
        """Quarter notes a minute as they are really played, anchors included."""
        at = max(bisect_right(self.times, time_ns) - 1, 0)
        return 60e9 * self.runs[at] / (self.rises[at] * self.ppq)


def _stretches(
    ppq: int, tempos: Iterable[TempoChange], anchors: Iterable[Anchor]
) -> Iterator[_TempoSpan]:
    last = Anchor(0, 0)
    for anchor in anchors:
        if anchor.tick > last.tick:
            rise, run = anchor.time - last.time, anchor.tick - last.tick
            yield _TempoSpan(last.tick, last.time, 0, rise, run)
        last = anchor

    changes = [TempoChange(0, DEFAULT_US_PER_QUARTER), *tempos]
    later = bisect_left(changes, (last.tick + 1,), lo=1)
    tick, scaled_time, rise = last.tick, last.time * ppq, changes[later - 1].us_per_quarter * 1000
    for change in changes[later:]:
        yield _TempoSpan(tick, *divmod(scaled_time, ppq), rise, ppq)
        scaled_time += (change.tick - tick) * rise
        tick, rise = change.tick, change.us_per_quarter * 1000
    yield _TempoSpan(tick, *divmod(scaled_time, ppq), rise, ppq)


def _packed(values: tuple[int, ...]) -> Sequence[int]:
    """An array passes between processes in one piece, however many tempo changes there are."""
    try:
        return array("Q", values)
    except OverflowError:
        return values
