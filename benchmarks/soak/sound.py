"""Takes the backing track beside the notes, and judges whether each note found it in its place."""

import statistics
from itertools import pairwise

import numpy as np

from benchmarks.soak import Verdicts, show
from tests.rig.tape import NOTES, RATE, XRUNS

MOST_ERROR_MS = 1
MOST_ASTRAY_SECONDS = 3  # after an xrun it may take one to find its place


class Sound:
    def __init__(self) -> None:
        self.frame = 0
        self._xruns: list[int] = []
        self._errors_ms: list[tuple[int, float]] = []  # by the frame of each note

    def hear(self, rows: np.ndarray) -> None:
        for at in np.flatnonzero(rows[:, NOTES]):
            meant_ms = show.ms_of_beat(int(rows[at, NOTES]))
            error = abs(show.ms_of_sample(float(rows[at, 0])) - meant_ms)
            self._errors_ms.append((self.frame + int(at), error))
        self._xruns += (self.frame + np.flatnonzero(rows[:, XRUNS])).tolist()
        self.frame += len(rows)

    def verdicts(self, began: int, ended: int) -> Verdicts:
        """Between two frames. Silence reads as a place before the loop, and so as astray."""
        errors = [(frame, error) for frame, error in self._errors_ms if frame < ended]
        good = [frame for frame, error in errors if frame > began and error <= MOST_ERROR_MS]
        first, end = max(pairwise([began, *good, ended]), key=lambda pair: pair[1] - pair[0])
        astray, during = (end - first) / RATE, sum(first < each < end for each in self._xruns)
        last_round = ended - RATE * show.LOOP_MS // 1000
        last = statistics.median([ms for frame, ms in errors if frame > last_round] or [np.inf])
        return {
            f"sound in place at {len(good):,} of {len(errors):,} notes, through "
            f"{len(self._xruns)} xruns; at most {astray:.1f} s astray or silent, with {during} "
            "of them": astray < MOST_ASTRAY_SECONDS,
            f"sound {last:.3f} ms from the notes in the last round": last <= MOST_ERROR_MS,
        }
