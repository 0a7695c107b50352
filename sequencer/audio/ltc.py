"""LTC as a source to mix, and as marks to follow."""

from collections.abc import Iterator

import numpy as np

from devices.audio.files import Samples
from devices.audio.libltc import Decoder, Encoder, Frame
from sequencer.audio.sources import Source
from sequencer.model.errors import PositionError
from sequencer.model.timecode import FrameRate, Timecode, parse_frame_rate

_LEVEL = 0.5  # of libltc's own, which makes it -9 dBFS
_UNFLAGGED = (FrameRate.FPS_24, FrameRate.FPS_25, FrameRate.FPS_30)


class LtcSource(Source):
    """Its first sample is midnight."""

    def __init__(self, fps: str, rate: int) -> None:
        super().__init__(1, rate)
        self._fps = parse_frame_rate(fps)
        self._encoder = Encoder(rate, self._fps.per_second, drops=self._fps.drops)

    def close(self) -> None:
        self._encoder.close()

    def _make(self, first: int, count: int) -> Samples:
        fps, length = self._fps, self.rate / self._fps.per_second
        numbers, parts = range(first // length, (first + count) // length + 1), []
        for number in numbers:
            code = Timecode.of_frame(number % fps.frames_a_day, fps)
            samples = self._encoder.encode((code.hours, code.minutes, code.seconds, code.frames))
            size = round((number + 1) * length) - round(number * length)
            parts.append(samples.take(np.arange(size), mode="clip"))
        skipped = first - round(numbers[0] * length)
        return np.concatenate(parts)[skipped : skipped + count, None] * np.float32(_LEVEL)


class LtcReader:
    """LTC has no checksum, so a frame counts only if it follows the one before."""

    def __init__(self, rate: int) -> None:
        self._rate, self._decoder = rate, Decoder(rate)
        self._last: Timecode | None = None

    def read(
        self, samples: Samples, first: int, fps: FrameRate | None
    ) -> Iterator[tuple[int, FrameRate, int]]:
        """At the end of each frame: the time that it stands for, the rate, and the sample."""
        for frame in self._decoder.decode(samples, first):
            last, rate = self._last, fps or self._rate_of(frame)
            try:
                code = self._last = Timecode(*frame.label, rate)
            except PositionError:
                self._last = None
                continue
            if last and last.rate is rate and (last.frame + 1) % rate.frames_a_day == code.frame:
                yield rate.time_at(code.frame + 1), rate, frame.end

    def _rate_of(self, frame: Frame) -> FrameRate:
        if frame.drops:
            return FrameRate.FPS_29_97_DROP
        a_second = self._rate / max(frame.end - frame.start, 1)
        return min(_UNFLAGGED, key=lambda each: abs(each.nominal - a_second))
