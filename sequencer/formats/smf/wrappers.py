"""Finds a MIDI file inside what it may be wrapped in."""

import re
from typing import NamedTuple

from sequencer.formats.smf.layout import END_OF_TRACK, MAGIC, TRACK
from sequencer.model.limits import MAX_CHUNKS

_MACBINARY_HEADER_BYTES = 128
_MACBINARY_LENGTH = slice(83, 87)
_MOST_STRAY_BYTES = 4096
_HEADER_AND_TRACK = re.compile(rb"MThd\0\0\0\x06.{6}MTrk", re.DOTALL)


class ByteRange(NamedTuple):
    start: int
    end: int
    wrapper: str | None = None


def locate(data: bytes) -> ByteRange | None:
    if data.startswith(MAGIC):
        return ByteRange(0, len(data))
    wrapped = _wrapped(data)
    if wrapped and data.startswith(MAGIC, wrapped.start):
        return _with_all_its_tracks(data, wrapped)
    if found := _HEADER_AND_TRACK.search(data, 0, _MOST_STRAY_BYTES):
        return ByteRange(found.start(), len(data))
    return wrapped


def _wrapped(data: bytes) -> ByteRange | None:
    if data.startswith(b"RIFF") and data.startswith(b"RMID", 8):
        return _in_riff(data)
    if data.startswith(b"\0") and data.startswith(MAGIC, _MACBINARY_HEADER_BYTES):
        length = int.from_bytes(data[_MACBINARY_LENGTH], "big") or len(data)
        return ByteRange(_MACBINARY_HEADER_BYTES, _MACBINARY_HEADER_BYTES + length, "MacBinary")
    return None


def _with_all_its_tracks(data: bytes, span: ByteRange) -> ByteRange:
    """A song that was edited inside its wrapper outgrows the length that the wrapper states."""
    ends_well = data.endswith(END_OF_TRACK, span.start, span.end)
    if ends_well and not data.startswith(TRACK, span.end):
        return span
    last = data.rfind(END_OF_TRACK, span.start) + len(END_OF_TRACK)
    return span._replace(end=max(span.end, last))


def _in_riff(data: bytes) -> ByteRange:
    at = 12
    for _ in range(MAX_CHUNKS):
        start, length = at + 8, int.from_bytes(data[at + 4 : at + 8], "little")
        if data.startswith(b"data", at):
            return ByteRange(start, start + length, "RIFF")
        at = start + length + length % 2
        if at >= len(data):
            break
    return ByteRange(len(data), len(data), "RIFF")
