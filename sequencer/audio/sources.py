"""What can be mixed: anything that gives its samples from any place, at the card's rate."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import soxr

from devices.audio.files import AudioFile, Samples

CHUNK = 4096

_KEPT_SECONDS = 3  # what is mixed ahead at the fastest rate, and a loop's start
_RESAMPLER_REACH = 256  # samples of the slower rate
_PHASES = 4096
_HALF_TAPS = 12


class Source(ABC):
    """Made in chunks, of which the latest are kept. Silent before its start and after its end."""

    def __init__(self, channels: int, rate: int, chunk: int = CHUNK) -> None:
        self.channels, self.rate, self._chunk = channels, rate, chunk
        self._most = _KEPT_SECONDS * rate // chunk + 4
        self._chunks: dict[int, Samples] = {}

    @abstractmethod
    def _make(self, first: int, count: int) -> Samples:
        """Fewer at the end."""

    def close(self) -> None:
        self._chunks.clear()

    def read(self, first: int, count: int) -> Samples:
        samples, size = np.zeros((count, self.channels), np.float32), self._chunk
        for number in range(max(first, 0) // size, (first + count - 1) // size + 1):
            if (chunk := self._chunks.pop(number, None)) is None:
                chunk = self._make(number * size, size)
            self._chunks[number] = chunk
            if len(self._chunks) > self._most:
                del self._chunks[next(iter(self._chunks))]
            at = number * size - first
            part = chunk[max(-at, 0) : count - at]
            samples[max(at, 0) : max(at, 0) + len(part)] = part
        return samples

    def read_at_rate(self, first: float, count: int, rate: float) -> Samples:
        """Between its samples. soxr can vary its rate too, but cannot be sent to a place."""
        kernels = _kernels(max(math.ceil(rate * 8 - 0.25), 8))
        taps, whole = kernels.shape[1], math.floor(first)
        steps = np.rint((first - whole + np.arange(count) * rate) * _PHASES).astype(np.intp)
        places, phases = np.divmod(steps, _PHASES)
        samples = self.read(whole - taps // 2 + 1, int(places[-1]) + taps)
        windows = np.lib.stride_tricks.sliding_window_view(samples, (taps, self.channels))[:, 0]
        result: Samples = np.matmul(kernels[phases, None], windows[places])[:, 0]
        return result


@lru_cache(maxsize=8)
def _kernels(eighths: int) -> Samples:
    """A windowed sinc for each phase, widened by the rate so that nothing folds back."""
    half = math.ceil(_HALF_TAPS * eighths / 8)
    distances = np.arange(1 - half, half + 1) - np.arange(_PHASES)[:, None] / _PHASES
    turn = np.pi * distances / half
    kernels = np.sinc(distances * 8 / eighths) * (0.42 + np.cos(turn) / 2 + 0.08 * np.cos(2 * turn))
    result: Samples = (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)
    return result


class Silence(Source):
    def _make(self, first: int, count: int) -> Samples:
        return np.zeros((0, self.channels), np.float32)


class Beep(Source):
    def __init__(self, rate: int, *, accented: bool) -> None:
        super().__init__(1, rate)
        self.length = rate // 25
        seconds = np.arange(self.length)[:, None] / rate
        pitch, level = (1760, 0.7) if accented else (1320, 0.45)
        wave = np.sin(2 * np.pi * pitch * seconds) * (1 - seconds * 25) ** 3
        self._samples: Samples = (level * wave).astype(np.float32)

    def _make(self, first: int, count: int) -> Samples:
        return self._samples[first : first + count]


class _Decoded(Source):
    def __init__(self, file: AudioFile, complain: Callable[[OSError], None]) -> None:
        super().__init__(file.channels, file.rate)
        self._file, self._complain = file, complain

    def close(self) -> None:
        self._file.close()

    def _make(self, first: int, count: int) -> Samples:
        try:
            samples = self._file.read(first, count)
        except OSError as error:
            self._complain(error)
            return np.zeros((0, self.channels), np.float32)
        return samples if np.isfinite(samples).all() else np.nan_to_num(samples, posinf=0, neginf=0)


class _Resampled(Source):
    """Chunks begin where samples of the two rates coincide, so each can be made alone."""

    def __init__(self, source: Source, rate: int) -> None:
        step = rate // math.gcd(rate, source.rate)
        super().__init__(source.channels, rate, math.ceil(2 * CHUNK / step) * step)
        self._source = source
        self._margin = math.ceil(_RESAMPLER_REACH * max(rate / source.rate, 1) / step) * step

    def close(self) -> None:
        self._source.close()

    def _make(self, first: int, count: int) -> Samples:
        source, margin = self._source, self._margin
        start, length = (n * source.rate // self.rate for n in (first - margin, count + 2 * margin))
        samples: Samples = soxr.resample(source.read(start, length), source.rate, self.rate)
        return samples[margin : margin + count]


def open_file(path: bytes, rate: int, complain: Callable[[OSError], None]) -> Source:
    """A file that cannot be read is silent."""
    try:
        source = _Decoded(AudioFile(path), complain)
    except OSError as error:
        complain(error)
        return Silence(1, rate)
    return source if source.rate == rate else _Resampled(source, rate)
