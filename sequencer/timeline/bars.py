"""What a cue says of its song's bars: its `bpm`, `meter`, `first_beat` and `sections`."""

import re
from typing import NamedTuple

from msgspec import Struct

SLOWEST_BPM, FASTEST_BPM = 10, 600
MOST_SECTIONS = 500
MOST_BEATS = 64  # in a bar

NO_TEMPO = "its tempo is unknown, so bars are counted at 120 bpm; give the cue a `bpm`"

_METER = re.compile(r"(\d{1,2}) ?/ ?(1|2|4|8|16|32)", re.A)
_SECTION = re.compile(r"(.{1,80}?)[ :]+(\d{1,4})(?: ?bars?)?", re.I)

Meters = dict[int, tuple[int, int]]  # by the bar in which each begins


class Section(NamedTuple):
    name: str
    bars: int


class Bars(Struct, frozen=True):
    """What is None is left to the song's files."""

    bpm: float | None = None  # quarter notes a minute
    meter: tuple[int, int] | None = None
    first_beat_ns: int | None = None
    sections: tuple[Section, ...] = ()


def parse_meter(text: str) -> tuple[int, int]:
    match = _METER.fullmatch(text)
    if not match or not 1 <= int(match[1]) <= MOST_BEATS:
        raise ValueError(f'{text[:40]!r} is not a meter; write one like "3/4" or "6/8"')
    return int(match[1]), int(match[2])


def parse_sections(text: str) -> tuple[Section, ...]:
    """Of "Verse 2 8", the last number is the bars and the rest is the name."""
    entries = [" ".join(each.split()) for each in re.split(r"[,;\n]", text) if each.strip()]
    if len(entries) > MOST_SECTIONS:
        raise ValueError(f"there may be at most {MOST_SECTIONS}")
    sections = []
    for entry in entries:
        match = _SECTION.fullmatch(entry)
        if not match or not int(match[2]):
            raise ValueError(f'{entry[:80]!r} needs a name and then its bars, as in "Verse 8"')
        sections.append(Section(match[1], int(match[2])))
    return tuple(sections)
