"""Reads WAV, FLAC and MP3, a part at a time."""

import os

import numpy as np
import soundfile
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # a row for each frame

_MP3_RUN_UP = 12 * 1152  # a frame may lean on the bits of those before it


class _Unseeking(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile would seek after every read, which costs FLAC time and MP3 the next frame."""

    def seekable(self) -> bool:
        return False


class AudioFile:
    """Every failure is an OSError that prints as its cause."""

    def __init__(self, path: str | bytes) -> None:
        try:
            self._file = _Unseeking(os.fsencode(path))
        except soundfile.LibsndfileError as error:
            raise OSError(f"it cannot be read as audio: {error.error_string}") from None
        self.rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.frames: int = self._file.frames
        self._run_up = _MP3_RUN_UP if self._file.format == "MP3" else 0
        self._next: int | None = 0

    @property
    def is_cut_short(self) -> bool:
        """Whether a WAV's header promises more than there is, which libsndfile only logs."""
        lines = self._file.extra_info.splitlines()
        return any(line.startswith("data") and "should be" in line for line in lines)

    def read(self, first: int, count: int) -> Samples:
        """Fewer at the end of the file."""
        if first >= self.frames:
            return np.zeros((0, self.channels), np.float32)
        expected, self._next = self._next, None
        try:
            if expected is None or not 0 <= (early := first - expected) <= self._run_up:
                self._file.seek(first - (early := min(self._run_up, first)))
            samples: Samples = self._file.read(early + count, "float32", always_2d=True)[early:]
        except soundfile.LibsndfileError as error:
            place = f"{first / self.rate:.1f} s"
            raise OSError(f"it is damaged after {place}: {error.error_string}") from None
        self._next = first + len(samples)
        return samples

    def close(self) -> None:
        self._file.close()
