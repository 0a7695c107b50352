"""Reads a Standard MIDI File, in the irregular forms too that people really have."""

from array import array
from dataclasses import replace

from sequencer.formats.code_pages import recode_texts
from sequencer.formats.options import ReadOptions
from sequencer.formats.smf import header, layout
from sequencer.formats.smf.body import Body
from sequencer.formats.smf.counting import check_counts
from sequencer.formats.smf.damage import warnings_of
from sequencer.formats.smf.wrappers import locate
from sequencer.formats.smpte import tick_ns
from sequencer.formats.trouble import Repairs, check_limit, chunk_name
from sequencer.model.errors import FormatError
from sequencer.model.events import Kind
from sequencer.model.limits import MAX_CHUNKS, MAX_TRACKS
from sequencer.model.sequence import Sequence, SmpteDivision, TimeUnit
from sequencer.model.text import counted
from sequencer.model.track import ABSOLUTE_BIT, Track

_TRACKS_IN_TURN = 2
_MADE_ABSOLUTE = bytes(head | ABSOLUTE_BIT for head in range(256))


def recognise(data: bytes) -> bool:
    return data[:8] in layout.MIDI_2_MAGICS or locate(data) is not None


def read(data: bytes, options: ReadOptions) -> Sequence:
    if kind := layout.MIDI_2_MAGICS.get(data[:8]):
        cause = f"it is a MIDI 2.0 {kind} file, which tsq does not read"
        raise FormatError(f"{cause}; export it as a Standard MIDI File", 0)
    span = locate(data)
    if span is None or not data.startswith(layout.MAGIC, span.start):
        raise FormatError("there is no MIDI header (MThd)", span.start if span else 0)
    data, repairs = data[: span.end], Repairs()
    if span.start and not span.wrapper:
        repairs.note(0, f"what comes before the header is ignored: {counted(span.start, 'byte')}")
    file_type, track_count, division, body_start = header.read(data, span.start, repairs)
    check_counts(data, body_start)
    body = Body(data, track_count, in_turn=file_type == _TRACKS_IN_TURN, repairs=repairs)
    if file_type > _TRACKS_IN_TURN:
        cause = f"the MIDI file type {file_type} is not 0, 1 or 2"
        body.faults.append(FormatError(cause, span.start + 8))
        repairs.note(span.start + 8, f"{cause}, and is read as 1")
    _read_chunks(body, body_start, len(data))
    if body.faults and not any(map(_sends, body.tracks)):
        raise body.faults[0]
    body.close_broken_tracks(_beat(division))
    if len(body.tracks) != track_count and not body.is_cut:
        counts = f"{counted(track_count, 'track')} and the file holds {len(body.tracks)}"
        repairs.note(span.start + 10, f"the header announces {counts}")

    details = [("type", str(file_type))]
    if span.wrapper:
        details.append(("wrapped in", span.wrapper))
    if body.skipped:
        details.append(("skipped chunks", ", ".join(map(chunk_name, list(body.skipped)[:10]))))
    warnings = warnings_of(body.losses, repairs.warnings)
    sequence = _sequence(tuple(body.tracks), division)
    sequence = replace(sequence, warnings=warnings, details=tuple(details))
    return recode_texts(sequence, options.encoding)


def _read_chunks(body: Body, at: int, end: int) -> None:
    chunks = 0
    while at < end:
        chunks += 1
        check_limit(chunks, MAX_CHUNKS, "chunks", at)
        start, at = at, body.read_chunk(at)
        check_limit(len(body.tracks), MAX_TRACKS, "tracks", start)


def _sequence(tracks: tuple[Track, ...], division: int | SmpteDivision) -> Sequence:
    if isinstance(division, int):
        return Sequence(division, tracks)
    for track in tracks:
        _make_absolute(track, division)
    return Sequence(tracks=tracks, unit=TimeUnit.NANOSECONDS, smpte=division)


def _sends(track: Track) -> bool:
    return Kind.MIDI in track.heads or Kind.SYSEX in track.heads


def _beat(division: int | SmpteDivision) -> int:
    """In ticks. Where there are no beats, half a second stands for one."""
    return division if isinstance(division, int) else division.frames * division.subframes // 2


def _make_absolute(track: Track, division: SmpteDivision) -> None:
    rise, run = tick_ns(division).as_integer_ratio()
    track.heads = track.heads.translate(_MADE_ABSOLUTE)
    try:
        track.positions = array("Q", (tick * rise // run for tick in track.positions))
    except OverflowError:
        raise FormatError("an event's time does not fit in 64 bits of nanoseconds") from None
