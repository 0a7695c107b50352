"""A score as it is printed. Times are in ticks from the start of the first printed bar."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from sequencer.model.score import WHOLE, Credits, Effect, Grace, KeySignature, Measure


class Value(NamedTuple):
    """`fraction` is 4 for a quarter note, 8 for an eighth."""

    fraction: int
    dots: int = 0

    @property
    def length(self) -> int:
        plain = WHOLE // self.fraction
        return 2 * plain - (plain >> self.dots)


class Technique(Enum):
    """How a string gets from one note to the next. Each value is its usual mark."""

    HAMMER_ON = "H"
    PULL_OFF = "P"
    SLIDE = "Sl"
    BEND = "B"
    BEND_RELEASE = "B-R"


class Join(NamedTuple):
    """It is `drawn` when its goal is in the voice's next chord, so that a line can reach it."""

    technique: Technique
    semitones: int
    drawn: bool


class Head(NamedTuple):
    """One note of a chord. `key` is what sounds, which for a harmonic is not what is fretted."""

    string: int
    fret: int
    key: int
    dynamic: int
    effects: frozenset[Effect]
    grace: Grace | None
    tied_back: bool
    tied_on: bool
    join_back: Join | None
    join_on: Join | None


class TimedValue(NamedTuple):
    """The time of one note or rest. In a triplet, `length` is two thirds of the value's."""

    start: int
    length: int
    value: Value
    opens_triplet: bool = False
    closes_triplet: bool = False

    @property
    def in_triplet(self) -> bool:
        return self.length != self.value.length


@dataclass(slots=True)
class Chord:
    """With no heads it is a rest. Heads run from the lowest key up."""

    span: TimedValue
    heads: list[Head]
    above: list[str] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    bpm: int | None = None


class Signs(NamedTuple):
    """The repeat signs of a bar. `passes` is not 0 on the bar that opens a repeat."""

    passes: int = 0
    goes_back: int = 0  # from its end, to make this many passes in all
    opens_ending: tuple[int, ...] = ()
    closes_ending: tuple[int, ...] = ()


class Bar(NamedTuple):
    """A pickup is shorter than its `meter`, and at the start of a piece its `number` is 0."""

    measure: Measure
    number: int
    start: int
    meter: tuple[int, int]
    key: KeySignature
    shows_meter: bool
    shows_key: bool
    signs: Signs
    label: str

    @property
    def length(self) -> int:
        return self.measure.length

    @property
    def end(self) -> int:
        return self.start + self.length

    @property
    def missing(self) -> int:
        return WHOLE * self.meter[0] // self.meter[1] - self.length

    @property
    def beat(self) -> int:
        numerator, denominator = self.meter
        compound = denominator >= 8 and numerator % 3 == 0
        return WHOLE // denominator * (3 if compound else 1)


class Clef(Enum):
    TREBLE = "treble"
    LOW_TREBLE = "treble, sounding an octave down"
    BASS = "bass"
    LOW_BASS = "bass, sounding an octave down"
    PERCUSSION = "percussion"


Voice = list[list[Chord]]  # by bar


class Part(NamedTuple):
    """The first voice fills every bar. A second has no chords in the bars where it is silent.

    Each drum of a drum part is a string, tuned to its key.
    """

    name: str
    tuning: tuple[int, ...]
    program: int
    channel: int  # from 1, for a program that plays the page
    clef: Clef
    voices: list[Voice]

    @property
    def drums(self) -> bool:
        return self.clef is Clef.PERCUSSION

    def heads(self) -> list[Head]:
        chords = (chord for voice in self.voices for chords in voice for chord in chords)
        return [head for chord in chords for head in chord.heads]


class Page(NamedTuple):
    """`home` is the key by which notes are spelled where the signature is empty."""

    credits: Credits
    bars: list[Bar]
    parts: list[Part]
    home: KeySignature
    remarks: list[str]


def is_silent(chords: list[Chord]) -> bool:
    """Whether a bar's chords can be printed as one rest."""
    later_marks = any(chord.bpm or chord.above or chord.below for chord in chords[1:])
    return not later_marks and not any(chord.heads for chord in chords)
