"""A chord in MusicXML, with its texts and grace notes. The schema fixes the order of elements."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from sequencer.formats.notation import marks
from sequencer.formats.notation.drums import DRUMS
from sequencer.formats.notation.page import Chord, Head, Join, Part, Technique, TimedValue
from sequencer.formats.notation.spelling import spell
from sequencer.model.score import Effect, KeySignature

_TYPES = {1: "whole", 2: "half", 4: "quarter", 8: "eighth", 32: "32nd"}
_JOINS = {Technique.HAMMER_ON: "hammer-on", Technique.PULL_OFF: "pull-off"}
_HARMONICS = {Effect.NATURAL_HARMONIC: "natural", Effect.ARTIFICIAL_HARMONIC: "artificial"}
_FORTE = 90  # the velocity of which a note's dynamics are a percentage
_VOICES_A_STAFF = 4


class Staff(NamedTuple):
    """Where a chord goes. `number` is 2 for tablature, and `voice` counts from 0."""

    part_id: str
    part: Part
    number: int
    voice: int
    key: KeySignature
    home: KeySignature

    @property
    def is_tab(self) -> bool:
        return self.number == 2


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    named = {name.replace("_", "-"): str(value) for name, value in attributes.items()}
    element = SubElement(parent, tag, named)
    element.text = None if text is None else str(text)
    return element


def drum_id(part_id: str, key: int) -> str:
    return f"{part_id}-I{key + 1}"


def add_chord(measure: Element, chord: Chord, staff: Staff, whole_bar: int = 0) -> None:
    """A rest may stand for a `whole_bar` of that length."""
    _add_directions(measure, chord, staff)
    if not chord.heads:
        _add_rest(measure, chord.span, staff, whole_bar)
    for place, (head, grace) in enumerate(marks.graces(chord)):
        _add_grace(add(measure, "note"), head, grace.fret, staff, in_chord=bool(place))
    for head in chord.heads:
        _add_note(measure, chord, head, staff)


def _add_directions(measure: Element, chord: Chord, staff: Staff) -> None:
    def direction(placement: str) -> Element:
        element = add(measure, "direction", placement=placement)
        kind = add(element, "direction-type")
        add(element, "staff", staff.number)
        return kind

    if chord.bpm and not staff.is_tab:
        metronome = add(direction("above"), "metronome")
        add(metronome, "beat-unit", "quarter")
        add(metronome, "per-minute", chord.bpm)
        add(measure[-1], "sound", tempo=chord.bpm)
    if not staff.is_tab:
        for text in chord.above:
            add(direction("above"), "words", text)
    if staff.is_tab or staff.part.drums:
        for text in chord.below:
            add(direction("below"), "words", text)
        drawn = {join.technique for head in chord.heads if (join := head.join_on) and join.drawn}
        drawn |= set(filter(None, map(marks.grace_technique, chord.heads)))
        if words := marks.words(chord, shown=drawn & {*_JOINS, Technique.SLIDE}):
            add(direction("above"), "words", " ".join(words), font_size=8, font_style="italic")


def _add_rest(measure: Element, span: TimedValue, staff: Staff, whole_bar: int) -> None:
    note = add(measure, "note")
    if staff.voice and not span.in_triplet:
        note.set("print-object", "no")
    rest = add(note, "rest")
    add(note, "duration", whole_bar or span.length)
    _add_voice(note, staff)
    if whole_bar:
        rest.set("measure", "yes")
    else:
        _add_value(note, span)
    add(note, "staff", staff.number)
    if not whole_bar and (span.opens_triplet or span.closes_triplet):
        _add_triplet(add(note, "notations"), span)


def _add_grace(note: Element, head: Head, fret: int, staff: Staff, in_chord: bool) -> None:
    add(note, "grace", slash="yes")
    if in_chord:
        add(note, "chord")
    _add_pitch(note, staff.part.tuning[head.string] + fret, staff)
    _add_voice(note, staff)
    add(note, "type", "16th")
    add(note, "staff", staff.number)
    notations = add(note, "notations")
    technique = marks.grace_technique(head)
    if technique and not in_chord:
        add(notations, "slur", type="start", number=_slur_number(staff, is_grace=True))
    if staff.is_tab:
        technical = _add_fingering(notations, head.string, fret)
        if technique:
            _add_join(
                notations,
                technical,
                _line_number(head, staff),
                Join(technique, head.fret - fret, True),
                "start",
            )


def _add_note(measure: Element, chord: Chord, head: Head, staff: Staff) -> None:
    velocity = 127 - 16 * head.dynamic
    note = add(measure, "note", dynamics=round(100 * velocity / _FORTE))
    is_first = head is chord.heads[0]
    if not is_first:
        add(note, "chord")
    fretted = staff.part.tuning[head.string] + head.fret
    _add_pitch(note, fretted if staff.is_tab else head.key, staff)
    add(note, "duration", chord.span.length)
    ties = [kind for kind, tied in (("stop", head.tied_back), ("start", head.tied_on)) if tied]
    for kind in ties:
        add(note, "tie", type=kind)
    if staff.part.drums:
        add(note, "instrument", id=drum_id(staff.part_id, head.key))
    _add_voice(note, staff)
    _add_value(note, chord.span)
    _add_notehead(note, head, staff)
    add(note, "staff", staff.number)
    notations = add(note, "notations")
    for kind in ties:
        add(notations, "tied", type=kind)
    if Effect.LET_RING in head.effects and not ties:
        add(notations, "tied", type="let-ring")
    if is_first:
        _add_triplet(notations, chord.span)
        _add_chord_marks(notations, chord, staff)
    if staff.is_tab:
        _add_techniques(notations, head, staff)
    if not len(notations):
        note.remove(notations)


def _add_pitch(note: Element, key: int, staff: Staff) -> None:
    if staff.part.drums:
        unpitched = add(note, "unpitched")
        add(unpitched, "display-step", DRUMS[key].place[0])
        add(unpitched, "display-octave", DRUMS[key].place[1])
        return
    letter, alter, octave = spell(key, staff.key, staff.home)
    pitch = add(note, "pitch")
    add(pitch, "step", letter)
    if alter:
        add(pitch, "alter", alter)
    add(pitch, "octave", octave)


def _add_voice(note: Element, staff: Staff) -> None:
    add(note, "voice", _VOICES_A_STAFF * (staff.number - 1) + staff.voice + 1)


def _add_value(note: Element, span: TimedValue) -> None:
    fraction, dots = span.value
    add(note, "type", _TYPES.get(fraction, f"{fraction}th"))
    for _ in range(dots):
        add(note, "dot")
    if span.in_triplet:
        ratio = add(note, "time-modification")
        add(ratio, "actual-notes", 3)
        add(ratio, "normal-notes", 2)


def _add_triplet(notations: Element, span: TimedValue) -> None:
    if span.opens_triplet or span.closes_triplet:
        add(notations, "tuplet", type="start" if span.opens_triplet else "stop")


def _add_notehead(note: Element, head: Head, staff: Staff) -> None:
    shape = "normal"
    if Effect.DEAD in head.effects or (staff.part.drums and DRUMS[head.key].cross):
        shape = "x"
    elif head.effects & _HARMONICS.keys():
        shape = "diamond"
    if Effect.GHOST in head.effects:
        add(note, "notehead", shape, parentheses="yes")
    elif shape != "normal":
        add(note, "notehead", shape)


def _add_chord_marks(notations: Element, chord: Chord, staff: Staff) -> None:
    graces = marks.graces(chord)
    if graces and marks.grace_technique(graces[0][0]):
        add(notations, "slur", type="stop", number=_slur_number(staff, is_grace=True))
    opens, closes = marks.opens_slur(chord), marks.closes_slur(chord)
    if opens != closes:  # a run of slurred notes is under one slur
        add(notations, "slur", type="start" if opens else "stop", number=_slur_number(staff))
    if staff.is_tab:
        return
    if marks.is_staccato(chord):
        add(add(notations, "articulations"), "staccato")
    if marks.has(chord, Effect.BRUSH):
        add(add(notations, "technical"), "up-bow" if marks.brushes_up(chord) else "down-bow")


def _slur_number(staff: Staff, is_grace: bool = False) -> int:
    """Slurs that are open at one time need different numbers, and there are six."""
    return 4 + staff.number if is_grace else 2 * staff.number - 1 + staff.voice


def _line_number(head: Head, staff: Staff) -> int:
    """Likewise for slides. Both voices may have one on a string, and a bar lists them in turn."""
    return (head.string + 3 * staff.voice) % 6 + 1


def _add_fingering(notations: Element, string: int, fret: int) -> Element:
    technical = add(notations, "technical")
    add(technical, "string", string + 1)
    add(technical, "fret", fret)
    return technical


def _add_techniques(notations: Element, head: Head, staff: Staff) -> None:
    technical = _add_fingering(notations, head.string, head.fret)
    for effect, kind in _HARMONICS.items():
        if effect in head.effects:
            add(add(technical, "harmonic"), kind)
    if Effect.CHOKE in head.effects:
        add(add(technical, "bend"), "bend-alter", 0.5)
    if technique := marks.grace_technique(head):
        _add_join(
            notations, technical, _line_number(head, staff), Join(technique, 0, drawn=True), "stop"
        )
    elif head.join_back:
        _add_join(notations, technical, _line_number(head, staff), head.join_back, "stop")
    if head.join_on and head.join_on.drawn:
        _add_join(notations, technical, _line_number(head, staff), head.join_on, "start")


def _add_join(notations: Element, technical: Element, number: int, join: Join, end: str) -> None:
    if join.technique is Technique.SLIDE:
        add(notations, "slide", type=end, number=number, line_type="solid")
    elif join.technique in _JOINS:
        mark = join.technique.value if end == "start" else None
        add(technical, _JOINS[join.technique], mark, type=end, number=number)
    elif end == "start":
        add(add(technical, "bend"), "bend-alter", join.semitones)
        if join.technique is Technique.BEND_RELEASE:
            release = add(technical, "bend")
            add(release, "bend-alter", -join.semitones)
            add(release, "release")
