"""The fade-out of a whole run: a gain that falls to nothing, in steps.

`show/run.py` says what becomes of one that is cut short. A `fade` in a sheet is another thing: it
is compiled into plain rows, which stop with the music. For one in a `send`, see `cue_sends.py`.
"""

STEP_NS = 40_000_000  # sixteen volumes then take under half of a cable's time


class Fade:
    """A second fade starts from the `gain` that the first has got to."""

    def __init__(self, start: int, length_ns: int, gain: float = 1.0) -> None:
        self.gain = gain
        self.next_step = start
        self.end = start + length_ns
        # When the gain was 1. Extended back if this fade took over another.
        self.full_at = self.end - round(length_ns / max(gain, 1e-6))
        self._slope = gain / max(length_ns, 1)

    def move_to(self, clock: int) -> None:
        self.gain = self._slope * max(self.end - clock, 0)
        self.next_step = min(clock + STEP_NS, self.end)
