"""Finds the texts that name a section. TablEdit stores them like chords, lyrics and fingerings."""

import re
from collections import Counter
from collections.abc import Iterator

from sequencer.formats.tef.bars import PlayedBar
from sequencer.model.score import QUARTER, Text

_LONGEST_NAME = 80
_SECTION_WORD = re.compile(
    r"\b(part|section|intro|verse|chorus|refrain|bridge|break|solo|interlude|variation|turnaround"
    r"|kick-?off|tag|coda|ending|outro)(?![a-z])",
    re.IGNORECASE,
)
_REHEARSAL_MARK = re.compile(r"\[[A-Z]\d?\]|[A-H][1-3]")
_CHORD = re.compile(r"\b[A-G][#b]?(maj|min|dim|aug|sus|add|m)?\d*((sus|add)\d*)?\b")
_SET_UP_WORD = re.compile(r"\b(tuning|capo|chords?)\b", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{3}")


def section_marks(bars: list[PlayedBar]) -> Iterator[tuple[int, str]]:
    """Ticks and names. A name that comes again is numbered, so that each can be sought."""
    found = dict.fromkeys(mark for bar in bars for mark in _marks_in(bar))
    times: Counter[str] = Counter()
    for tick, name in sorted(found, key=lambda mark: mark[0]):
        times[name] += 1
        yield tick, name if times[name] == 1 else f"{name} ({times[name]})"


def _marks_in(bar: PlayedBar) -> Iterator[tuple[int, str]]:
    if bar.label:
        yield bar.start, bar.label
    for offset, _, content in bar.measure.items:
        if isinstance(content, Text):
            # A text cannot share a note's place, so a heading often sits a little late.
            opens_bar = offset - bar.skipped < QUARTER
            name = " ".join(content.text.split())
            if _names_a_section(name, opens_bar):
                yield bar.start if opens_bar else bar.tick_of(offset), name


def _names_a_section(text: str, opens_bar: bool) -> bool:
    if len(text) > _LONGEST_NAME or not text.isprintable() or text.startswith("%"):
        return False
    if _SECTION_WORD.search(text) or _REHEARSAL_MARK.fullmatch(text):
        return True
    if not opens_bar or _SET_UP_WORD.search(text):
        return False
    is_heading = text[:1].isupper() and not text.endswith(("-", "_", ","))
    return is_heading and bool(_WORD.search(_CHORD.sub("", text)))
