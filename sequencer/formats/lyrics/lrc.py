"""LRC: `[01:23.45]The words`. It has no standard, so this takes what its editors write."""

import re

from sequencer.formats.lyrics.lines import (
    Line,
    Lyrics,
    Slips,
    check_count,
    numbered_lines,
    tidy,
    time_of,
)

# In 01:23:45 the last field is hundredths; only 1:01:23.45 has hours.
_TIME = r" *(?:(\d{1,2}):(?=\d+:\d+[.,]))?(\d{1,4}):([0-5]?\d)(?:[.,:](\d{1,9}))? *"
_STAMP = re.compile(rf"\s*\[{_TIME}\]", re.A)
_WORD_STAMP = re.compile(rf"<{_TIME}>|\[{_TIME}\]", re.A)
_OFFSET = re.compile(r"\[ *offset *:([^\]]*)\]", re.I)
_TAG_OR_HEADING = re.compile(r"(?:\[ *+(?![-\d])[^\]]*\] *)+|\[[a-z]+:.*\]|#.*", re.I)
_SINGER = re.compile(r"\A(?:v\d{1,4}|bg|[MFD]):(?= |\Z)|\A(?:v\d{1,4}|bg):")


def count_own_lines(text: str) -> int:
    return sum(bool(_STAMP.match(line)) for line in text.splitlines())


def read(text: str) -> Lyrics:
    slips, lines, earlier_ns = Slips(), list[Line](), 0
    for number, written in numbered_lines(text, slips):
        times, rest = [], written.strip()
        while stamp := _STAMP.match(rest):
            times.append(time_of(*stamp.groups()))
            rest = rest[stamp.end() :]
        if times:
            words = tidy(_SINGER.sub("", _WORD_STAMP.sub("", rest).strip()))
            lines += [Line(time_ns, words) for time_ns in times]
            check_count(lines)
        elif offset := _OFFSET.search(rest):
            if re.fullmatch(r"[-+]?\d{1,9}", milliseconds := offset[1].strip() or "0"):
                earlier_ns = int(milliseconds) * 10**6
            else:
                slips.note(number, "an offset is whole milliseconds, as in [offset:+500]")
        elif rest and not _TAG_OR_HEADING.fullmatch(rest):
            slips.note(number, f"{rest[:40]!r} does not start with a time such as [01:23.45]")
    lines.sort(key=lambda line: line.time_ns or 0)
    moved = (it._replace(time_ns=max((it.time_ns or 0) - earlier_ns, 0)) for it in lines)
    return Lyrics(tuple(moved), slips.warnings)
