"""Where a leader is and how fast it goes, from marks that arrive with jitter.

A Kalman filter on position and rate, which learns how much jitter there is. A mark far off the
line is set aside, as it was probably held up on its way. Several in a row start a new line, and
a long run of marks on one side of the line bends it.
"""

import math

from msgspec import Struct

from sequencer.model.position import SECOND

_SURE, _UNSURE = 0.01, 0.5  # how far the rate may be from what is assumed, as a deviation
_FIRST_JITTER, _LEAST_JITTER = 0.003, 0.0003  # seconds
_JITTER_MEMORY = 100  # marks; a driver's periods can beat slowly against them
_LONG_RUN_NS, _LONG_RUN_MARKS = 300_000_000, 12
_RATE_WANDER = 1e-7  # variance a second
_GATE = 3.5  # deviations
_STRAYS_FOR_A_NEW_LINE = 3
_SLOWEST, _FASTEST = 0.05, 20.0


class _Run(Struct):
    """Marks in a row that were all early, or all late."""

    early: bool
    since: int
    jitter_variance: float  # before them
    marks: int = 0


class Tracker:
    def __init__(self) -> None:
        self.rate = 1.0
        self.marks = 0  # taken since the line began
        self._jitter_variance = _FIRST_JITTER**2
        self._clock = 0
        self._position = 0.0
        self._variances = (0.0, 0.0, 0.0)  # of position, of both together, of rate
        self._strays: list[tuple[int, int, float]] = []
        self._run: _Run | None = None

    def position_at(self, clock: int) -> int:
        return round(self._position + (clock - self._clock) * self.rate)

    def begin(self, clock: int, position: int, doubt: float = _UNSURE) -> None:
        """Start a new line, at the rate of the last."""
        self._clock, self._position, self.marks, self._strays = clock, position, 1, []
        self._variances = (self._jitter_variance * self.rate**2, 0.0, doubt**2)
        self._run = None

    def add(self, clock: int, position: int) -> None:
        elapsed = (clock - self._clock) / SECOND
        of_position, of_both, of_rate = self._variances
        of_position += elapsed * (2 * of_both + elapsed * of_rate)
        of_both += elapsed * of_rate
        of_rate += elapsed * _RATE_WANDER
        spread = of_position + self._jitter_variance * self.rate**2
        expected = self._position + (clock - self._clock) * self.rate
        miss, gate = (position - expected) / SECOND, _GATE * math.sqrt(spread)
        self._learn_jitter(min(miss**2 / spread, _GATE**2))
        if abs(miss) > gate:
            self._set_aside(clock, position, miss, gate)
            return
        gain, rate_gain = of_position / spread, of_both / spread
        self._clock, self._position = clock, expected + gain * miss * SECOND
        self.rate = min(max(self.rate + rate_gain * miss, _SLOWEST), _FASTEST)
        self._variances = (
            (1 - gain) * of_position,
            (1 - gain) * of_both,
            of_rate - rate_gain * of_both,
        )
        self.marks += 1
        self._strays.clear()
        self._watch_for_a_bend(clock, miss)

    def _watch_for_a_bend(self, clock: int, miss: float) -> None:
        """A slight change of tempo would otherwise pass for growing jitter."""
        if self._run is None or self._run.early != (miss > 0):
            self._run = _Run(miss > 0, clock, self._jitter_variance)
        run = self._run
        run.marks += 1
        if run.marks >= _LONG_RUN_MARKS and clock - run.since >= _LONG_RUN_NS:
            slope = miss * SECOND / (clock - run.since)
            of_position, of_both, of_rate = self._variances
            self._variances = (
                of_position + miss**2,
                of_both + miss * slope,
                of_rate + 2 * slope**2,
            )
            self._jitter_variance, self._run = run.jitter_variance, None

    def _learn_jitter(self, surprise: float) -> None:
        """`surprise` averages 1 when the jitter is as believed."""
        learnt = self._jitter_variance * (1 + (surprise - 1) / _JITTER_MEMORY)
        self._jitter_variance = max(learnt, _LEAST_JITTER**2)

    def _set_aside(self, clock: int, position: int, miss: float, gate: float) -> None:
        strays = self._strays
        # Marks that were held up together close in on the line again.
        if strays and (miss * strays[0][2] < 0 or abs(miss) < abs(strays[0][2]) - gate):
            strays.clear()
        strays.append((clock, position, miss))
        if len(strays) == _STRAYS_FOR_A_NEW_LINE:
            is_step = abs(miss - strays[0][2]) < gate
            self.begin(strays[0][0], strays[0][1], _SURE if is_step else _UNSURE)
            for later_clock, later_position, _ in strays[1:]:
                self.add(later_clock, later_position)
