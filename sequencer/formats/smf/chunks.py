"""Finds where the tracks of a MIDI file lie, without trusting the lengths that they state."""

import re
from typing import NamedTuple

from sequencer.formats.smf.layout import CHUNK_HEADER, END_OF_TRACK, MAGIC, TRACK

_CHUNK_ID = re.compile(rb"[ -~]{4}")
# No length under the limit starts with a letter, so the word in a text event is passed over.
_TRACK_START = re.compile(rb"MTrk[\0-\x0f\xff]|MThd\0\0\0\x06")


class Extent(NamedTuple):
    """A track's events begin at `start`. What follows the track begins at `limit`."""

    start: int
    stated_end: int
    limit: int


def end_of_chunk(data: bytes, at: int) -> int:
    """By the length that it states."""
    length: int = CHUNK_HEADER.unpack_from(data, at)[1]
    return at + CHUNK_HEADER.size + length


def extent_of_track(data: bytes, at: int) -> Extent:
    start, end = at + CHUNK_HEADER.size, end_of_chunk(data, at)
    closes = end <= len(data) and data.endswith(END_OF_TRACK, start, end)
    if closes or end == len(data) or data.startswith(TRACK, end):
        return Extent(start, end, end)
    limit = next_track(data, start)
    return Extent(start, end, end if end < limit and is_chunk(data, end) else limit)


def next_track(data: bytes, at: int, end: int | None = None) -> int:
    """Where the next track or the next song begins, or else the end."""
    end = len(data) if end is None else end
    found = _TRACK_START.search(data, at, end)
    return found.start() if found else end


def is_chunk(data: bytes, at: int) -> bool:
    """Whether a whole chunk of some kind begins here."""
    if at + CHUNK_HEADER.size > len(data) or not _CHUNK_ID.match(data, at):
        return False
    return end_of_chunk(data, at) <= len(data)


def is_misnamed_track(data: bytes, at: int) -> bool:
    """Other makers' chunks may end as a track does, so a name like theirs is believed."""
    if at + CHUNK_HEADER.size > len(data):
        return False
    name, length = CHUNK_HEADER.unpack_from(data, at)
    start = at + CHUNK_HEADER.size
    if start + length > len(data) or not data.endswith(END_OF_TRACK, start, start + length):
        return False
    alike = sum(ours == theirs for ours, theirs in zip(TRACK.lower(), name.lower(), strict=True))
    return name != MAGIC and (alike >= len(TRACK) - 1 or not _CHUNK_ID.fullmatch(name))
