"""What all formats of lyrics share: a line, the limits, and the text of a file."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from sequencer.formats.code_pages import recode_file
from sequencer.formats.trouble import check_limit
from sequencer.model.errors import FormatError
from sequencer.model.position import SECOND
from sequencer.model.text import counted, decode_text

MOST_BYTES = 512 * 1024
MOST_LINES = 5_000
LONGEST_LINE = 2_000  # as it is written, with its chords or the times of its words

_MOST_WARNINGS = 10
_UNSEEN = re.compile(r"[\0-\x08\x0e-\x1f\x7f-\x9f\ufeff\u200b]")

Chords = tuple[tuple[str, str], ...]  # each with the text under it; the first may be ""


class Line(NamedTuple):
    """It is shown until a later one's time, so one with no text clears the screen."""

    time_ns: int | None
    text: str
    section: str = ""
    chords: Chords = ()
    is_comment: bool = False


class Lyrics(NamedTuple):
    lines: tuple[Line, ...] = ()
    warnings: tuple[str, ...] = ()


class Slips:
    """The lines of a file that cannot be read."""

    def __init__(self) -> None:
        self._first: list[tuple[int, str]] = []
        self._more = 0

    def note(self, number: int, cause: str) -> None:
        if len(self._first) < _MOST_WARNINGS:
            self._first.append((number, cause))
        else:
            self._more += 1

    @property
    def warnings(self) -> tuple[str, ...]:
        first = tuple(f"line {number}: {cause}" for number, cause in sorted(self._first))
        more = f"{counted(self._more, 'more line')} cannot be read"
        return (*first, more) if self._more else first


def text_of(data: bytes, encoding: str | None) -> str:
    # Imported here, since a MIDI file with words need not wait for all that reads sheets.
    from sequencer.formats.sheet.table.encoding import unicode_text

    check_limit(len(data), MOST_BYTES, "bytes of lyrics")
    data = recode_file(data, encoding)
    text = unicode_text(data)
    text = decode_text(data) if text is None else text
    if text.rstrip("\0").count("\0") > 2 + len(text) // 1000:  # a stray one is dropped
        raise FormatError("it is not plain text")
    return text


def numbered_lines(text: str, slips: Slips) -> Iterator[tuple[int, str]]:
    """Numbered as an editor shows them. Spaces at the start stay, since they place chords."""
    for number, line in enumerate(re.split(r"\r{0,2}\n|[\r\u2028]", text), 1):
        if len(line := line.rstrip()) > LONGEST_LINE:
            slips.note(number, f"it is longer than {LONGEST_LINE:,} characters")
        else:
            yield number, unicodedata.normalize("NFC", _UNSEEN.sub("", line))


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", _UNSEEN.sub("", text)).split())


def time_of(hours: str | None, minutes: str, seconds: str, decimals: str | None) -> int:
    whole = (int(hours or 0) * 60 + int(minutes)) * 60 + int(seconds)
    return whole * SECOND + int((decimals or "").ljust(9, "0")[:9])


def check_count(lines: list[Line]) -> None:
    check_limit(len(lines), MOST_LINES, "lines of lyrics")
