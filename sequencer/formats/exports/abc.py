"""ABC 2.1, which has no tablature. Each instrument is a staff of one or two voices."""

import re
import textwrap
from collections.abc import Iterator
from fractions import Fraction
from itertools import takewhile

from sequencer.formats.notation import marks
from sequencer.formats.notation.page import Bar, Chord, Clef, Page, Part, is_silent
from sequencer.formats.notation.parts import count_dynamics, lay_out
from sequencer.formats.notation.spelling import Pitch, signature, spell, tonic, tuning_name
from sequencer.formats.tally import Tally
from sequencer.model.score import QUARTER, Effect, KeySignature, Score

_UNIT = QUARTER // 2
_BARS_A_LINE = 4
_MOST_PASSES = 2  # programs disagree on how to ask for more
# Each with the octaves by which it lowers what is written. Not all players obey "treble-8".
_CLEFS = {
    Clef.TREBLE: ("treble", 0),
    Clef.LOW_TREBLE: ("treble transpose=-12", 1),
    Clef.BASS: ("bass", 0),
    Clef.LOW_BASS: ("bass transpose=-12", 1),
    Clef.PERCUSSION: ("perc", 0),
}
_ACCIDENTALS = {-1: "_", 0: "=", 1: "^"}
_NO_SIGN = (Effect.LET_RING, Effect.GHOST)
_NO_KEY = KeySignature(0, minor=False)

# These end a string, start a comment, an escape or a font, or part two chords.
_SPECIAL = re.compile(r'["%\\&$;]')


def write(score: Score) -> tuple[bytes, tuple[str, ...]]:
    tally = Tally()
    page = lay_out(score, tally, _MOST_PASSES)
    _count_losses(page, tally)
    lines = list(_header(page))
    for index, part in enumerate(page.parts):
        for place in range(len(part.voices)):
            lines += _voice(page, index, place)
    lines += (f"W:{_escaped(line)}" for line in page.remarks)
    return "\n".join([*lines, ""]).encode(), tally.warnings()


def _count_losses(page: Page, tally: Tally) -> None:
    count_dynamics(page, tally)
    for part in page.parts:
        struck = [head for head in part.heads() if not head.tied_back]
        tally.add("notes written without their string and fret", 0 if part.drums else len(struck))
        for effect in _NO_SIGN:
            count = sum(effect in head.effects for head in struck)
            tally.add(f"{effect.value} written as plain notes", count)
        for chord in (chord for voice in part.voices for bar in voice for chord in bar):
            tally.add("grace notes under another left out", len(marks.graces(chord)[1:]))


def _escaped(text: str) -> str:
    return _SPECIAL.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _header(page: Page) -> Iterator[str]:
    title, subtitle, comment, rights = page.credits
    yield from ("%abc-2.1", "I:abc-charset utf-8", "", "X:1", f"T:{_escaped(title)}")
    for field, text in (("C:", subtitle), ("N:", comment), ("Z:abc-copyright ", rights)):
        yield from (field + _escaped(line) for line in textwrap.wrap(text, 100))
    for part in page.parts:
        if not part.drums:
            yield f"N:{_escaped(part.name)}: {tuning_name(part.tuning, page.home)}"
    first = page.bars[0]
    yield from (f"M:{first.meter[0]}/{first.meter[1]}", "L:1/8")
    if bpm := page.parts[0].voices[0][0][0].bpm:
        yield f"Q:1/4={bpm}"
    staves = (
        " ".join(_voice_id(index, place) for place in range(len(part.voices)))
        for index, part in enumerate(page.parts)
    )
    yield "%%score " + " ".join(f"({voices})" for voices in staves)
    yield f"K:{_key_name(first.key)}"


def _voice_id(part: int, place: int) -> str:
    return f"P{part + 1}{'ab'[place]}"


def _key_name(key: KeySignature) -> str:
    return tonic(key).name + ("m" if key.minor else "")


def _voice(page: Page, index: int, place: int) -> Iterator[str]:
    part = page.parts[index]
    name = "" if place else f' name="{_escaped(part.name)}"'
    yield f"V:{_voice_id(index, place)} clef={_CLEFS[part.clef][0]}{name}"
    yield from (f"%%MIDI channel {part.channel}", f"%%MIDI program {part.program}")
    yield "%%MIDI chordattack 0"
    if part.drums:
        yield "K:none"
    line: list[str] = []
    for number, bar in enumerate(page.bars):
        if bar.signs.passes and line:
            line[-1] = "::" if line[-1] == ":|" else "|:"
        elif bar.signs.passes:
            line.append("|:")
        line += _opening(bar, part, is_first=not number, has_label=not index and not place)
        line.append(_music(page, part, place, number))
        is_last = bar is page.bars[-1]
        plain = "|]" if is_last else "||" if bar.signs.closes_ending else "|"
        line.append(":|" if bar.signs.goes_back else plain)
        if is_last or (bar.number and bar.number % _BARS_A_LINE == 0):
            yield " ".join(line)
            line = []


def _opening(bar: Bar, part: Part, is_first: bool, has_label: bool) -> Iterator[str]:
    if bar.signs.opens_ending:
        yield f"[{bar.signs.opens_ending[0]}"
    if bar.shows_meter and not is_first:
        yield f"[M:{bar.meter[0]}/{bar.meter[1]}]"
    if bar.shows_key and not is_first and not part.drums:
        yield f"[K:{_key_name(bar.key)}]"
    if bar.label and has_label:
        yield f'"^{_escaped(bar.label)}"'


def _music(page: Page, part: Part, place: int, number: int) -> str:
    bar, chords = page.bars[number], part.voices[place][number]
    if not chords:
        return f"x{_length(bar.length)}"
    speller = _Speller(part, bar, page.home, [voice[number] for voice in part.voices])
    if is_silent(chords):
        return f"{_tempo(chords[0])}{_texts(chords[0])}z{_length(bar.length)}"
    beam = bar.beat * (2 if bar.meter == (4, 4) or bar.beat < QUARTER else 1)
    words = []
    for at, chord in enumerate(chords):
        span = chord.span
        if at and (span.opens_triplet or (span.start - bar.start + bar.missing) % beam == 0):
            words.append(" ")
        words.append(_tempo(chord))
        if span.opens_triplet:
            count = 1 + len(list(takewhile(lambda each: not each.span.closes_triplet, chords[at:])))
            words.append("(3" if count == 3 else f"(3:2:{count}")
        words.append(_chord(chord, speller, hides_rest=bool(place) and not span.in_triplet))
        if span.closes_triplet:
            words.append(" ")
    return "".join(words).strip()


class _Speller:
    """Programs differ on whether an accidental reaches other octaves, voices and tied notes.

    So once a letter is altered anywhere in the bar, a note of that letter has its own sign
    unless the last one written in the voice was the very same.
    """

    def __init__(self, part: Part, bar: Bar, home: KeySignature, voices: list[list[Chord]]) -> None:
        self.part = part
        self._key, self._home = (_NO_KEY, _NO_KEY) if part.drums else (bar.key, home)
        self._signature = signature(self._key)
        self._alone = sum(map(bool, voices)) == 1
        heads = [head for chords in voices for chord in chords for head in chord.heads]
        pitches = (spell(head.key, self._key, self._home) for head in heads)
        altered = {each.letter for each in pitches if each.alter != self._signature[each.letter]}
        self._last: dict[str, Pitch | None] = {} if self._alone else dict.fromkeys(altered)

    def name(self, key: int, is_passing: bool = False) -> str:
        """The sign of a grace note or a tied one `is_passing`: it may not last."""
        pitch = letter, alter, octave = spell(key, self._key, self._home)
        sign = ""
        if letter in self._last or alter != self._signature[letter]:
            sign = "" if self._last.get(letter) == pitch else _ACCIDENTALS[alter]
            self._last[letter] = pitch if self._alone and not (is_passing and sign) else None
        octave += _CLEFS[self.part.clef][1]
        written = letter.lower() + "'" * (octave - 5) if octave > 4 else letter + "," * (4 - octave)
        return sign + written


def _chord(chord: Chord, speller: _Speller, hides_rest: bool) -> str:
    length = _length(chord.span.value.length)
    if not chord.heads:
        return f"{_texts(chord)}{'x' if hides_rest else 'z'}{length}"
    opens, closes = marks.opens_slur(chord), marks.closes_slur(chord)
    words = ["(" if opens and not closes else ""]
    for head, grace in marks.graces(chord)[-1:]:
        words.append(f"{{/{speller.name(speller.part.tuning[head.string] + grace.fret, True)}}}")
    words.append(_texts(chord))
    if marks.is_staccato(chord):
        words.append(".")
    if marks.has(chord, Effect.BRUSH):
        words.append("u" if marks.brushes_up(chord) else "v")
    notes = "".join(
        speller.name(head.key, head.tied_back) + length + ("-" if head.tied_on else "")
        for head in chord.heads
    )
    words.append(f"[{notes}]" if len(chord.heads) > 1 else notes)
    return "".join(words) + (")" if closes and not opens else "")


def _tempo(chord: Chord) -> str:
    return f"[Q:1/4={chord.bpm}]" if chord.bpm and chord.span.start else ""


def _texts(chord: Chord) -> str:
    words = marks.words(chord) + (["x"] if marks.has(chord, Effect.DEAD) else [])
    below = [*([" ".join(words)] if words else []), *chord.below]
    sides = (("^", chord.above), ("_", below))
    return "".join(f'"{side}{_escaped(text)}"' for side, texts in sides for text in texts)


def _length(ticks: int) -> str:
    units = Fraction(ticks, _UNIT)
    above = str(units.numerator) if units.numerator > 1 else ""
    return above + (f"/{units.denominator}" if units.denominator > 1 else "")
