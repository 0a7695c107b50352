"""The names of chords, and the same chords in another key."""

import re

_NOTE = r"[A-G][#b\u266f\u266d]?"
_MARKS = r"[mM\d#b\u266f\u266d+\-\u00b0\u00f8\u0394^(),*]"
_QUALITY = rf"(?:maj|Maj|min|mi|dim|aug|sus|add|alt|no|{_MARKS}|/\d)*+"
_CHORD = re.compile(rf"\(?({_NOTE})({_QUALITY})(?:/{_NOTE})?\)?")
_SIGNS = re.compile(r"[|:/.%\-]+|\(?(?:[xX]\d+|\d+[xX])\)?|N\.?C\.?")
_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_SHIFTS = {"": 0, "#": 1, "\u266f": 1, "b": -1, "\u266d": -1}
_SHARPS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_FLATS = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")
_USUAL = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
# By the major key's step above C. Near C, a borrowed Bb is likelier than an A#.
_SPELLINGS = {0: _USUAL, 7: _USUAL, 1: _FLATS, 3: _FLATS, 5: _FLATS, 8: _FLATS, 10: _FLATS}


def is_chord(word: str) -> bool:
    return bool(_CHORD.fullmatch(word))


def is_row_of_chords(text: str) -> bool:
    """Nothing but chords, and the bar lines and repeat signs that go with them."""
    words = text.replace("|", " ").split()
    return any(map(is_chord, words)) and all(is_chord(it) or _SIGNS.fullmatch(it) for it in words)


def transposed(text: str, semitones: int, key: str) -> str:
    """Each chord in it. `key` is a chord too, as written; the new key chooses sharps or flats."""
    if not semitones % 12:
        return text
    home = _CHORD.fullmatch(key)
    is_minor = bool(home and re.match(r"m(?!aj)|-", home[2]))
    major = (_step_of(home[1]) if home else 0) + semitones + (3 if is_minor else 0)
    names: tuple[str, ...] = _SPELLINGS.get(major % 12, _SHARPS)
    if is_minor and major % 12 in (0, 5):  # the leading notes of A minor and D minor
        names = tuple({"Ab": "G#", "Db": "C#", "Gb": "F#"}.get(each, each) for each in names)

    def moved_note(note: re.Match[str]) -> str:
        return names[(_step_of(note[0]) + semitones) % 12]

    def moved_word(word: re.Match[str]) -> str:
        return re.sub(_NOTE, moved_note, word[0]) if _is_movable(word[0]) else word[0]

    return re.sub(r"[^\s|]+", moved_word, text)


def _is_movable(word: str) -> bool:
    return is_chord(word.removeprefix("/"))  # /B is a change of bass alone


def _step_of(note: str) -> int:
    return _STEPS[note[0]] + _SHIFTS[note[1:]]
