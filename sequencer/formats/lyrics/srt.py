"""SubRip subtitles. Their numbers and blank lines are often wrong, so cues go by their arrows."""

import html
import re
from typing import NamedTuple

from sequencer.formats.lyrics.lines import (
    Line,
    Lyrics,
    Slips,
    check_count,
    numbered_lines,
    tidy,
    time_of,
)

_TIME = r"(?:(\d{1,3}):)?([0-5]?\d):([0-5]?\d)(?:[,.:](\d{1,9}))?"
_TIMES = re.compile(rf"{_TIME}\s*-{{1,2}} ?>\s*{_TIME}(?![\d:])")
_MEANT_AS_TIMES = re.compile(r"\d.*-->")
_STYLE = re.compile(r"</?(?:[ibus]|font)(?: [^<>]*)?>|\{\\[^{}]*\}|\{/?[ibu]\}", re.I)
_LEAST_PAUSE_NS = 500_000_000  # a shorter one would only make the screen blink


class _Cue(NamedTuple):
    start_ns: int
    end_ns: int
    rows: list[str]


def count_own_lines(text: str) -> int:
    return sum(bool(_TIMES.match(line.strip())) for line in text.splitlines())


def read(text: str) -> Lyrics:
    slips, lines = Slips(), list[Line]()
    cues = sorted(_cues(text, slips), key=lambda cue: cue.start_ns)
    shown_until = 0
    for cue in cues:
        rows = [tidy(html.unescape(_STYLE.sub("", row))) for row in cue.rows]
        if not any(rows):
            continue
        if lines and cue.start_ns - shown_until >= _LEAST_PAUSE_NS:
            lines.append(Line(shown_until, ""))
        lines += [Line(cue.start_ns, row) for row in rows if row]
        shown_until = max(shown_until, cue.end_ns)
        check_count(lines)
    if lines:
        lines.append(Line(shown_until, ""))
    return Lyrics(tuple(lines), slips.warnings)


def _cues(text: str, slips: Slips) -> list[_Cue]:
    cues, rows, has_begun = list[_Cue](), list[str](), False
    for number, written in numbered_lines(text, slips):
        line = written.strip()
        if not ((times := _TIMES.match(line)) or _MEANT_AS_TIMES.match(line)):
            if not has_begun and line and not line.isdecimal() and line != "WEBVTT":
                slips.note(number, f"{line[:40]!r} comes before any times")
            rows.append(line)
            continue
        _drop_index(rows)
        rows, has_begun = [], True
        if not times:
            slips.note(number, "write its times like 00:01:23,450 --> 00:01:26,000")
            continue
        start_ns, end_ns = time_of(*times.groups()[:4]), time_of(*times.groups()[4:])
        if end_ns <= start_ns:
            slips.note(number, "it does not end after it starts")
        else:
            cues.append(_Cue(start_ns, end_ns, rows))
    return cues


def _drop_index(rows: list[str]) -> None:
    """The next cue's number. One that has blank lines after it but none before is sung."""
    filled = [place for place, row in enumerate(rows) if row]
    if not filled or not rows[last := filled[-1]].isdecimal():
        return
    if last == len(rows) - 1 or (len(filled) > 1 and not rows[last - 1]):
        del rows[last]
