"""Tablature as plain text, 80 columns wide: each instrument in turn, with the beats under it."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from unicodedata import east_asian_width

from sequencer.formats.notation import marks
from sequencer.formats.notation.drums import DRUMS
from sequencer.formats.notation.page import Bar, Chord, Head, Page, Part, Technique
from sequencer.formats.notation.parts import count_dynamics, lay_out
from sequencer.formats.notation.spelling import spell, tonic, tuning_name
from sequencer.formats.tally import Tally
from sequencer.model.score import QUARTER, Effect, Score

WIDTH = 80

_JOINS = {
    Technique.HAMMER_ON: "h",
    Technique.PULL_OFF: "p",
    Technique.SLIDE: "/",
    Technique.BEND: "b",
    Technique.BEND_RELEASE: "br",
}
_BRACKETS = {
    Effect.NATURAL_HARMONIC: "<>",
    Effect.ARTIFICIAL_HARMONIC: "[]",
    Effect.GHOST: "()",
}
_AFTER = {Effect.STACCATO: ".", Effect.VIBRATO: "~", Effect.CHOKE: "c", Effect.LET_RING: "*"}
_SHOWN = frozenset[Effect | Technique]({*_JOINS, *_BRACKETS, *_AFTER})
_LEGEND = {
    "h": "h hammer-on",
    "p": "p pull-off",
    "/": "/ slide up",
    "\\": "\\ slide down",
    "b": "b bend",
    "r": "r release",
    "c": "c choke",
    "x": "x dead note",
    "<": "<12> harmonic",
    "[": "[5] artificial harmonic",
    "(": "(5) ghost note",
    "{": "{2} grace note",
    "=": "= tied",
    ".": ". staccato",
    "~": "~ vibrato",
    "*": "* let ring",
    "v": "v brush down",
    "^": "^ brush up",
}
_WIDEST_GAP = 8
_ROWS_SEARCHED = 8
_NO_BREAK = "\u00a0"


class _Column(NamedTuple):
    """A bar line, or what happens at one time. `cells` has one text of equal width a string."""

    cells: list[str]
    beat: str = ""
    above: tuple[str, ...] = ()
    below: tuple[str, ...] = ()
    stroke: str = ""
    heading: str = ""

    @property
    def width(self) -> int:
        return len(self.cells[0])


def write(score: Score) -> tuple[bytes, tuple[str, ...]]:
    tally = Tally()
    page = lay_out(score, tally)
    count_dynamics(page, tally)
    parts, used = [], set[str]()
    for part in page.parts:
        bars = list(_bars(page, part)) if part.tuning else []
        if not part.drums:
            used.update(*("".join([*each.cells, each.stroke]) for bar in bars for each in bar))
        parts += ["", *_part(page, part, bars)]
    legend = ", ".join(
        text.replace(" ", _NO_BREAK) for sign, text in _LEGEND.items() if sign in used
    )
    lines = [line for text in page.credits for line in _wrapped(text)]
    lines += (line.replace(_NO_BREAK, " ") for line in _wrapped(legend))
    remarks = [line for text in page.remarks for line in _wrapped(text) or [""]]
    text = "\n".join(line.rstrip() for line in [*lines, *parts, *remarks])
    return f"{text.strip()}\n".encode(), tally.warnings()


def _columns_of(text: str) -> int:
    return len(text) + sum(east_asian_width(char) in "WF" for char in text)


def _wrapped(text: str, width: int = WIDTH) -> list[str]:
    has_wide = _columns_of(text) > len(text)
    return textwrap.wrap(text, width // 2 if has_wide else width, break_on_hyphens=False)


def _part(page: Page, part: Part, bars: list[list[_Column]]) -> Iterator[str]:
    if part.drums:
        yield from _wrapped(part.name)
        names = [DRUMS[key].name for key in part.tuning]
    else:
        yield from _wrapped(f"{part.name}, tuned {tuning_name(part.tuning, page.home)}")
        names = [spell(key, page.home).name for key in part.tuning]
    yield ""
    margin = max([3, *map(len, names)])
    names = [f"{name:{margin}}|" for name in names]
    line: list[_Column] = []
    number = 0
    for bar, columns in zip(page.bars, bars, strict=False):
        room = WIDTH - margin - 1 - sum(column.width for column in line)
        if line and sum(column.width for column in columns) > room:
            yield from _system(names, line, number)
            line, room = [], WIDTH - margin - 1
        for column in columns:
            if column.width > room:  # a bar that is longer than a line
                yield from _system(names, line, number)
                line, room = [], WIDTH - margin - 1
            number = number if line else bar.number
            line.append(column)
            room -= column.width
    if line:
        yield from _system(names, line, number)


def _system(names: list[str], columns: list[_Column], number: int) -> Iterator[str]:
    placed, at = [], len(names[0])
    for column in columns:
        placed.append((at, column))
        at += column.width
    yield from reversed(_rows([(at, column.heading) for at, column in placed]))
    yield from reversed(_rows([(at, text) for at, column in placed for text in column.above]))
    yield from _rows([(at, column.stroke) for at, column in placed])
    for string, name in enumerate(names):
        yield name + "".join(column.cells[string] for column in columns)
    beats = "".join(column.beat[: column.width].ljust(column.width) for column in columns)
    yield (f"#{number}" if number else "").ljust(len(names[0]))[: len(names[0])] + beats
    yield from _rows([(at, text) for at, column in placed for text in column.below])
    yield ""


def _rows(texts: list[tuple[int, str]]) -> list[str]:
    """Each text starts at its column, in the first row with room, or further left if it must."""
    rows: list[str] = []
    for wanted, text in texts:
        first_free = max(len(rows) - _ROWS_SEARCHED, 0)
        for piece in reversed(_wrapped(text)):
            at = min(wanted, WIDTH - _columns_of(piece))
            free = (row for row in range(first_free, len(rows)) if _columns_of(rows[row]) < at)
            if (row := next(free, len(rows))) == len(rows):
                rows.append("")
            rows[row] += " " * (at - _columns_of(rows[row])) + piece
            first_free = row + 1
    return rows


def _bars(page: Page, part: Part) -> Iterator[list[_Column]]:
    spans = (chord.span for bar in part.voices[0] for chord in bar if chord.heads)
    lengths = Counter(min(span.length, QUARTER) for span in spans if not span.in_triplet)
    unit = min(QUARTER // 2, *(length for length, _ in lengths.most_common(1)), QUARTER)
    for index, bar in enumerate(page.bars):
        chords = defaultdict(list)
        for chord in (chord for voice in part.voices for chord in voice[index]):
            chords[chord.span.start].append(chord)
        headings = _headings(bar, part, page.parts[0].voices[0][index])
        origin = bar.start - bar.missing
        beats = {tick for tick in range(origin, bar.end, bar.beat) if tick >= bar.start}
        ticks = sorted({bar.start, bar.end, *beats, *headings, *chords})
        columns = [_bar_line(part, ":-" if bar.signs.passes else "-")]
        for tick, following in pairwise(ticks):
            beat, within = divmod(tick - origin, bar.beat)
            count = "" if within else str(beat + 1)
            gap = min(2 * (following - tick) // unit, _WIDEST_GAP)
            columns.append(_column(part, chords[tick], gap, count, headings.get(tick, "")))
        closing = _bar_line(part, ":|" if bar.signs.goes_back else "|")
        times = bar.signs.goes_back if not bar.signs.closes_ending else 0
        yield [*columns, closing._replace(heading=f"x{times}" if times > 2 else "")]


def _bar_line(part: Part, text: str) -> _Column:
    return _Column([text] * len(part.tuning))


def _headings(bar: Bar, part: Part, with_tempos: list[Chord]) -> dict[int, str]:
    """What every player must see, by its time."""
    words = []
    if bar.signs.opens_ending:
        words.append(f"Ending {', '.join(map(str, bar.signs.opens_ending))}")
    if bar.label:
        words.append(f"[{bar.label}]")
    if bar.shows_meter:
        words.append(f"{bar.meter[0]}/{bar.meter[1]}")
    if bar.shows_key and not part.drums and (any(bar.key) or bar.start):
        words.append(f"key of {tonic(bar.key).name}{'m' if bar.key.minor else ''}")
    headings = defaultdict(list, {bar.start: words})
    for chord in with_tempos:
        if chord.bpm:
            headings[chord.span.start].append(f"{chord.bpm} quarters a minute")
    return {tick: ", ".join(words) for tick, words in headings.items() if words}


def _column(part: Part, chords: list[Chord], gap: int, beat: str, heading: str) -> _Column:
    cells = [""] * len(part.tuning)
    above, below, stroke = [], [], ""
    for chord in chords:
        for head in chord.heads:
            cells[head.string] = _cell(head, part)
        above += [*marks.words(chord, _SHOWN), *chord.above]
        below += chord.below
        if chord.span.opens_triplet:
            stroke = "3"
        if marks.has(chord, Effect.BRUSH):
            stroke += "^" if marks.brushes_up(chord) else "v"
    # A join leads straight into the next fret; anything else needs a dash after it.
    width = max(gap, len(beat), *(len(cell) + (cell[-1:] not in "hp/\\br") for cell in cells), 1)
    filled = [cell.ljust(width, "-") for cell in cells]
    return _Column(filled, beat, tuple(above), tuple(below), stroke, heading)


def _cell(head: Head, part: Part) -> str:
    text = "x" if Effect.DEAD in head.effects or part.drums else str(head.fret)
    if head.tied_back:
        text = "="
    for effect, brackets in _BRACKETS.items():
        if effect in head.effects:
            text = text.join(brackets)
    if head.grace:
        join = _join(marks.grace_technique(head), head.fret - head.grace.fret)
        text = f"{{{head.grace.fret}}}{join}{text}"
    text += "".join(sign for effect, sign in _AFTER.items() if effect in head.effects)
    return text + (_join(head.join_on.technique, head.join_on.semitones) if head.join_on else "")


def _join(technique: Technique | None, semitones: int) -> str:
    if technique is Technique.SLIDE and semitones < 0:
        return "\\"
    return _JOINS[technique] if technique else ""
