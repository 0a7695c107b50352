"""A cue's lyrics at load time. Whatever is wrong with them is a warning, and the song still plays.

The readers are imported late, since most cues have no words.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sequencer.compiler.overview import as_overview
from sequencer.files.disk import read_bytes, reason_of
from sequencer.model.errors import FormatError
from sequencer.model.events import Meta
from sequencer.model.position import SECOND, Landmark
from sequencer.model.sequence import Sequence
from sequencer.model.track import Track
from sequencer.timeline.columns import Overview

if TYPE_CHECKING:
    from sequencer.formats.lyrics.lines import Line, Lyrics

SUFFIXES = (".lrc", ".srt", ".cho", ".chopro", ".chordpro", ".crd", ".pro")
MOST_REPLY_BYTES = 2**20

_NAMED_AS_LYRICS = re.compile(r"(?<![a-z])(lyrics?|words|chords)(?![a-z])", re.I)


def is_lyrics(path: str, name: str = "") -> bool:
    """By its extension; a .txt by what it holds, or else by its name if nothing else reads it.

    `name` is that of the link by which it was reached, if any.
    """
    name = (name or path).lower()
    if not name.endswith(".txt"):
        return name.endswith(SUFFIXES)
    from sequencer.formats.lyrics.reader import recognise
    from sequencer.formats.registry import MARKER_EXPORT
    from sequencer.formats.sheet.table.rows import separator_of
    from sequencer.formats.sheet.table.text import opening_of

    with suppress(FormatError, OSError):
        data = read_bytes(Path(path))
        if not (separator_of(opening_of(data)) or MARKER_EXPORT.reader.recognise(data)):
            return recognise(data) or bool(_NAMED_AS_LYRICS.search(Path(name).stem))
    return False


def read_lyrics(
    path: str, markers: tuple[Landmark, ...], semitones: int, encoding: str | None
) -> "Lyrics":
    from sequencer.formats.lyrics.lines import Lyrics
    from sequencer.formats.lyrics.reader import read

    try:
        lyrics = read(read_bytes(Path(path)), markers, semitones, encoding)
    except (FormatError, OSError) as error:
        cause = reason_of(error) if isinstance(error, OSError) else error
        return Lyrics(warnings=(f"{cause}, so its words are not shown",))
    return lyrics if lyrics.lines or lyrics.warnings else Lyrics(warnings=("it has no words",))


def lyrics_of(
    song: Sequence, paths: list[str], semitones: int, encoding: str | None
) -> tuple[Overview | None, tuple[str, ...]]:
    """The reply to /tsq/lyrics, and warnings. The last file outranks the others, and the events."""
    lines: tuple[Line, ...] = ()
    warnings = [f"{each}: {paths[-1]} is taken in its place" for each in paths[:-1]]
    if paths:
        lines, faults = read_lyrics(paths[-1], song.ruler.landmarks, semitones, encoding)
        warnings += [f"{paths[-1]}: {each}" for each in faults]
    if not lines and any(map(_may_have_words, song.tracks)):
        from sequencer.formats.lyrics import events

        lines, faults = events.read(song)
        warnings += faults
    reply = as_overview({"lines": list(map(_as_json, lines))}) if lines else None
    if reply and len(reply.json) > MOST_REPLY_BYTES:
        return None, (*warnings, "its lyrics come to more than 1 MiB, so they are not shown")
    return reply, tuple(warnings)


def _may_have_words(track: Track) -> bool:
    """Text events are words only in a karaoke file, which says @KMIDI in one of them."""
    return Meta.LYRIC in track.meta_types() or bytes([Meta.TEXT, *b"@K"]) in track.payloads


def _as_json(line: "Line") -> dict[str, Any]:
    extras = {"section": line.section, "chords": line.chords, "comment": line.is_comment}
    time = None if line.time_ns is None else line.time_ns / SECOND
    return {"time": time, "text": line.text} | {key: it for key, it in extras.items() if it}
