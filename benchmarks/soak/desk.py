"""Takes the show's OSC, and judges the numbers in it."""

import statistics
from itertools import pairwise

from benchmarks.soak.show import CUES, EFFECT_STRIDE, STEP_MS

_MOST_UNSEEN_SEEKS = 4


class Desk:
    def __init__(self) -> None:
        self.counts: list[tuple[int, int]] = []  # when each came, and its number
        self.triggers: list[int] = []  # of the effects
        self.effects_begun = 0

    def hear(self, stamp: int, data: bytes) -> None:
        number = int.from_bytes(data[-4:])
        if data.startswith(b"/effect\0"):
            self.triggers.append(number)
            self.effects_begun += number % EFFECT_STRIDE == 0
        else:
            self.counts.append((stamp, number))


def triggers_out_of_turn(triggers: list[int]) -> int:
    """An effect may be cut off anywhere. Another then starts from its top."""
    return sum(
        after != before + 1
        and (after % EFFECT_STRIDE != 0 or after // EFFECT_STRIDE == before // EFFECT_STRIDE)
        for before, after in pairwise(triggers)
    )


def unexplained_jumps(numbers: list[int], seeks: list[int]) -> int:
    """Every break in the count must land where a seek was sent, in their order."""
    used = unexplained = 0
    for before, after in pairwise(numbers):
        if after != (before + 1) % CUES:
            # A seek leaves no break if it lands on the next cue, or if another overtakes it.
            if after in seeks[used : used + _MOST_UNSEEN_SEEKS]:
                used = seeks.index(after, used) + 1
            else:
                unexplained += 1
    return unexplained


def longest_silence(stamps: list[int], began: int, ended: int) -> float:
    """In seconds. A show that dies half way has lost no cue between two others, but shows here."""
    inside = [stamp for stamp in stamps if began < stamp < ended]
    return max(after - before for before, after in pairwise([began, *inside, ended])) / 1e9


def drift_us(stamps: list[int]) -> float:
    offsets = [stamp - stamps[0] - n * STEP_MS * 10**6 for n, stamp in enumerate(stamps)]
    tenth = len(offsets) // 10
    return (statistics.median(offsets[-tenth:]) - statistics.median(offsets[:tenth])) / 1000
