"""The sound as a function of the card's frames, so that any part can be planned again.

Its rules:

1. At the usual rate, samples are copied as they are.
2. Whatever starts or ends does so along a ramp *before* its instant, so an attack is never dulled.
3. A take that goes on where another ends has no ramp, nor has a seam that is smooth as it is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from devices.audio.voices import (
    CHUNK,
    NEVER,
    Ramp,
    Samples,
    Voice,
    gain_at,
    reach_of,
    resampled,
    rising,
)
from sequencer.audio.matrix import Matrix
from sequencer.audio.sources import Source

_SAME_PLACE = 0.02  # of a sample
_SAME_SPEED = 0.01  # a follower changes it a little with every plan
_SAME_GAIN = 1e-4
_SEAM_FRAMES = 32
_MOST_JUDGED = 16


@dataclass(eq=False)
class Take:
    """A source that plays from frame `first`, where it is at `sample`, to just before `last`.

    `heard` has 1 for each of the source's channels, or 0 if it is muted. `lead_in` and `lead_out`
    are the parts of that which come and go along a ramp.
    """

    source: Source
    matrix: Matrix
    heard: Samples
    first: int
    last: int
    sample: float
    step: float = 1.0
    fades: tuple[Ramp, ...] = ()
    lead_in: Samples = field(init=False)
    lead_out: Samples = field(init=False)

    def __post_init__(self) -> None:
        self.lead_in = self.lead_out = self.heard

    def sample_at(self, frame: int) -> float:
        return self.sample + (frame - self.first) * self.step

    def start_at(self, frame: int) -> None:
        self.sample, self.first = self.sample_at(frame), frame

    def is_like(self, other: "Take", frame: int) -> bool:
        return (
            (self.source, self.matrix) == (other.source, other.matrix)
            and abs(self.sample_at(frame) - other.sample_at(frame)) < _SAME_PLACE
            and abs(self.step / other.step - 1) < _SAME_SPEED
            and abs(gain_at(self.fades, frame) - gain_at(other.fades, frame)) < _SAME_GAIN
        )

    def chunks_for(self, first: int, last: int) -> range:
        reach = reach_of(self.step)
        start, end = self.sample_at(first) - reach, self.sample_at(last) + reach
        return range(int(start // CHUNK), int(end // CHUNK) + 1 if first < last else -NEVER)

    def voice(self, first: int, last: int, part: Samples, *, rises: bool = False) -> Voice:
        """With as many of its chunks as have been made."""
        made, numbers = self.source.chunks, self.chunks_for(first, last)
        chunks = [made[each] for each in takewhile(made.__contains__, numbers)]
        gains, ramps = self.matrix.gains * part, self.fades + self.matrix.ramps
        place = first, last, self.sample_at(first), self.step
        return Voice(*place, gains, ramps, rises, numbers.start, chunks)


class Mix:
    def __init__(self, rate: int) -> None:
        self.ramp = len(rising(rate))
        self.takes: list[Take] = []
        self._seams: list[tuple[Take, Take]] = []  # to be judged once their samples are there
        self._judged: dict[object, tuple[Samples, Samples]] = {}
        self._voiced: list[tuple[Matrix, Samples]] = []
        self._margin = self.ramp + _SEAM_FRAMES

    def replace_from(self, frame: int, takes: list[Take]) -> None:
        """Nothing changes before `frame - ramp`."""
        self.takes = [each for each in self.takes if each.first < frame]
        self._seams = [(old, new) for old, new in self._seams if new.first < frame]
        ending: dict[int, list[Take]] = {}
        for old in self.takes:
            if old.last >= frame:
                old.last, old.lead_out = frame, old.heard
                ending.setdefault(frame, []).append(old)
        unjoined = []
        for new in sorted((each for each in takes if each.last > frame), key=lambda it: it.first):
            new.start_at(max(new.first, frame))
            if new.first < new.last:
                if (take := self._join(ending.get(new.first, []), new)) is None:
                    unjoined.append(take := new)
                ending.setdefault(take.last, []).append(take)
                if take is new:
                    self.takes.append(new)
        for new in unjoined:
            olds = ending.get(new.first, [])
            self._seams += [
                (old, new) for old in [it for it in olds if it.source is new.source] or olds
            ]

    def forget_before(self, frame: int) -> None:
        self.takes = [each for each in self.takes if each.last >= frame]
        self._seams = [(old, new) for old, new in self._seams if old.last >= frame]
        if not self.takes:
            self._judged.clear()

    def needs(self, first: int, last: int) -> Iterator[tuple[Take, range]]:
        """The chunks that it takes to mix those frames."""
        for take in self.takes:
            start = max(take.first, first) - self._margin
            yield take, take.chunks_for(start, min(take.last, last + self.ramp) + _SEAM_FRAMES)

    def first_missing(self, first: int, last: int) -> tuple[int, Source, range] | None:
        """The run of chunks that is lacked soonest, and the frame from which it is."""
        lacking = []
        for take, numbers in self.needs(first, last):
            made = take.source.chunks
            number = next((each for each in numbers if each not in made), None)
            if number is not None:
                end = next(filter(made.__contains__, range(number, numbers.stop)), numbers.stop)
                sample = number * CHUNK - reach_of(take.step)
                frame = take.first + math.floor((sample - take.sample) / take.step)
                frame = max(min(frame, take.last), take.first) - self._margin
                lacking.append((frame, take.source, range(number, end)))
        return min(lacking, key=lambda each: each[0], default=None)

    def voices(self, first: int, last: int) -> list[Voice]:
        """For frames of which no chunk is missing."""
        for old, new in self._seams:
            if new.first - self.ramp < last:
                self._judge(old, new)
        self._seams = [each for each in self._seams if each[1].first - self.ramp >= last]
        voices, self._voiced = [], []
        for take in self.takes:
            if (start := max(take.first, first)) < (end := min(take.last, last)):
                voices.append(take.voice(start, end, take.heard))
                self._voiced.append((take.matrix, take.heard))
            # A lead-out is the same sound upside down, which rises until the two cancel.
            for edge, part in ((take.first, take.lead_in), (take.last, -take.lead_out)):
                if first < edge < last + self.ramp and part.any():
                    voices.append(take.voice(edge - self.ramp, edge, part, rises=True))
                    self._voiced.append((take.matrix, part))
        return voices

    def gains(self) -> list[Samples]:
        """Those of the latest `voices`, as the faders now stand."""
        return [matrix.gains * part for matrix, part in self._voiced]

    def _judge(self, old: Take, new: Take) -> None:
        """A short loop has the same seam many times over, in every plan."""
        frame = new.first
        gains = [round(gain_at(each.fades, frame) / _SAME_GAIN) for each in (old, new)]
        if abs(gains[0] - gains[1]) > 1:
            return
        places = [
            (it.source, it.matrix, round(it.sample_at(frame)), round(it.step, 2))
            for it in (old, new)
        ]
        key = *places, old.lead_out.tobytes(), new.lead_in.tobytes()
        if key not in self._judged:
            if len(self._judged) >= _MOST_JUDGED:
                self._judged.clear()
            self._judged[key] = _without_smooth_channels(old, new)
        old.lead_out, new.lead_in = self._judged[key]

    def _join(self, ending: list[Take], new: Take) -> Take | None:
        """If it goes on from one that is ending, return the take that plays it."""
        old = next((each for each in ending if new.is_like(each, new.first)), None)
        if old is None:
            return None
        ending.remove(old)
        change = new.heard - old.heard
        if (old.step, old.fades) == (new.step, new.fades) and not change.any():
            old.last = new.last
            return old
        new.lead_in, old.lead_out = change, np.zeros_like(old.heard)
        return new


def _without_smooth_channels(old: Take, new: Take) -> tuple[Samples, Samples]:
    """The two leads. A smooth seam bends the wave no more sharply than the sound beside it."""
    count, frame = _SEAM_FRAMES, new.first
    lead_out, lead_in = old.lead_out.copy(), new.lead_in.copy()
    voices = (
        old.voice(frame - count, frame, old.lead_out),
        new.voice(frame, frame + count, new.lead_in),
    )
    if not (pairs := _on_the_same_outputs(*(each.gains for each in voices))):
        return lead_out, lead_in
    rows = np.array(pairs).T
    sides = [
        (resampled(voice, voice.first, count) * voice.gains.max(axis=0)[:, None])[chosen]
        for voice, chosen in zip(voices, rows, strict=True)
    ]
    bends = np.abs(np.diff(np.concatenate(sides, axis=1), 2))
    beside = np.maximum(bends[:, : count - 2].max(axis=1), bends[:, count:].max(axis=1))
    smooth = rows[:, bends[:, count - 2 : count].max(axis=1) <= 2 * beside + 1e-4]
    lead_out[smooth[0]] = lead_in[smooth[1]] = 0
    return lead_out, lead_in


def _on_the_same_outputs(old: Samples, new: Samples) -> list[tuple[int, int]]:
    """Pairs the columns of two matrices, in order."""
    if np.array_equal(old != 0, new != 0):
        return [(each, each) for each in np.flatnonzero(old.any(axis=0)).tolist()]
    waiting: dict[bytes, list[int]] = {}
    for number, outputs in enumerate(old.T != 0):
        if outputs.any():
            waiting.setdefault(outputs.tobytes(), []).append(number)
    found = ((waiting.get(outputs.tobytes()), number) for number, outputs in enumerate(new.T != 0))
    return [(olds.pop(0), number) for olds, number in found if olds]
