"""LTC as marks to follow."""

from collections.abc import Iterator

from devices.audio.libltc import Decoder, Frame
from devices.audio.voices import Samples
from sequencer.model.errors import PositionError
from sequencer.model.timecode import FrameRate, Timecode

_UNFLAGGED = (FrameRate.FPS_24, FrameRate.FPS_25, FrameRate.FPS_30)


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
