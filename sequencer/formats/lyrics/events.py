"""The words in a sequence: MIDI lyric events, the text events of a .kar, or a sheet's `lyric` rows.

An event is a syllable or a whole line, and files mark the end of a line in several ways or not at
all. Only a limit is warned of, since a file may well be played for its notes alone.
"""

import re
import unicodedata
from collections.abc import Iterator
from itertools import accumulate, pairwise
from statistics import median

from sequencer.formats.lyrics.lines import LONGEST_LINE, MOST_BYTES, MOST_LINES, Line, Lyrics, tidy
from sequencer.model.events import Event, Meta
from sequencer.model.position import SECOND
from sequencer.model.sequence import Sequence
from sequencer.model.text import decode_text

MOST_EVENTS = 50_000

_CUT = (
    f"its lyrics are shown only as far as {MOST_EVENTS:,} events, {MOST_LINES:,} lines "
    f"or {MOST_BYTES >> 10} KiB"
)
_BETWEEN = b"\x1f"
_NOT_SUNG = re.compile(r"\{[@#][^{}]{0,200}\}|\A@[A-Z].*|\A%[A-G].*", re.S)  # tags, and chords
_BREAK = re.compile(r"\r\n?|\n|\\[rn]|\A[/\\]|[/\\]\Z")
_PAUSE_NS = 3 * SECOND // 2
_USUAL_WIDTH = 40

_Timed = list[tuple[int, str]]


def read(song: Sequence) -> Lyrics:
    """A file may hold the same words twice, so only the track and kind with most are taken."""
    candidates = [track.metas(Meta.LYRIC) for track in song.tracks]
    texts = [track.metas(Meta.TEXT) for track in song.tracks]
    if any(event.data.startswith(b"@K") for each in texts for event in each):
        candidates += [[it for it in each if not it.data.startswith(b"@")] for each in texts]
    chosen = max(candidates, key=len, default=[])
    sizes = accumulate(len(each.data) for each in chosen[:MOST_EVENTS])
    fitting = sum(size <= MOST_BYTES for size in sizes)
    pieces = _pieces(song, chosen[:fitting])
    if _are_whole_lines(pieces):
        lines = [Line(at, tidy(it)) for at, text in pieces for it in _rows_of(text)]
    else:
        lines = [Line(at, text) for at, joined in _joined(pieces) if (text := tidy(joined))]
    kept = tuple(it._replace(text=it.text[:LONGEST_LINE]) for it in lines[:MOST_LINES])
    is_cut = fitting < len(chosen) or len(lines) > MOST_LINES
    return Lyrics(kept, (_CUT,) if is_cut else ())


def _pieces(song: Sequence, events: list[Event]) -> _Timed:
    """They are decoded as one text, since a syllable is too short to tell its encoding by."""
    data = _BETWEEN.join(each.data.rstrip(b"\0").replace(_BETWEEN, b"") for each in events)
    texts = decode_text(data).split(_BETWEEN.decode())
    pieces = []
    for event, text in zip(events, texts, strict=False):
        if (sung := _NOT_SUNG.sub("", text)) or not text:
            pieces.append((song.time_at(event.domain, event.position), sung))
    return sorted(pieces, key=lambda piece: piece[0])


def _are_whole_lines(pieces: _Timed) -> bool:
    sung = [(at, text) for at, text in pieces if tidy(_BREAK.sub("", text))]
    if 3 * sum(" " in text.strip() for _, text in sung) > len(sung):
        return True
    is_marked = any(_BREAK.search(text) or text != text.strip(" -") for _, text in pieces)
    gaps = [later - earlier for (earlier, _), (later, _) in pairwise(sung)]
    return bool(sung) and not is_marked and (not gaps or median(gaps) >= _PAUSE_NS)


def _rows_of(text: str) -> list[str]:
    return [row for row in _BREAK.split(text) if row.strip()] or [""]


def _joined(pieces: _Timed) -> Iterator[tuple[int, str]]:
    """Each line, at the time of its first syllable."""
    has_breaks = any(_BREAK.search(text) for _, text in pieces[1:-1])
    has_spaces = any(text != text.strip(" ") for _, text in pieces)
    start, line, last = 0, "", 0
    for at, text in pieces:
        if not has_breaks and _seems_to_end(line, text, at - last):
            yield start, line
            line = ""
        for number, syllable in enumerate(_BREAK.split(text)):
            if number:
                yield start, line
                line = ""
            start = start if line.strip() else at
            line = _with_syllable(line, syllable, has_spaces=has_spaces)
        last = at if text.strip() else last
    yield start, line


def _with_syllable(line: str, syllable: str, *, has_spaces: bool) -> str:
    """Notation programs put a hyphen inside a word, and some put nothing between words."""
    if syllable.strip() in ("-", "_", "--", "__"):
        return line.rstrip() if "-" in syllable and not has_spaces else line
    if syllable.startswith("-"):
        line, syllable = line.rstrip(), syllable[1:]
    if syllable.rstrip().endswith("-"):
        return line + syllable.rstrip(" -")
    needs_space = syllable and not has_spaces and not _is_wide(syllable[-1])
    return line + syllable + (" " if needs_space else "")


def _seems_to_end(line: str, coming: str, pause_ns: int) -> bool:
    """For a file that does not say: between words, at a pause, a full stop or the screen's edge."""
    if not line.strip() or not (line[-1] == " " or coming[:1] == " " or _is_wide(line[-1])):
        return False
    is_a_phrase = line.rstrip()[-1] in ".!?;," and coming.strip()[:1].isupper()
    return is_a_phrase or pause_ns >= _PAUSE_NS or len(line) >= _USUAL_WIDTH


def _is_wide(character: str) -> bool:
    """Chinese and Japanese have no spaces."""
    return unicodedata.east_asian_width(character) in "WF"
