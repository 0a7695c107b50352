"""What is heard: one strike of a string or a drum, and how its pitch moves afterwards."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

MOST_BEND = 24  # semitones; the widest range that synthesizers commonly take


class Glide(NamedTuple):
    """Between two ticks the pitch moves in equal steps to `semitones` from the struck key."""

    start: int
    end: int
    semitones: float
    steps: int


@dataclass(slots=True)
class PlayedNote:
    """`program` is None for a single drum hit, which leaves the drum channel's set-up alone."""

    start: int
    end: int
    key: int
    velocity: int
    module: int
    program: int | None
    glides: list[Glide] = field(default_factory=list)

    @property
    def bend(self) -> float:
        """Where the last glide leaves the pitch."""
        return self.glides[-1].semitones if self.glides else 0

    def bend_steps(self) -> list[tuple[int, float]]:
        """Each tick at which the pitch moves while it sounds, and the semitones then."""
        steps = []
        level = 0.0
        for start, end, semitones, count in self.glides:
            for step in range(1, count + 1):
                tick = start + (end - start) * step // count
                steps.append((min(tick, self.end - 1), level + (semitones - level) * step / count))
            level = semitones
        return steps

    def restruck(self) -> list["PlayedNote"]:
        """The same line of pitches without a bend: each goal is struck."""
        sounds = [replace(self, glides=[])]
        for glide in self.glides:
            key = min(self.key + math.floor(glide.semitones), 127)
            if key != sounds[-1].key and sounds[-1].start < glide.end < self.end:
                sounds[-1].end = glide.end
                sounds.append(replace(self, start=glide.end, key=key, glides=[]))
        return sounds
