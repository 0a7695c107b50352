"""SMPTE timecode: frame numbers, their labels and their times, in exact integers."""

import re
from enum import Enum
from fractions import Fraction
from typing import Self

from msgspec import Struct

from sequencer.model.errors import PositionError
from sequencer.model.position import SECOND

_LABEL = re.compile(r"(\d{1,2})[:;](\d\d)[:;](\d\d)([:;])(\d\d)(?: *@ *(.+))?", re.A)
_DROPPED = 2  # labels skipped at the start of nine minutes in ten
_DROP_MINUTE = 60 * 30 - _DROPPED
_DROP_TEN_MINUTES = 10 * _DROP_MINUTE + _DROPPED

RATE_NAMES = "23.976, 24, 25, 29.97 (drop), 29.97nd or 30"


class FrameRate(Enum):
    """`nominal` is how many frames a labelled second has.

    `code` is the two bits that stand for the rate in MTC, MSC and MMC. They say only how frames
    are labelled, so 23.976 passes for 24 there, and 29.97 non-drop for 30.
    """

    FPS_23_976 = "23.976", 24, Fraction(24_000, 1001), 0
    FPS_24 = "24", 24, Fraction(24), 0
    FPS_25 = "25", 25, Fraction(25), 1
    FPS_29_97_DROP = "29.97", 30, Fraction(30_000, 1001), 2
    FPS_29_97_NON_DROP = "29.97nd", 30, Fraction(30_000, 1001), 3
    FPS_30 = "30", 30, Fraction(30), 3

    def __new__(cls, text: str, *_: object) -> "FrameRate":
        """Its value is its text, which is how the saved state spells it."""
        rate = object.__new__(cls)
        rate._value_ = text
        return rate

    def __init__(self, text: str, nominal: int, per_second: Fraction, code: int) -> None:
        self._text, self.nominal, self.per_second, self.code = text, nominal, per_second, code
        self.drops = code == 2
        self.frames_a_day = 24 * 6 * _DROP_TEN_MINUTES if self.drops else 86_400 * nominal
        self.day_ns = self.time_at(self.frames_a_day)

    def __str__(self) -> str:
        return self._text

    @classmethod
    def of_hours_byte(cls, hours: int) -> "FrameRate":
        return (cls.FPS_24, cls.FPS_25, cls.FPS_29_97_DROP, cls.FPS_30)[hours >> 5 & 3]

    def time_at(self, frame: int, divisions: int = 1) -> int:
        """The time of `frame / divisions`, rounded down to a nanosecond."""
        frames, seconds = self.per_second.as_integer_ratio()
        return frame * seconds * SECOND // (frames * divisions)

    def frame_at(self, time_ns: int, divisions: int = 1) -> int:
        """The last frame, in `1 / divisions` of a frame, that `time_at` puts by `time_ns`."""
        frames, seconds = self.per_second.as_integer_ratio()
        return ((time_ns + 1) * frames * divisions - 1) // (seconds * SECOND)


class Timecode(Struct, frozen=True):
    """The label of a frame. One that no frame has raises PositionError."""

    hours: int
    minutes: int
    seconds: int
    frames: int
    rate: FrameRate

    def __post_init__(self) -> None:
        if not (0 <= self.hours < 24 and 0 <= self.minutes < 60 and 0 <= self.seconds < 60):
            cause = "hours end at 23, minutes and seconds at 59"
        elif not 0 <= self.frames < self.rate.nominal:
            cause = f"at {self.rate} frames a second they end at {self.rate.nominal - 1}"
        elif self.rate.drops and self.minutes % 10 and not self.seconds and self.frames < _DROPPED:
            cause = "drop-frame counting starts this minute at frame 02"
        else:
            return
        raise PositionError(f"there is no timecode {self}: {cause}")

    def __str__(self) -> str:
        mark = ";" if self.rate.drops else ":"
        return f"{self.hours:02}:{self.minutes:02}:{self.seconds:02}{mark}{self.frames:02}"

    @classmethod
    def of_frame(cls, frame: int, rate: FrameRate) -> Self:
        """Labels start again after 24 hours."""
        frame %= rate.frames_a_day
        if rate.drops:
            tens, rest = divmod(frame, _DROP_TEN_MINUTES)
            frame += _DROPPED * (9 * tens + max(rest - _DROPPED, 0) // _DROP_MINUTE)
        seconds, frames = divmod(frame, rate.nominal)
        return cls(seconds // 3600, seconds // 60 % 60, seconds % 60, frames, rate)

    @classmethod
    def at_time(cls, time_ns: int, rate: FrameRate) -> Self:
        return cls.of_frame(rate.frame_at(time_ns), rate)

    @classmethod
    def from_bytes(cls, data: bytes, rate: FrameRate | None = None) -> Self:
        """Read MIDI's four bytes `hr mn sc fr`, at `rate` or else at the one that they name."""
        hours, minutes, seconds, frames = data
        rate = rate or FrameRate.of_hours_byte(hours)
        return cls(hours & 0x1F, minutes & 0x3F, seconds & 0x3F, frames & 0x1F, rate)

    def to_bytes(self) -> bytes:
        return bytes((self.rate.code << 5 | self.hours, self.minutes, self.seconds, self.frames))

    @property
    def frame(self) -> int:
        """Frames since 00:00:00:00."""
        minutes = self.hours * 60 + self.minutes
        dropped = _DROPPED * (minutes - minutes // 10) if self.rate.drops else 0
        return (minutes * 60 + self.seconds) * self.rate.nominal + self.frames - dropped

    @property
    def time_ns(self) -> int:
        return self.rate.time_at(self.frame)


_RATES = {
    **{str(rate): rate for rate in FrameRate},
    "23.98": FrameRate.FPS_23_976,
    **dict.fromkeys(("29.97df", "29.97drop"), FrameRate.FPS_29_97_DROP),
    **dict.fromkeys(("29.97ndf", "29.97nondrop"), FrameRate.FPS_29_97_NON_DROP),
}


def parse_frame_rate(text: str) -> FrameRate:
    if rate := _RATES.get(text.lower().replace(" ", "").replace("non-", "non")):
        return rate
    raise PositionError(f"{text[:80]!r} is not a frame rate; write {RATE_NAMES}")


def is_timecode(text: str) -> bool:
    """Whether the text has the shape of a timecode, right or wrong."""
    return bool(_LABEL.fullmatch(text.strip()))


def parse_timecode(text: str, rate: FrameRate | None = None) -> Timecode:
    """Read 01:02:03:04 at `rate`, or at the one it names: 01:02:03:04@25, or 01:02:03;04 (drop)."""
    match = _LABEL.fullmatch(text.strip())
    if not match:
        raise PositionError(f"{text[:80]!r} is not a timecode; write one like 01:02:03:04")
    hours, minutes, seconds, mark, frames, named_rate = match.groups()
    if named_rate:
        rate = parse_frame_rate(named_rate)
    if mark == ";":
        if rate and not rate.drops:
            raise PositionError(f"the ; in {text!r} means 29.97 drop, but the rate is {rate}")
        rate = FrameRate.FPS_29_97_DROP
    if rate is None:
        raise PositionError(f"the timecode {text!r} needs a frame rate, as in {text.strip()}@25")
    return Timecode(int(hours), int(minutes), int(seconds), int(frames), rate)
