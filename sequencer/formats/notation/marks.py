"""The words and signs that show how a chord is played."""

from collections.abc import Container

from sequencer.formats.notation.page import Chord, Head, Technique
from sequencer.model.score import Effect, Grace

_WORDS = {
    Effect.CHOKE: "Ch",
    Effect.NATURAL_HARMONIC: "N.H.",
    Effect.ARTIFICIAL_HARMONIC: "A.H.",
    Effect.MUTED: "P.M.",
    Effect.TAP: "tap",
    Effect.VIBRATO: "vib.",
    Effect.TREMOLO: "trem.",
    Effect.ROLL: "roll",
    Effect.SLAP: "slap",
    Effect.RASGUEADO: "rasg.",
    Effect.TREMOLO_BAR: "w/bar",
    Effect.FADE: "fade",
    Effect.VARIATION: "var.",
}


def words(chord: Chord, shown: Container[Effect | Technique] = ()) -> list[str]:
    """A word for each effect and technique of the chord, but those that a format has `shown`."""
    techniques = [head.join_on.technique for head in chord.heads if head.join_on]
    techniques += filter(None, (grace_technique(head) for head in chord.heads))
    found = [each.value for each in techniques if each not in shown]
    found += [word for each, word in _WORDS.items() if each not in shown and has(chord, each)]
    if Effect.STACCATO not in shown and has(chord, Effect.STACCATO) and not is_staccato(chord):
        found.append("stacc.")
    return list(dict.fromkeys(found))


def is_staccato(chord: Chord) -> bool:
    """Whether it gets the dot, which would make a program break any tie of the chord."""
    is_tied = any(head.tied_on or head.tied_back for head in chord.heads)
    return has(chord, Effect.STACCATO) and not is_tied


def has(chord: Chord, effect: Effect) -> bool:
    return any(effect in head.effects for head in chord.heads)


def brushes_up(chord: Chord) -> bool:
    """An upstroke is marked on the first string alone."""
    brushed = [head.string for head in chord.heads if Effect.BRUSH in head.effects]
    return len(chord.heads) > 1 and brushed == [min(head.string for head in chord.heads)]


def opens_slur(chord: Chord) -> bool:
    return any(head.join_on and head.join_on.drawn for head in chord.heads)


def closes_slur(chord: Chord) -> bool:
    return any(head.join_back for head in chord.heads)


def graces(chord: Chord) -> list[tuple[Head, Grace]]:
    return [(head, head.grace) for head in chord.heads if head.grace]


def grace_technique(head: Head) -> Technique | None:
    match head.grace:
        case Grace(fret, Effect.HAMMER):
            return Technique.PULL_OFF if fret > head.fret else Technique.HAMMER_ON
        case Grace(_, Effect.SLIDE):
            return Technique.SLIDE
        case Grace(_, Effect.BEND):
            return Technique.BEND
    return None
