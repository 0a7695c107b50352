"""The first stage of the sound: samples at unity gain and at their own rate, made in chunks."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from devices.audio.files import AudioFile, DamageError
from devices.audio.libltc import Encoder
from devices.audio.voices import CHUNK, Samples, rising
from sequencer.model.position import SECOND
from sequencer.model.timecode import Timecode, parse_frame_rate
from sequencer.timeline.sounds import Sound

_LTC_LEVEL = np.float32(0.5)  # of libltc's own, which makes it -9 dBFS
_TONE_LEVEL = 10 ** (-30 / 20)


class Source(ABC):
    """Channels that keep in step. Each chunk has a row for each of them."""

    def __init__(self, channels: int, rate: float) -> None:
        self.channels, self.rate = channels, rate
        self.chunks: dict[int, Samples] = {}

    @abstractmethod
    def make(self, numbers: range, is_interrupted: Callable[[], bool]) -> bool:
        """Add the first of those to `chunks`, and the others too if that saves work.

        Return False if interrupted; the next call goes on.
        """

    def keep_only(self, numbers: set[int]) -> None:
        self.chunks = {number: self.chunks[number] for number in numbers & self.chunks.keys()}

    def close(self) -> None:
        self.chunks.clear()


class Beep(Source):
    def __init__(self, rate: int, *, accented: bool) -> None:
        super().__init__(1, rate)
        self.length = rate // 25
        self._pitch, self._level = (1760, 0.7) if accented else (1320, 0.45)

    def make(self, numbers: range, is_interrupted: Callable[[], bool]) -> bool:
        number = numbers.start
        seconds = (number * CHUNK + np.arange(CHUNK)).clip(0, self.length) / self.rate
        wave = np.sin(2 * np.pi * self._pitch * seconds) * (1 - seconds * 25) ** 3
        self.chunks[number] = (self._level * wave * (seconds < 1 / 25)).astype(np.float32)[None]
        return True


class Tone(Source):
    """An A, quiet enough for in-ear monitors that are turned up."""

    def __init__(self, rate: int) -> None:
        super().__init__(1, rate)

    def make(self, numbers: range, is_interrupted: Callable[[], bool]) -> bool:
        number = numbers.start
        seconds = (number * CHUNK + np.arange(CHUNK)) / self.rate
        wave = _TONE_LEVEL * np.sin(2 * np.pi * 440 * seconds)
        self.chunks[number] = wave.astype(np.float32)[None]
        return True


class LtcSource(Source):
    """Its first sample is midnight."""

    def __init__(self, fps: str, rate: int) -> None:
        super().__init__(1, rate)
        self._fps = parse_frame_rate(fps)
        self._frame_length = rate / self._fps.per_second
        self._encoder = Encoder(rate, self._fps.per_second, drops=self._fps.drops)

    def make(self, numbers: range, is_interrupted: Callable[[], bool]) -> bool:
        number = numbers.start
        fps, length, first = self._fps, self._frame_length, number * CHUNK
        frames, parts = range(first // length, (first + CHUNK) // length + 1), []
        for frame in frames:
            code = Timecode.of_frame(frame % fps.frames_a_day, fps)
            samples = self._encoder.encode((code.hours, code.minutes, code.seconds, code.frames))
            size = round((frame + 1) * length) - round(frame * length)
            parts.append(samples.take(np.arange(size), mode="clip"))
        skipped = first - round(frames[0] * length)
        self.chunks[number] = np.concatenate(parts)[None, skipped : skipped + CHUNK] * _LTC_LEVEL
        return True


class Stems(Source):
    """Those of a cue's files that have one rate. Sample 0 is the start of the cue."""

    def __init__(self, sounds: Sequence[Sound], complain: Callable[[str], None]) -> None:
        super().__init__(sum(each.channels for each in sounds), sounds[0].samples_a_second)
        edges = list(accumulate((each.channels for each in sounds), initial=0))
        self.sounds = sounds
        self.rows = [slice(*edges[number : number + 2]) for number in range(len(sounds))]
        self.incomplete: set[int] = set()  # chunks in which a file could not be read
        self._files = [_File(each, complain) for each in sounds]
        self._begun: tuple[range, Samples] | None = None  # the chunks that are being made
        self._files_done = 0  # how many files they have

    @property
    def problem(self) -> str | None:
        return next((each.problem for each in self._files if each.problem), None)

    def make(self, numbers: range, is_interrupted: Callable[[], bool]) -> bool:
        """File by file, since a decoder is quicker while its memory is still in the cache."""
        if not (self._begun and numbers.start in self._begun[0]):
            self._begun = numbers, np.empty((len(numbers), self.channels, CHUNK), np.float32)
            self._files_done = 0
            self.incomplete.difference_update(numbers)
        (numbers, chunks), done = self._begun, self._files_done
        for place in range(done, len(self._files)):
            if place > done and is_interrupted():  # a flood of plans must not starve it
                self._files_done = place
                return False
            unread = self._files[place].read_into(chunks[:, self.rows[place]], numbers)
            self.incomplete.update(unread)
        self.chunks.update(zip(numbers, chunks, strict=True))
        self._begun = None
        return not is_interrupted()

    def keep_only(self, numbers: set[int]) -> None:
        super().keep_only(numbers)
        self.incomplete &= numbers

    def close(self) -> None:
        super().close()
        for file in self._files:
            file.close()


class _File:
    """Silent while it cannot be read. It is opened afresh each time, until that works."""

    def __init__(self, sound: Sound, complain: Callable[[str], None]) -> None:
        self.problem: str | None = None
        self._sound, self._complain = sound, complain
        self._start = round(sound.start_ns * sound.samples_a_second / SECOND)
        self._file: AudioFile | None = None
        self._last: tuple[int, Samples] | None = None  # where the last read ended, and its levels
        self._stamp: tuple[int, int] | None = None

    def read_into(self, chunks: Samples, numbers: range) -> Sequence[int]:
        """Return the numbers of those that could not be read, and are silent."""
        first = numbers.start * CHUNK - self._start
        try:
            samples = self._read(first, len(numbers) * CHUNK)
        except OSError as error:
            if isinstance(error, DamageError) and len(numbers) > 1:  # so that the least is lost
                each = ((chunks[at : at + 1], numbers[at : at + 1]) for at in range(len(numbers)))
                return [number for alone in each for number in self.read_into(*alone)]
            problem = f"{self._sound.name}: {error.strerror or error}"
            if not self.problem:
                self._complain(problem)
            self.problem, chunks[:] = problem, 0
            if self._last and self._last[0] == first:  # a step to silence would be a click
                falling = rising(self._sound.rate)[::-1][:CHUNK]
                chunks[0, :, : len(falling)] = self._last[1][:, None] * falling
            return numbers
        if self.problem and first + len(samples) > 0:
            self.problem, ramp = None, rising(self._sound.rate)
            samples[: len(ramp)] *= ramp[:, None]
        self._last = first + len(samples), samples[-1].copy()
        chunks[:] = samples.reshape(len(numbers), CHUNK, -1).transpose(0, 2, 1)
        return ()

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None

    def _read(self, first: int, count: int) -> Samples:
        """A row for each frame, with silence before the start of the file and after its end."""
        if self.problem or not self._file:
            self._open()
        assert self._file
        before = min(max(-first, 0), count)
        samples = self._file.read(first + before, count - before)
        if len(samples) == count:
            return samples
        return np.pad(samples, ((before, count - before - len(samples)), (0, 0)))

    def _open(self) -> None:
        sound, status = self._sound, os.stat(self._sound.path)  # noqa: PTH116
        stamp = status.st_size, status.st_mtime_ns  # a drive that returns may have other inodes
        if self._stamp in (None, stamp):
            self.close()
            file = self._file = AudioFile(sound.path)
            if (file.rate, file.channels) == (sound.rate, sound.channels):
                self._stamp = stamp
                return
        raise OSError("it has changed since the cue was loaded")
