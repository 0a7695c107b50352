"""The sound as a function of the card's frames, so that any part can be mixed again.

Its rules:

1. At the usual rate, samples are copied as they are.
2. Whatever starts or ends does so along a ramp *before* its instant, so an attack is never dulled.
3. A take that goes on where another ends has no ramp, nor has a seam that is smooth as it is.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from devices.audio.files import Samples
from sequencer.audio.sources import Source

RAMP_SECONDS = 0.005

_SAME_PLACE = 0.02  # of a sample
_SAME_GAIN = 1e-4
_SEAM_SAMPLES = 32


@dataclass(eq=False)
class Take:
    """A source that plays from frame `first`, where it is at `sample`, to just before `last`."""

    source: Source
    wires: tuple[tuple[int, int], ...]
    gain: float
    first: int
    last: int
    sample: float
    rate: float = 1.0
    fade: tuple[float, float] | None = None  # the frames of full gain and of none
    ramps_in: bool = True
    ramps_out: bool = True

    def sample_at(self, frame: int) -> float:
        return self.sample + (frame - self.first) * self.rate

    def start_at(self, frame: int) -> None:
        self.sample, self.first = self.sample_at(frame), frame

    def faded(self, frames: Any) -> Any:
        """Squared, which is how a synth takes the volume that the same fade sends it."""
        if self.fade is None:
            return 1.0
        full, nil = self.fade
        return np.clip((nil - frames) / max(nil - full, 1), 0, 1) ** 2

    def is_like(self, other: "Take", frame: int) -> bool:
        return (
            (self.source, self.gain) == (other.source, other.gain)
            and abs(self.sample_at(frame) - other.sample_at(frame)) < _SAME_PLACE
            and abs(self.faded(frame) - other.faded(frame)) < _SAME_GAIN
        )

    def read(self, first: int, count: int) -> Samples:
        if self.rate == 1:
            return self.source.read(round(self.sample_at(first)), count)
        return self.source.read_at_rate(self.sample_at(first), count, self.rate)


class Mix:
    def __init__(self, channels: int, rate: int) -> None:
        self.ramp = round(rate * RAMP_SECONDS)
        self.takes: list[Take] = []
        self._channels = channels

    def replace_from(self, frame: int, takes: list[Take]) -> None:
        """Nothing changes before `frame - ramp`."""
        self.takes = [each for each in self.takes if each.first < frame]
        ending: dict[tuple[int, object], list[Take]] = {}
        for old in self.takes:
            if old.last >= frame:
                old.last, old.ramps_out = frame, True
                ending.setdefault((frame, old.wires), []).append(old)
        for new in sorted((each for each in takes if each.last > frame), key=lambda it: it.first):
            new.start_at(max(new.first, frame))
            if new.first < new.last:
                self._join(ending.get((new.first, new.wires), []), new)
                ending.setdefault((new.last, new.wires), []).append(new)
                self.takes.append(new)

    def forget_before(self, frame: int) -> None:
        self.takes = [each for each in self.takes if each.last >= frame]

    def render(self, first: int, count: int) -> Samples:
        mixed = np.zeros((count, self._channels), np.float32)
        for take in self.takes:
            start = max(take.first - self.ramp * take.ramps_in, first)
            if (end := min(take.last, first + count)) > start:
                samples = take.read(start, end - start)
                samples *= self._gains(take, start, end)
                for source, channel in take.wires:
                    mixed[start - first : end - first, channel] += samples[:, source]
        return mixed.clip(-1, 1, out=mixed)

    def _join(self, ending: list[Take], new: Take) -> None:
        frames = new.first - self.ramp, new.first
        for old in ending:
            if all(new.is_like(old, frame) for frame in frames):
                new.start_at(old.first)
                new.ramps_in = old.ramps_in
                ending.remove(old)
                self.takes.remove(old)
                return
        # Of several files on the same channels, each is the sequel to itself or else to the first.
        old = next((each for each in ending if each.source is new.source), next(iter(ending), new))
        if old is not new and old.fade == new.fade and _is_smooth(old, new):
            old.ramps_out = new.ramps_in = False
            ending.remove(old)

    def _gains(self, take: Take, start: int, end: int) -> Samples | float:
        rises = take.ramps_in and start < take.first
        falls = take.ramps_out and end > take.last - self.ramp
        if not (rises or falls or take.fade):
            return take.gain
        frames, gains = np.arange(start, end), np.full(end - start, take.gain, np.float32)
        if rises:
            gains *= rising(self.ramp).take(frames - take.first + self.ramp, mode="clip")
        if falls:
            gains *= 1 - rising(self.ramp).take(frames - take.last + self.ramp, mode="clip")
        gains *= take.faded(frames)
        return gains[:, None]


@cache
def rising(length: int) -> Samples:
    """From 0 to 1, in one more than `length` values."""
    gains: Samples = (np.sin(np.linspace(0, np.pi / 2, length + 1)) ** 2).astype(np.float32)
    return gains


def _is_smooth(old: Take, new: Take) -> bool:
    """Whether the seam bends the wave no more sharply than the sound itself does beside it."""
    count = _SEAM_SAMPLES
    before, after = old.read(old.last - count, count), new.read(new.first, count)
    if before.shape != after.shape:
        return False
    bends = np.abs(np.diff(np.concatenate([before * old.gain, after * new.gain]), 2, axis=0))
    beside = np.maximum(bends[: count - 2].max(axis=0), bends[count:].max(axis=0))
    return bool((bends[count - 2 : count].max(axis=0) <= 2 * beside + 1e-4).all())
