"""What a mixer is told to play: decoded samples, and where, how fast and how loud."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

CHUNK = 4096  # samples are decoded and handed over in pieces of this length
NEVER = 2**62
RAMP_SECONDS = 0.005

CEILING = 10 ** (-1 / 20)
LOOKAHEAD_SECONDS = 0.001
HOLD_SECONDS = 0.025  # half a cycle of the lowest bass, which would otherwise be distorted
RELEASE_SECONDS = 0.25  # from silence back to full gain

_TAPS = 64
_PHASES = 512
_KAISER_BETA = 11  # for about 105 dB of rejection
_WIDTH_STEPS = 32
_WIDEST = 32


class Ramp(NamedTuple):
    """A level that moves in a line between two frames. The gain is its square, as on a synth."""

    first: float
    last: float
    start: float
    end: float


class Voice(NamedTuple):
    """Channels that play together from frame `first` to just before `last`."""

    first: int
    last: int
    sample: float  # at `first`
    step: float  # samples for each frame; at exactly 1 they are copied
    gains: Samples  # a row for each of the card's channels, a column for each of the voice's
    ramps: tuple[Ramp, ...] = ()  # at most four
    rises: bool = False  # it lasts RAMP_SECONDS, over which it comes up from silence
    first_chunk: int = 0
    chunks: Sequence[Samples] = ()  # each with a row of CHUNK samples for each channel

    def sample_at(self, frame: int) -> float:
        return self.sample + (frame - self.first) * self.step


class VoiceList(NamedTuple):
    voices: Sequence[Voice]
    same_until: int  # before this frame it sounds as the list before it did
    until: int  # nothing is decoded beyond this frame
    limited_with: tuple[int, ...] = ()  # for each channel, the first of those limited as one


class Mixer(Protocol):
    """Frames count from the first that the card took."""

    rate: int
    channels: int

    @property
    def taken(self) -> int: ...

    def play(self, voices: VoiceList) -> None: ...

    def set_gains(self, gains: Sequence[Samples]) -> None:
        """New ones, from now on, for each voice of the latest list."""


@cache
def rising(rate: int) -> Samples:
    """The gains of a ramp, from 0 to just under 1."""
    turns = np.linspace(0, np.pi / 2, round(rate * RAMP_SECONDS), endpoint=False)
    gains: Samples = (np.sin(turns) ** 2).astype(np.float32)
    return gains


def gain_at(ramps: Sequence[Ramp], frames: Any) -> Any:
    gain = 1.0
    for first, last, start, end in ramps:
        gain = gain * np.interp(frames, (first, last), (start, end)) ** 2
    return gain


def reach_of(step: float) -> int:
    """How many samples to each side of its place a frame is made from."""
    return 0 if step == 1 else kernels_for(step).shape[1] // 2 + 1


def kernels_for(step: float) -> Samples:
    """A windowed sinc for each phase and one more, widened so that nothing folds back."""
    width = math.ceil(min(step, _WIDEST) * _WIDTH_STEPS - 0.5)
    return _kernels(max(width, _WIDTH_STEPS))


@lru_cache(maxsize=16)
def _kernels(width_steps: int) -> Samples:
    width = width_steps / _WIDTH_STEPS
    half, phases = 4 * math.ceil(_TAPS * width / 8), math.ceil(_PHASES / width)
    distances = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distances / half) ** 2))
    kernels = np.sinc(distances / width) * window
    result: Samples = (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)
    return result


def resampled(voice: Voice, first: int, count: int, gains: Samples | None = None) -> Samples:
    """Those frames of each of the voice's channels, or of their sums by `gains`."""
    sample = voice.sample_at(first)
    whole, reach = math.floor(sample), max(reach_of(voice.step) - 1, 0)
    places = sample - whole + np.arange(count) * voice.step
    samples = _joined(voice, whole - max(reach - 1, 0), int(places[-1]) + max(2 * reach, 1))
    if gains is not None:
        samples = gains @ samples
    if not reach:
        return samples
    kernels = kernels_for(voice.step)
    exact = places * (len(kernels) - 1)
    starts, phases = np.divmod(exact.astype(np.intp), len(kernels) - 1)
    below, between = kernels[phases], (exact % 1).astype(np.float32)[:, None]
    weights = below + (kernels[phases + 1] - below) * between
    windows = np.lib.stride_tricks.sliding_window_view(samples, 2 * reach, axis=1)
    result: Samples = np.einsum(
        "cft,ft->cf", windows[:, starts.clip(0, windows.shape[1] - 1)], weights
    )
    return result


def _joined(voice: Voice, first: int, count: int) -> Samples:
    samples = np.zeros((voice.gains.shape[1], count), np.float32)
    for number, chunk in enumerate(voice.chunks, voice.first_chunk):
        if -CHUNK < (at := number * CHUNK - first) < count:
            part = chunk[:, max(-at, 0) : count - at]
            samples[:, max(at, 0) : max(at, 0) + part.shape[1]] = part
    return samples
