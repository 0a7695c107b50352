"""The straight line between the clock and the position in a clip."""

from dataclasses import dataclass

SLOWEST_RATE = 0.25
FASTEST_RATE = 4.0


@dataclass(slots=True)
class Playhead:
    """Every deadline is worked out from one origin, so errors never add up."""

    origin_clock: int = 0
    origin_position: int = 0
    rate: float = 1.0

    def clock_at(self, position: int) -> int:
        return self.origin_clock + round((position - self.origin_position) / self.rate)

    def position_at(self, clock: int) -> int:
        """Before its origin, as in a pre-wait, the playhead stands still."""
        return self.origin_position + round(max(clock - self.origin_clock, 0) * self.rate)

    def place(self, clock: int, position: int) -> None:
        self.origin_clock, self.origin_position = clock, position

    def shift(self, distance: int) -> None:
        """Jump without touching the clock, which is why a loop neither gaps nor drifts."""
        self.origin_position += distance

    def set_rate(self, rate: float, clock: int) -> None:
        self.place(max(clock, self.origin_clock), self.position_at(clock))
        self.rate = rate
