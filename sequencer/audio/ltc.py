"""LTC as marks to follow."""

from collections.abc import Iterator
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


class Thinning:
    """Passes on every other steady mark, which is enough to keep the pace by at half the cost.

    A pause or a jump never waits, and a mark waits only until the next is due.
    """

    def __init__(self) -> None:
        self._last: Mark | None = None
        self._held: list[Mark] = []

    def take(self, marks: list[Mark], *, is_steady: bool) -> list[Mark]:
        """Call it whenever a mark is due, with those that came. Return those to pass on."""
        last, held, self._held = self._last, self._held, []
        self._last = marks[-1] if marks else last
        if not (is_steady and last and len(marks) == 1 and marks[0].goes_on_from(last)):
            return held + marks
        if held:
            return marks
        self._held = marks
        return []


class LtcReader:
    """LTC has no checksum, so a frame counts only if it follows the one before."""

    def __init__(self, rate: int) -> None:
        self._rate, self._decoder = rate, Decoder(rate)
        self._last: Timecode | None = None
        self._repeats = 0

    def read(self, samples: Samples, first: int, fps: FrameRate | None) -> Iterator[Mark]:
        """One for the end of each frame, and one when the leader pauses by repeating a frame."""
        for frame in self._decoder.decode(samples, first):
            last, rate = self._last, fps or self._rate_of(frame)
            try:
                code = self._last = Timecode(*frame.label, rate)
            except PositionError:
                self._last = None
                continue
            step = (
                (code.frame - last.frame) % rate.frames_a_day if last and last.rate is rate else -1
            )
            self._repeats = self._repeats + 1 if step == 0 else 0
            if step == 1 or self._repeats == _REPEATS_TO_STAND:
                yield Mark(rate.time_at(code.frame + 1), rate, frame.end if step else None)

    def _rate_of(self, frame: Frame) -> FrameRate:
        if frame.drops:
            return FrameRate.FPS_29_97_DROP
        a_second = self._rate / max(frame.end - frame.start, 1)
        return min(_UNFLAGGED, key=lambda each: abs(each.nominal - a_second))
