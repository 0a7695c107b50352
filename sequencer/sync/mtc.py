"""MIDI Time Code on the wire.

Full frame      F0 7F device 01 01 hr mn sc fr F7
Quarter frame   F1 0nnndddd, where piece n of eight holds a nibble of fr, sc, mn, hr, low first

Eight pieces take two frames, and spell the frame on which the first of them was sent.
"""

from functools import lru_cache
from typing import NamedTuple

from sequencer.model.errors import PositionError
from sequencer.model.position import SECOND
from sequencer.model.timecode import FrameRate, Timecode
from sequencer.sync.reports import Located, Moved, Report
from sequencer.timeline.clip import Clip

QUARTERS = 4
PIECES = 8

_QUARTER_FRAME = 0xF1
_LONGEST_INTERVAL_NS = 60_000_000  # eight pieces could have gone missing in a longer one


def full_frame(timecode: Timecode) -> bytes:
    return b"\xf0\x7f\x7f\x01\x01" + timecode.to_bytes() + b"\xf7"


def quarter_frames(timecode: Timecode) -> list[bytes]:
    nibbles = (half for byte in timecode.to_bytes()[::-1] for half in (byte & 0x0F, byte >> 4))
    return [bytes((_QUARTER_FRAME, piece << 4 | half)) for piece, half in enumerate(nibbles)]


@lru_cache(maxsize=256)
def time_of_label(label: Timecode, rate: FrameRate) -> int:
    """When that label comes at another rate, or the nearest label that the rate has."""
    frames = min(label.frames, rate.nominal - 1)
    if rate.drops and label.minutes % 10 and not label.seconds:
        frames = max(frames, 2)
    return Timecode(label.hours, label.minutes, label.seconds, frames, rate).time_ns


def offset_of(clip: Clip, rate: FrameRate) -> int:
    """Timecode less position, in nanoseconds."""
    label = clip.spec.excerpt.timecode
    return time_of_label(label, rate) - clip.start_ns if label else 0


class TimeMark(NamedTuple):
    """A time of day, so it comes round again at midnight."""

    time_ns: int
    rate: FrameRate

    def position_in(self, clip: Clip) -> int:
        """On the day that puts it nearest to the clip."""
        day = self.rate.day_ns
        earliest = clip.start_ns - max((day - (clip.end_ns - clip.start_ns)) // 2, SECOND)
        return earliest + (self.time_ns - offset_of(clip, self.rate) - earliest) % day

    def later(self, by_ns: int) -> "TimeMark":
        return TimeMark((self.time_ns + by_ns) % self.rate.day_ns, self.rate)

    def is_after(self, label: Timecode) -> bool:
        """By less than twelve hours."""
        day = self.rate.day_ns
        return (self.time_ns - time_of_label(label, self.rate)) % day < day // 2


class MtcReader:
    """Once it knows the time, it counts quarter frames and checks the count every eighth.

    `fps` overrules the rate that the messages name. `problem` says what is amiss with them.
    """

    def __init__(self, fps: FrameRate | None = None) -> None:
        self.problem: str | None = None
        self._fps = fps
        self._rate = FrameRate.FPS_25
        self._quarter: int | None = None
        self._doubted = False  # the last eight pieces did not spell what was counted
        self._nibbles: list[int] = []
        self._located: Timecode | None = None
        self._last_arrival = 0

    def read(self, message: bytes, arrival: int) -> Report | None:
        if len(message) == 2 and message[0] == _QUARTER_FRAME:
            return self._read_piece(message[1] >> 4, message[1] & 0x0F, arrival)
        is_full = len(message) == 10 and message[:2] + message[3:5] == b"\xf0\x7f\x01\x01"
        if is_full and (located := self._read_time(message[5:9], is_sure=True)):
            self._located = located
            self._lose_count()
            return Located(TimeMark(located.time_ns, located.rate))
        return None

    def _read_time(self, data: bytes, *, is_sure: bool) -> Timecode | None:
        try:
            timecode = Timecode.from_bytes(data, self._fps)
        except PositionError as error:
            if is_sure:
                self.problem = f"{error}; the input's fps names the rate"
            return None
        named, self.problem = FrameRate.of_hours_byte(data[0]), None
        if named.code != timecode.rate.code:
            self.problem = f"it names the rate {named}, but the input's fps is {timecode.rate}"
        return timecode

    def _read_piece(self, piece: int, nibble: int, arrival: int) -> Report | None:
        interval, self._last_arrival = arrival - self._last_arrival, arrival
        if piece != len(self._nibbles) or interval > _LONGEST_INTERVAL_NS:
            self._lose_count()
            if piece:
                return None
        self._nibbles.append(nibble)
        if self._quarter is not None:
            self._quarter = (self._quarter + 1) % (self._rate.frames_a_day * QUARTERS)
        elif self._located:
            self._count_from(self._located, nibble)
        if len(self._nibbles) == PIECES:
            self._check_count()
        if self._quarter is None or self._doubted:
            return None
        return Moved(TimeMark(self._rate.time_at(self._quarter, QUARTERS), self._rate))

    def _count_from(self, located: Timecode, low_frames: int) -> None:
        """After a full frame the first piece is enough: it tells which of the next frames it is."""
        self._located = None
        for frame in range(located.frame, located.frame + 3):
            if Timecode.of_frame(frame, located.rate).frames & 0x0F == low_frames:
                self._quarter, self._rate = frame * QUARTERS, located.rate
                return

    def _check_count(self) -> None:
        """A jump in the middle of the eight spells nonsense, so a surprise has to be borne out."""
        nibbles, self._nibbles = self._nibbles, []
        data = bytes(nibbles[at + 1] << 4 | nibbles[at] for at in (6, 4, 2, 0))
        if (spelt := self._read_time(data, is_sure=self._doubted)) is None:
            self._doubted = True
            return
        found = (spelt.frame * QUARTERS + PIECES - 1) % (spelt.rate.frames_a_day * QUARTERS)
        counted = self._quarter, self._rate
        self._doubted = self._quarter is not None and counted != (found, spelt.rate)
        self._quarter, self._rate = found, spelt.rate

    def _lose_count(self) -> None:
        self._quarter, self._doubted, self._nibbles = None, False, []
