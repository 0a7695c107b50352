"""The choices that a user has when a file is read."""

import re
from dataclasses import dataclass

from sequencer.model.errors import PositionError
from sequencer.model.text import checked_encoding
from sequencer.model.timecode import FrameRate, is_timecode


@dataclass(frozen=True)
class ReadOptions:
    """Every reader is given these, and looks at those that its format has a use for."""

    strict: bool = False  # a warning is an error
    repeats: bool = True  # TablEdit: follow the reading list, not the written order
    pattern: int | None = None  # Notator: this pattern alone, not the arrangement
    encoding: str | None = None  # of text that is not UTF-8; None guesses

    # What a sheet or a marker export may leave unsaid.
    fps: FrameRate | None = None
    origin: str | None = None  # the timecode at which the song starts
    ruler: str | None = None  # what whole numbers count: "seconds", "frames" or a sample rate
    song: str | None = None  # CuePoints: which of the file's songs
    among_sheets: bool = False  # it is merged with another, whose rows may take over from its fades
    before_audio: bool = False  # stems are laid on the song later, so its end is not known yet

    # FSEQ: where its first channel goes, and how many go in each universe.
    first_universe: int = 1
    universe_size: int = 512

    def __post_init__(self) -> None:
        if self.encoding is not None:
            checked_encoding(self.encoding)
        if self.first_universe < 0 or not 1 <= self.universe_size <= 512:
            raise ValueError("universes are numbered from 0, and have 1 to 512 channels")


class OnlyTiming(ReadOptions):
    """Has a sheet read for nothing but its rows of tempo, meter, sync and markers."""


def parse_origin(text: str) -> str:
    """It stays text until the file's frame rate is known."""
    if not is_timecode(text):
        raise PositionError(f"{text[:80]!r} is not a timecode; write one like 01:00:00:00")
    return text.strip()


def parse_ruler(text: str) -> str:
    if not re.fullmatch(r"seconds|frames|[1-9]\d{3,6}", text.lower(), re.A):
        units = "seconds, frames, or a sample rate such as 48000"
        raise PositionError(f"{text[:80]!r} is not what a ruler counts; write {units}")
    return text.lower()
