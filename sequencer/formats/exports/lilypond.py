"""LilyPond 2.24. Each voice is written once, and set on a staff and a tablature staff.

LilyPond runs Scheme, so a user's text goes only into a quoted string, by `quoted`: never into
a name, a comment or bare markup.
"""

from collections.abc import Iterator

from sequencer.formats.exports.lilypond_notes import (
    ChordWriter,
    duration,
    grace_value,
    note_name,
    quoted,
)
from sequencer.formats.notation import marks
from sequencer.formats.notation.page import Bar, Clef, Page, Part, is_silent
from sequencer.formats.notation.parts import count_dynamics, lay_out
from sequencer.formats.notation.spelling import spell, tonic, tuning_name
from sequencer.formats.tally import Tally
from sequencer.model.score import Score

_CLEFS = {
    Clef.TREBLE: "treble",
    Clef.LOW_TREBLE: "treble_8",
    Clef.BASS: "bass",
    Clef.LOW_BASS: "bass_8",
}
_SOUNDS = {  # by General MIDI program; any other is played as a steel-string guitar
    0: "acoustic grand",
    15: "dulcimer",
    21: "accordion",
    22: "harmonica",
    24: "acoustic guitar (nylon)",
    26: "electric guitar (jazz)",
    27: "electric guitar (clean)",
    32: "acoustic bass",
    33: "electric bass (finger)",
    34: "electric bass (pick)",
    35: "fretless bass",
    40: "violin",
    41: "viola",
    42: "cello",
    43: "contrabass",
    46: "orchestral harp",
    105: "banjo",
    110: "fiddle",
}
_PREAMBLE = r"""\version "2.24.0"

mark-tab = #(define-event-function (text) (string?)
  #{ -\tag #'tab ^\markup \teeny \italic #text #})

\layout {
  % Each ending states its own meter.
  \context { \Score alternativeRestores = #'() }
  \context { \Staff \omit StringNumber }
  \context {
    \TabStaff
    \tabFullNotation
    \override Stem.direction = #DOWN
    \override Slur.direction = #UP
    \omit TimeSignature
  }
}
"""


def write(score: Score) -> tuple[bytes, tuple[str, ...]]:
    tally = Tally()
    page = lay_out(score, tally)
    count_dynamics(page, tally)
    lines = [_PREAMBLE, *_header(page)]
    leading_graces = [_opens_with_grace(page, index) for index in range(len(page.bars))]
    for index, part in enumerate(page.parts):
        for place in range(len(part.voices)):
            mode = r"\drummode " if part.drums else ""
            lines.append(f"{_variable(index, place)} = {mode}{{")
            lines += _voice(page, part, place, leading_graces)
            lines.append("}\n")
    lines += [*_printed_score(page), *_played_score(page)]
    lines += (f"\\markup \\wordwrap-string {quoted(line)}" for line in page.remarks if line)
    return "\n".join([*lines, ""]).encode(), tally.warnings()


def _header(page: Page) -> Iterator[str]:
    yield r"\header {"
    for name, text in zip(("title", "subtitle", "poet", "copyright"), page.credits, strict=True):
        if name == "poet" and text:  # the comment, which may be long
            yield f"  poet = \\markup \\small \\wordwrap-string {quoted(text)}"
        elif text:
            yield f"  {name} = {quoted(text)}"
    yield "  tagline = ##f\n}\n"


def _variable(part: int, voice: int) -> str:
    """A name may hold no digits."""
    letters = "".join(chr(ord("A") + digit) for digit in divmod(part, 26)).removeprefix("A")
    return f"part{letters}{('Upper', 'Lower')[voice]}"


def _opens_with_grace(page: Page, index: int) -> bool:
    bars = (voice[index] for part in page.parts for voice in part.voices)
    return any(marks.graces(chords[0]) for chords in bars if chords)


def _voice(page: Page, part: Part, place: int, leading_graces: list[bool]) -> Iterator[str]:
    had_company = False
    for index, bar in enumerate(page.bars):
        chords = part.voices[place][index]
        words = [] if place else list(_signatures(bar, part, has_marks=part is page.parts[0]))
        has_company = len(part.voices) > 1 and bool(part.voices[1][index])
        if not place and has_company != had_company:
            words.append(r"\voiceOne" if has_company else r"\oneVoice")
        had_company = has_company
        writer = ChordWriter(part, bar.key, page.home, hides_rests=bool(place))
        music = []
        if not chords:
            music.append(f"s{duration(bar.length)}")
        elif is_silent(chords) and not bar.missing:
            music.append(writer.whole_rest(chords[0], bar.length))
        else:
            music += map(writer.chord, chords)
        if leading_graces[index] and not (chords and marks.graces(chords[0])):
            # Without it, this voice's signs would come after another's grace note.
            words.append(f"\\grace s{grace_value(bar.start)}")
        yield from _in_repeats(bar, f"{' '.join(words + music)} | % {bar.number}")
    if not (place or page.bars[-1].signs.goes_back):
        yield r'  \bar "|."'


def _signatures(bar: Bar, part: Part, has_marks: bool) -> Iterator[str]:
    if bar.shows_key and not part.drums:
        yield f"\\key {note_name(tonic(bar.key), False)} \\{'minor' if bar.key.minor else 'major'}"
    if bar.shows_meter:
        yield f"\\time {bar.meter[0]}/{bar.meter[1]}"
    if bar.missing:
        yield f"\\partial {duration(bar.length)}"
    if bar.label and has_marks:
        yield f"\\mark \\markup \\box {quoted(bar.label)}"
    if bar.signs.goes_back > 2 and not bar.signs.closes_ending and has_marks:
        yield f'<>-\\tag #\'staff ^"{bar.signs.goes_back} times"'


def _in_repeats(bar: Bar, music: str) -> Iterator[str]:
    passes, goes_back, opens_ending, closes_ending = bar.signs
    if passes:
        yield f"  \\repeat volta {passes} {{"
    if opens_ending:
        yield r"  } \alternative { {" if 1 in opens_ending else "  } {"
    yield f"    {music}"
    if closes_ending and not goes_back:
        yield "  } }"
    elif goes_back and not closes_ending:
        yield "  }"


def _voices(index: int, part: Part, context: str, tag: str) -> Iterator[str]:
    for place in range(len(part.voices)):
        stems = r"\voiceTwo " if place else ""
        music = f"\\keepWithTag #'{tag} \\{_variable(index, place)}"
        yield f"      \\new {context} {{ {stems}{music} }}"


def _printed_score(page: Page) -> Iterator[str]:
    for part in page.parts:
        if not part.drums:
            tuning = f"{part.name}: {tuning_name(part.tuning, page.home)}"
            yield f"\\markup \\small {quoted(tuning)}"
    yield "\n\\score {\n  <<"
    for index, part in enumerate(page.parts):
        name = "instrumentName = \\markup \\small \\override #'(line-width . 14) "
        name += f"\\wordwrap-string {quoted(part.name)}"
        if part.drums:
            yield f"    \\new DrumStaff \\with {{ {name} }} <<"
            yield from _voices(index, part, "DrumVoice", "staff")
            yield "    >>"
            continue
        strings = " ".join(note_name(spell(key, page.home)) for key in reversed(part.tuning))
        yield f"    \\new StaffGroup \\with {{ {name} }} <<"
        yield f'    \\new Staff \\with {{ \\clef "{_CLEFS[part.clef]}" }} <<'
        yield from _voices(index, part, "Voice", "staff")
        yield f"    >> \\new TabStaff \\with {{ stringTunings = \\stringTuning <{strings}> }} <<"
        yield from _voices(index, part, "TabVoice", "tab")
        yield "    >> >>"
    yield "  >>\n  \\layout { indent = 28 }\n}\n"


def _played_score(page: Page) -> Iterator[str]:
    yield "\\score {\n  \\unfoldRepeats <<"
    for index, part in enumerate(page.parts):
        sound = _SOUNDS.get(part.program, "acoustic guitar (steel)")
        staff = "DrumStaff" if part.drums else f'Staff \\with {{ midiInstrument = "{sound}" }}'
        yield f"    \\new {staff} <<"
        yield from _voices(index, part, "DrumVoice" if part.drums else "Voice", "staff")
        yield "    >>"
    yield "  >>\n  \\midi { }\n}"
