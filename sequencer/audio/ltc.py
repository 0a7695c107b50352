"""LTC as marks to follow."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from devices.audio.libltc import Decoder, Frame
from devices.audio.voices import Samples
from sequencer.model.errors import PositionError
from sequencer.model.timecode import FrameRate, Timecode

_REPEATS_TO_STAND = 2  # one wrong bit could make a frame look like the one before
_UNFLAGGED = (FrameRate.FPS_24, FrameRate.FPS_25, FrameRate.FPS_30)


class Mark(NamedTuple):
    time_ns: int
    rate: FrameRate
    sample: int | None  # at which the leader passed it; None if it stands there

    def goes_on_from(self, last: "Mark") -> bool:
        if self.sample is None or last.sample is None or self.rate is not last.rate:
            return False
        return self.rate.frame_at(self.time_ns) == self.rate.frame_at(last.time_ns) + 1


def thinned(marks: list[Mark]) -> list[Mark]:
    """Less those that the next one only goes on from."""
    return [each for each, later in pairwise(marks) if not later.goes_on_from(each)] + marks[-1:]


class LtcReader:
    """LTC has no checksum, so a frame counts only if it follows the one before.

    A pause or a jump thus takes two frames to show. So while `is_in_step`, reading only every
    other frame delays neither.
    """

    def __init__(self, rate: int) -> None:
        self._rate, self._decoder = rate, Decoder(rate)
        self._last: Timecode | None = None
        self._repeats = 0
        self.is_in_step = False  # the last read ended with a frame that followed the one before

    def read(self, samples: Samples, first: int, fps: FrameRate | None) -> Iterator[Mark]:
        """One for the end of each frame, and one when the leader pauses by repeating a frame."""
        self.is_in_step = False
        for frame in self._decoder.decode(samples, first):
            last, rate = self._last, fps or self._rate_of(frame)
            try:
                code = self._last = Timecode(*frame.label, rate)
            except PositionError:
                self._last, self.is_in_step = None, False
                continue
            step = (
                (code.frame - last.frame) % rate.frames_a_day if last and last.rate is rate else -1
            )
            self._repeats = self._repeats + 1 if step == 0 else 0
            self.is_in_step = step == 1
            if step == 1 or self._repeats == _REPEATS_TO_STAND:
                yield Mark(rate.time_at(code.frame + 1), rate, frame.end if step else None)

    def _rate_of(self, frame: Frame) -> FrameRate:
        if frame.drops:
            return FrameRate.FPS_29_97_DROP
        a_second = self._rate / max(frame.end - frame.start, 1)
        return min(_UNFLAGGED, key=lambda each: abs(each.nominal - a_second))
