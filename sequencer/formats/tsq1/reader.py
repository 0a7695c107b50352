"""Reads a TSQ1 file."""

from functools import partial

from sequencer.formats.code_pages import recode_texts
from sequencer.formats.options import ReadOptions
from sequencer.formats.trouble import Repairs, check_limit
from sequencer.formats.tsq1 import layout
from sequencer.formats.tsq1.chunks import StoredChunk, either_reading, split
from sequencer.formats.tsq1.counting import check_counts
from sequencer.formats.tsq1.maps import MapReader, sorted_markers
from sequencer.formats.tsq1.tracks import TrackReader
from sequencer.model.errors import FormatError
from sequencer.model.limits import MAX_TRACKS
from sequencer.model.sequence import Sequence, TimeUnit
from sequencer.model.text import counted


def recognise(data: bytes) -> bool:
    return data.startswith(layout.MAGIC)


def read(data: bytes, options: ReadOptions) -> Sequence:
    ppq, unit, track_count, flags = _header(data)
    chunks = split(data)
    check_counts(data, chunks, flags)
    events, tracks_end = _tracks([chunk for chunk in chunks if chunk.id == layout.TRACK], flags)
    repairs = events.repairs
    maps = MapReader(repairs)
    whole_to = layout.HEADER.size
    for chunk in chunks:
        whole_to = tracks_end if chunk.id == layout.TRACK else maps.read(chunk)
    if whole_to < len(data) or (chunks and chunks[-1].is_cut):
        repairs.note_cut(whole_to)
    elif len(events.tracks) < track_count:
        _note_missing_tracks(repairs, len(data), track_count, len(events.tracks))

    details = [("flags", f"0x{flags:04X}")] if flags else []
    if not events.padded:
        details.append(("program changes", "2 bytes wide, as the first converter wrote them"))
    sequence = Sequence(
        ppq=ppq,
        tracks=tuple(events.tracks),
        unit=unit,
        tempos=None if maps.tempos is None else tuple(maps.tempos),
        anchors=tuple(maps.anchors),
        markers=sorted_markers(maps.markers),
        smpte=maps.smpte,
        unknown_chunks=tuple(maps.unknown_chunks),
        flags=flags,
        warnings=repairs.warnings,
        details=tuple(details),
    )
    return recode_texts(sequence, options.encoding)


def _header(data: bytes) -> tuple[int, TimeUnit, int, int]:
    if not recognise(data):
        raise FormatError("it does not start with TSQ1", 0)
    if len(data) < layout.HEADER.size:
        raise FormatError("the file is cut short inside its header", len(data))
    _, version, ppq, unit, _, track_count, flags = layout.HEADER.unpack_from(data)
    if version != layout.VERSION:
        raise FormatError(f"this is TSQ1 version {version}; tsq reads version 1", 4)
    if not ppq:
        raise FormatError("the PPQ (ticks per quarter note) is 0", 6)
    if unit > TimeUnit.NANOSECONDS:
        raise FormatError(f"the time unit {unit} is neither 0 (µs) nor 1 (ns)", 8)
    return ppq, TimeUnit(unit), track_count, flags


def _tracks(chunks: list[StoredChunk], flags: int) -> tuple[TrackReader, int]:
    if chunks:
        check_limit(len(chunks), MAX_TRACKS, "tracks", chunks[-1].start)

    size = chunks[-1].end if chunks else 0

    def reading(padded: bool) -> tuple[TrackReader, int]:
        reader = TrackReader(
            size, padded=padded, sysex_has_status=bool(flags & layout.SYSEX_HAS_STATUS)
        )
        return reader, max(map(reader.read, chunks), default=0)

    if flags & layout.MIDI_IS_PADDED:
        return reading(padded=True)
    return either_reading(partial(reading, padded=True), partial(reading, padded=False))


def _note_missing_tracks(repairs: Repairs, offset: int, declared: int, found: int) -> None:
    """The count is only advice, but it is the one sign of a cut that falls between two chunks."""
    counts = f"{counted(declared, 'track')} and the file holds {found}"
    repairs.note(offset, f"the header announces {counts}; it may be cut short")
