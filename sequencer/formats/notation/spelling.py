"""Names notes by their place on the line of fifths, where F is -1, C is 0 and G is 1."""

from collections import Counter
from typing import NamedTuple

from sequencer.model.score import KeySignature

_LETTERS = "FCGDAEB"
_NO_SIGNATURE = KeySignature(0, minor=False)
_PLAIN_NAMES = range(-6, 11)  # G flat to A sharp


class Pitch(NamedTuple):
    """`alter` is 1 for a sharp and -1 for a flat. Middle C is in octave 4."""

    letter: str
    alter: int
    octave: int

    @property
    def name(self) -> str:
        return self.letter + "#" * self.alter + "b" * -self.alter


def spell(note: int, key: KeySignature, home: KeySignature = _NO_SIGNATURE) -> Pitch:
    """Outside the scale, a major key has the flat third and seventh, and sharps for the rest."""
    sharps, minor = home if key == _NO_SIGNATURE else key
    lowest = sharps - (2 if minor else 3)
    fifths = lowest + (note * 7 - lowest) % 12
    belongs = sharps - 1 <= fifths <= sharps + 5 or (minor and fifths == sharps + 8 < 13)
    if not belongs and fifths not in _PLAIN_NAMES:
        fifths += 12 if fifths < 0 else -12
    letter, alter = _named(fifths)
    return Pitch(letter, alter, (note - alter) // 12 - 1)


def tonic(key: KeySignature) -> Pitch:
    return Pitch(*_named(key.sharps + 3 * key.minor), octave=4)


def signature(key: KeySignature) -> dict[str, int]:
    """How the key alters each letter."""
    return dict(map(_named, range(key.sharps - 1, key.sharps + 6)))


def likeliest_key(notes: Counter[int]) -> KeySignature:
    """Most tablatures never set a key. This is the scale that holds the most of their notes."""
    keys = [KeySignature(sharps, minor=False) for sharps in sorted(range(-5, 7), key=abs)]
    return max(keys, key=lambda key: in_scale(notes, key))


def in_scale(notes: Counter[int], key: KeySignature) -> int:
    return sum(count for note, count in notes.items() if (note * 7 + 1 - key.sharps) % 12 < 7)


def tuning_name(tuning: tuple[int, ...], home: KeySignature) -> str:
    """From the last string to the first, as players say it: "G4 D3 G3 B3 D4"."""
    pitches = (spell(note, home) for note in reversed(tuning))
    return " ".join(f"{pitch.name}{pitch.octave}" for pitch in pitches)


def _named(fifths: int) -> tuple[str, int]:
    alter, place = divmod(fifths + 1, 7)
    return _LETTERS[place], alter
