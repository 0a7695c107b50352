"""Reads WAV, FLAC and MP3, a part at a time."""

import os
from bisect import bisect_left
from contextlib import suppress
from functools import cached_property

import numpy as np
import soundfile
from numpy.typing import NDArray

from devices.audio import mp3

Samples = NDArray[np.float32]  # a row for each frame

_MP3_RUN_UP = 12 * 1152  # a frame may lean on the bits of those before it


class _Unseeking(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile would seek after every read, which costs FLAC time and MP3 the next frame."""

    def seekable(self) -> bool:
        return False


class AudioFile:
    """Every failure is an OSError that prints as its cause."""

    def __init__(self, path: str | bytes) -> None:
        path = os.fsencode(path)
        self._overstated: mp3.OverstatedFile | None = None
        try:
            self._file = _Unseeking(path)
            self._is_mp3 = self._file.format == "MP3"
            if self._is_mp3 and not mp3.states_its_length(path):
                self._file.close()
                self._overstated = mp3.OverstatedFile(path)
                self._file = _Unseeking(self._overstated)
        except soundfile.LibsndfileError as error:
            raise OSError(f"it cannot be read as audio: {error.error_string}") from None
        self.rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self._most_frames: int = self._file.frames
        self._run_up = _MP3_RUN_UP if self._is_mp3 else 0
        self._next: int | None = 0

    @cached_property
    def frames(self) -> int:
        """An MP3's are found by looking for the end of its sound."""
        most = self._most_frames
        if not self._is_mp3 or not self._has_ended_at(max(most - 1, 0)):
            return most
        return bisect_left(range(most), True, key=self._has_ended_at)

    @property
    def is_cut_short(self) -> bool:
        """Whether its header promises more than there is. Of a WAV, libsndfile only logs that."""
        if self._is_mp3:
            return not self._overstated and self.frames < self._most_frames
        lines = self._file.extra_info.splitlines()
        return any(line.startswith("data") and "should be" in line for line in lines)

    def read(self, first: int, count: int) -> Samples:
        """Fewer at the end of the file."""
        if first >= self._most_frames:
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
        if self._overstated:
            self._overstated.close()

    def _has_ended_at(self, frame: int) -> bool:
        with suppress(OSError):  # damage is not the end, and is reported when it is read
            return not len(self.read(frame, 1))
        return False
