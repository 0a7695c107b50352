"""A tablature as it is written, whichever layout it was stored in."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

QUARTER = 960  # ticks; fine enough for a 256th note and for a 32nd triplet
WHOLE = 4 * QUARTER
SIXTY_FOURTH = WHOLE // 64

# Semitones above the open string, by the fret that is touched.
HARMONICS = {12: 12, 7: 19, 19: 19, 5: 24, 24: 24, 4: 28, 9: 28, 16: 28, 3: 31}


class Effect(Enum):
    """How a note is played. Each value is the plural that a warning uses."""

    __hash__ = object.__hash__  # Enum's own is Python code, and each note is asked for many

    HAMMER = "hammer-ons and pull-offs"
    SLIDE = "slides"
    CHOKE = "chokes"
    BEND = "bends"
    BEND_RELEASE = "bends with release"
    BRUSH = "brushes"
    NATURAL_HARMONIC = "natural harmonics"
    ARTIFICIAL_HARMONIC = "artificial harmonics"
    DEAD = "dead notes"
    LET_RING = "ringing notes"
    MUTED = "muted notes"
    STACCATO = "staccato notes"
    GHOST = "ghost notes"
    TAP = "taps"
    VIBRATO = "vibratos"
    TREMOLO = "tremolos"
    ROLL = "rolls"
    SLAP = "slaps"
    RASGUEADO = "rasgueados"
    TREMOLO_BAR = "tremolo bar effects"
    FADE = "fades"
    VARIATION = "variation notes"
    PITCH_SHIFT = "pitch-shifted notes"
    UNKNOWN = "notes with an unknown effect"


class Grace(NamedTuple):
    """A grace note on its main note's string. `join` is None for a plain one."""

    fret: int
    join: Effect | None


class Note(NamedTuple):
    """`dynamic` runs from 0, the loudest, to 6."""

    fret: int
    length: int
    triplet: bool
    dynamic: int
    tied: bool
    effects: frozenset[Effect] = frozenset()
    grace: Grace | None = None


class Text(NamedTuple):
    text: str


class ChordName(NamedTuple):
    """The name of a chord diagram."""

    name: str


class Tempo(NamedTuple):
    bpm: int


class Swing(NamedTuple):
    amount: int


class Program(NamedTuple):
    number: int


class DrumHit(NamedTuple):
    """`level` runs from 0 to 15, the loudest."""

    key: int
    level: int


Content = Note | Text | ChordName | Tempo | Swing | Program | DrumHit


class Item(NamedTuple):
    """Something written in a measure. Lines are strings, counted through all the modules."""

    offset: int
    line: int
    content: Content


class KeySignature(NamedTuple):
    """Flats are negative sharps."""

    sharps: int
    minor: bool


@dataclass
class Measure:
    numerator: int
    denominator: int
    key: KeySignature
    pickup: bool = False
    items: list[Item] = field(default_factory=list)

    @property
    def length(self) -> int:
        return WHOLE * self.numerator // self.denominator


class Module(NamedTuple):
    """One instrument. `tuning` has the key of each open string, the top one first."""

    name: str
    tuning: tuple[int, ...]
    program: int
    pan: int  # 0 to 15
    attenuation: int  # 0 to 15
    drums: bool = False
    rings: bool = False


class Passage(NamedTuple):
    """An entry of the reading list. Measures count from 1, and `last` is played too."""

    first: int
    last: int
    label: str = ""


class Credits(NamedTuple):
    title: str = ""
    subtitle: str = ""
    comment: str = ""
    copyright: str = ""


@dataclass(frozen=True)
class Score:
    layout: str  # of the file that it was read from
    credits: Credits
    bpm: int
    swing: int
    modules: list[Module]
    measures: list[Measure]
    reading_list: list[Passage]
    reverb: int = 0
    chorus: int = 0
    remarks: str = ""  # the page of notes that goes with it


def sounding_key(open_key: int, note: Note) -> int:
    if Effect.NATURAL_HARMONIC in note.effects and note.fret in HARMONICS:
        return open_key + HARMONICS[note.fret]
    return open_key + note.fret + (12 if Effect.ARTIFICIAL_HARMONIC in note.effects else 0)


def meter_of(length: int, denominator: int) -> tuple[int, int] | None:
    """Name a bar of that length, in beats no longer than `denominator`'s, if MIDI can."""
    while length * denominator % WHOLE and denominator < 64:
        denominator *= 2
    numerator, rest = divmod(length * denominator, WHOLE)
    return (numerator, denominator) if not rest and 0 < numerator < 256 else None
