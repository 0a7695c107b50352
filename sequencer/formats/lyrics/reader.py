"""A file of lyrics to lines. Its contents tell its format."""

from collections.abc import Sequence

from sequencer.formats.lyrics import chordpro, lrc, srt
from sequencer.formats.lyrics.lines import Lyrics, text_of
from sequencer.formats.lyrics.tying import tie
from sequencer.model.errors import FormatError
from sequencer.model.position import Landmark


def recognise(data: bytes) -> bool:
    try:
        text = text_of(data, None)
    except FormatError:
        return False
    return any(each.count_own_lines(text) for each in (lrc, srt, chordpro))


def read(
    data: bytes, markers: Sequence[Landmark] = (), semitones: int = 0, encoding: str | None = None
) -> Lyrics:
    """Any text that has no times is a chart. Raise FormatError if none of it can be read."""
    text = text_of(data, encoding)
    stamps, arrows, directives = (each.count_own_lines(text) for each in (lrc, srt, chordpro))
    if max(stamps, arrows) > directives:
        return lrc.read(text) if stamps > arrows else srt.read(text)
    return tie(chordpro.read(text, {each.name for each in markers}, semitones), markers)
