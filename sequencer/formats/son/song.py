"""A song as Notator keeps it: patterns of 16 tracks, and an arrangement that calls them up."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from sequencer.model.metermap import Meter

STOP = 0  # the pattern that ends a chain


def bar_length(ppq: int, meter: Meter) -> int:
    return 4 * ppq * meter.numerator // meter.denominator


class Note(NamedTuple):
    tick: int
    channel: int
    key: int
    velocity: int
    end: int | None = None


class Message(NamedTuple):
    """A channel message other than a note. `status` has no channel in it."""

    tick: int
    channel: int
    status: int
    data: bytes


class Tempo(NamedTuple):
    tick: int
    bpm: int


class Text(NamedTuple):
    tick: int
    text: str


class BarMeter(NamedTuple):
    """A meter change that is placed by its bar of the song, counted from 0."""

    bar: int
    numerator: int
    denominator: int


Item = Note | Message | Tempo | Text | Meter


@dataclass(eq=False)
class PatternTrack:
    """Ticks count from the pattern's first bar; those of an upbeat are negative."""

    name: str
    muted: bool
    port: int
    channel: int | None  # None: each event keeps its own
    transpose: int
    velocity_offset: int
    delay: int
    loop_quarters: int  # 0: no loop
    items: list[Item] = field(default_factory=list)  # in time order
    bar_meters: list[BarMeter] = field(default_factory=list)
    unrendered: Counter[str] = field(default_factory=Counter)  # reported if the track is played


class Pattern(NamedTuple):
    name: str
    tracks: dict[int, PatternTrack]  # those that hold anything, by their number from 1

    @property
    def note_count(self) -> int:
        tracks = self.tracks.values()
        return sum(isinstance(item, Note) for track in tracks for item in track.items)


class ChainEntry(NamedTuple):
    """From `tick` of the song, a chain plays a pattern from the pattern's tick `start`."""

    tick: int
    pattern: int
    start: int = 0
    chain: int = 0
    transpose: int = 0
    muted: frozenset[int] = frozenset()
    name: str = ""


@dataclass(frozen=True)
class Song:
    ppq: int
    bpm: float
    meter: Meter
    patterns: dict[int, Pattern]  # all from 0 to 99
    entries: list[ChainEntry]  # in time order
    meter_track: PatternTrack | None
    instruments: list[str]  # of the first port, by channel
    untransposed: frozenset[tuple[int, int]]  # ports and channels that entries do not transpose
