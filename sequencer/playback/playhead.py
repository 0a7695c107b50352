"""The straight line between the clock and the position in a clip."""

from typing import NamedTuple

from sequencer.model.errors import CommandError

SLOWEST_RATE = 0.25
FASTEST_RATE = 4.0


def checked_rate(rate: float) -> float:
    if not SLOWEST_RATE <= rate <= FASTEST_RATE:
        raise CommandError(f"the rate must be {SLOWEST_RATE:g} to {FASTEST_RATE:g}, not {rate:g}")
    return rate


class Playhead(NamedTuple):
    """It is at `position` at `clock`, and runs on to `end`. Any change makes a new one.

    Every deadline is worked out from that one origin, so errors never add up.
    """

    clock: int = 0
    position: int = 0
    rate: float = 1.0
    end: int = 0

    def clock_at(self, position: int) -> int:
        return self.clock + round((position - self.position) / self.rate)

    def position_at(self, clock: int) -> int:
        """Before its origin, as in a pre-wait, the playhead stands still."""
        return self.position + round(max(clock - self.clock, 0) * self.rate)

    def placed(self, clock: int, position: int) -> "Playhead":
        return Playhead(clock, position, self.rate, self.end)

    def shifted(self, distance: int) -> "Playhead":
        """A jump that does not touch the clock, which is why a loop neither gaps nor drifts."""
        return self.placed(self.clock, self.position + distance)

    def at_rate(self, rate: float, clock: int) -> "Playhead":
        return Playhead(max(clock, self.clock), self.position_at(clock), rate, self.end)
