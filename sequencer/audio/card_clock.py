"""Keeps the show's clock with the card's frames.

1. A cycle of the card is seen late by any amount, but never early, so the earliest sightings count.
2. A small error changes the pace of the show, and no sample is touched.
3. A large one that stays is time that the card has lost. The sound skips, and the show runs on.
"""

from sequencer.audio.messages import PACE_NS, ShowClock
from sequencer.model.position import SECOND

_LEAST_SIGHTINGS = 8
_STEP_NS = 1_000_000
_SETTLED_NS = 300_000  # a server that is catching up is late by less at each cycle
_MOST_STEERED_NS = 500_000
_STEERING_NS = 2 * SECOND  # the time constant of a critically damped loop
_MOST_DRIFT = 0.005


class CardClock:
    def __init__(self, rate: int, pace: float = 1.0) -> None:
        self.origin: int | None = None  # the show's time at frame 0
        self.pace = pace
        self._rate, self._drift = rate, pace - 1
        self._errors: list[int] = []
        self._since = 0

    def frame_at(self, time: float) -> float:
        return (time - (self.origin or 0)) * self._rate / SECOND

    def time_of(self, frame: int) -> int:
        return (self.origin or 0) + frame * SECOND // self._rate

    def sight(self, frame: int, clock: int, show: ShowClock) -> bool:
        """The card took that frame no later than then. Return whether there is a new pace."""
        if not self._errors:
            self._since = clock
        errors, length = self._errors, clock - self._since
        errors.append(show.time_at(clock) - self.time_of(frame))
        if len(errors) < _LEAST_SIGHTINGS:
            return False
        latest = sorted(errors[-_LEAST_SIGHTINGS:])
        is_settled = latest[_LEAST_SIGHTINGS // 2] - latest[0] < _SETTLED_NS or length > SECOND
        if is_settled and (self.origin is None or abs(latest[0]) > _STEP_NS):
            self.origin = (self.origin or 0) + latest[0]
            self.pace = 1 + self._drift
        elif self.origin is not None and length >= PACE_NS and abs(min(errors)) <= _STEP_NS:
            self._steer(min(errors), length)
        else:
            if length > SECOND:
                errors.clear()
            return False
        errors.clear()
        return True

    def _steer(self, error: int, length: int) -> None:
        steering = max(_STEERING_NS, 4 * length)
        slew = -2 * _within(error, _MOST_STEERED_NS) / steering
        self._drift = _within(self._drift + slew * length / (2 * steering), _MOST_DRIFT)
        self.pace = 1 + self._drift + slew


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)
