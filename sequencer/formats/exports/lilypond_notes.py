"""Chords in LilyPond's language. What is tagged `staff` or `tab` is shown on that one alone."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from sequencer.formats.notation import marks
from sequencer.formats.notation.drums import DRUMS
from sequencer.formats.notation.page import Chord, Head, Part, Technique
from sequencer.formats.notation.spelling import Pitch, spell
from sequencer.model.score import WHOLE, Effect, KeySignature

_HARMONICS = frozenset({Effect.NATURAL_HARMONIC, Effect.ARTIFICIAL_HARMONIC})


def quoted(text: str) -> str:
    """Inside quotes, only these two characters mean anything."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def note_name(pitch: Pitch, with_octave: bool = True) -> str:
    name = pitch.letter.lower() + "is" * pitch.alter + "es" * -pitch.alter
    return name + "'" * (pitch.octave - 3) + "," * (3 - pitch.octave) if with_octave else name


def duration(length: int) -> str:
    wholes = Fraction(length, WHOLE)
    return f"{wholes.denominator}" + (f"*{wholes.numerator}" if wholes.numerator > 1 else "")


def grace_value(tick: int) -> str:
    """A grace note before the first beat delays the whole MIDI file, so there it is brief."""
    return "16" if tick else "16*1/4"


class ChordWriter(NamedTuple):
    part: Part
    key: KeySignature
    home: KeySignature
    hides_rests: bool

    def whole_rest(self, rest: Chord, length: int) -> str:
        texts = "".join(_texts(rest))
        return " ".join([*_tempo(rest), *([f"<>{texts}"] if texts else []), f"R{duration(length)}"])

    def chord(self, chord: Chord) -> str:
        span = chord.span
        words = list(_tempo(chord))
        if span.opens_triplet:
            words.append(r"\tuplet 3/2 {")
        words += self._graces(chord)
        slides = [
            (place, head)
            for place, head in enumerate(chord.heads)
            if head.join_on and head.join_on.drawn and head.join_on.technique is Technique.SLIDE
        ]
        if chord.heads:
            notes = f"<{' '.join(self._head(head) for head in chord.heads)}>"
        else:
            notes = "s" if self.hides_rests and not span.in_triplet else "r"
        value = f"{span.value.fraction}{'.' * span.value.dots}"
        # A line is drawn from every note of a chord, so only when they all slide.
        line = r"\glissando" if slides and len(slides) == len(chord.heads) else ""
        words.append("".join([notes, value, line, *self._marks(chord), *_texts(chord)]))
        if span.closes_triplet:
            words.append("}")
        return " ".join(words)

    def _graces(self, chord: Chord) -> Iterator[str]:
        if graces := marks.graces(chord):
            notes = " ".join(self._fretted(head, grace.fret) for head, grace in graces)
            joined = any(marks.grace_technique(head) for head, _ in graces)
            command = r"\acciaccatura" if joined else r"\slashedGrace"
            yield f"{command} <{notes}>{grace_value(chord.span.start)}"

    def _fretted(self, head: Head, fret: int) -> str:
        pitch = spell(self.part.tuning[head.string] + fret, self.key, self.home)
        return f"{note_name(pitch)}\\{head.string + 1}"

    def _head(self, head: Head) -> str:
        before = r"\deadNote " if Effect.DEAD in head.effects else ""
        before += r"\parenthesize " if Effect.GHOST in head.effects else ""
        after = "~" if head.tied_on else ""
        if Effect.LET_RING in head.effects and not head.tied_on:
            after = r"-\tag #'staff \laissezVibrer"
        if self.part.drums:
            return before + DRUMS[head.key].name.lower().replace(" ", "").replace("-", "") + after
        fretted = self._fretted(head, head.fret)
        after = (r"\harmonic" if head.effects & _HARMONICS else "") + after
        if head.key == self.part.tuning[head.string] + head.fret:
            return before + fretted + after
        sounding = note_name(spell(head.key, self.key, self.home))
        return f"\\tag #'tab {before}{fretted}{after} \\tag #'staff {before}{sounding}{after}"

    def _marks(self, chord: Chord) -> Iterator[str]:
        if (opens := marks.opens_slur(chord)) != marks.closes_slur(chord):
            yield "(" if opens else ")"
        if marks.is_staccato(chord):
            yield r"-\tag #'staff -."
        if marks.has(chord, Effect.BRUSH):
            yield r"-\tag #'staff " + (r"\upbow" if marks.brushes_up(chord) else r"\downbow")
        if words := marks.words(chord):
            yield ("^" if self.part.drums else "\\mark-tab ") + quoted(" ".join(words))


def _tempo(chord: Chord) -> Iterator[str]:
    if chord.bpm:
        yield f"\\tempo 4 = {chord.bpm}"


def _texts(chord: Chord) -> Iterator[str]:
    for side, texts in (("^", chord.above), ("_", chord.below)):
        for text in texts:
            yield f"-\\tag #'staff {side}{quoted(text)}"
