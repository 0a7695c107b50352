"""Refuses a MIDI file with too many tracks, events or messages before any is read."""

from sequencer.formats import skim, vlq
from sequencer.formats.skim import DATA_BYTE, NUMBER, THREE_BYTE_STATUS, TWO_BYTE_STATUS
from sequencer.formats.smf import chunks, header
from sequencer.formats.smf.layout import CHUNK_HEADER, END_OF_TRACK, META, MOST_VLQ_BYTES, TRACK
from sequencer.formats.smf.tracks import BLANK_SECTOR
from sequencer.formats.smf.wrappers import locate
from sequencer.formats.trouble import Repairs, check_limit
from sequencer.model import midi
from sequencer.model.errors import FormatError, LimitError
from sequencer.model.limits import MAX_CHUNKS, MAX_TRACKS

_MESSAGES = {2: (TWO_BYTE_STATUS, DATA_BYTE), 3: (THREE_BYTE_STATUS, DATA_BYTE + b".")}


def _syntax(running: int, other: int) -> skim.EventPatterns:
    """A message of the other length is covered only if no running status follows it."""
    lone = b"".join(_MESSAGES[other]) + rb"(?=%b[\x80-\xef]|\Z)" % NUMBER
    sysex = rb"[\xf0\xf7]" + skim.SHORT_PAYLOAD
    return skim.EventPatterns(NUMBER, b"?+".join(_MESSAGES[running]), lone + b"|" + sysex, rb"\xff")


_BY_RUNNING_LENGTH = {2: _syntax(2, 3), 3: _syntax(3, 2)}


def check_counts(data: bytes, at: int) -> None:
    tracks = _tracks(data, at)
    if skim.is_worth_skimming(data):
        _skim_tracks(skim.Skimmer(), data, tracks)


def skim_messages(data: bytes, copies: skim.Copies) -> None:
    span = locate(data)
    if span is None:
        return
    data = data[: span.end]
    *_, body_start = header.read(data, span.start, Repairs())
    by_status = bytes([copies.midi] * midi.SYSEX_START).ljust(256, b"\0")
    _skim_tracks(skim.MessageSkimmer(by_status), data, _tracks(data, body_start))


def _skim_tracks(skimmer: skim.Skimmer, data: bytes, tracks: list[tuple[int, int]]) -> None:
    for start, end in tracks:
        try:
            _skim_track(skimmer, data, start, _sure_end(data, start, end))
        except LimitError:
            raise
        except (FormatError, IndexError):
            continue  # the reader will say what is wrong


def _tracks(data: bytes, at: int) -> list[tuple[int, int]]:
    """As far as they lie end to end."""
    tracks: list[tuple[int, int]] = []
    at = _first_track(data, at)
    while data.startswith(TRACK, at) and at + CHUNK_HEADER.size <= len(data):
        check_limit(len(tracks) + 1, MAX_TRACKS, "tracks", at)
        start, at = at + CHUNK_HEADER.size, chunks.end_of_chunk(data, at)
        tracks.append((start, min(at, len(data))))
    return tracks


def _first_track(data: bytes, at: int) -> int:
    """Another maker's chunk is passed over whole, since it may hold what looks like a track."""
    for _ in range(MAX_CHUNKS):
        if data.startswith(TRACK, at) or not chunks.is_chunk(data, at):
            break
        at = chunks.end_of_chunk(data, at)
    return chunks.next_track(data, at)


def _sure_end(data: bytes, start: int, end: int) -> int:
    """The reader may stop at either of these. To stop at a false one only counts too few."""
    if (ending := data.find(END_OF_TRACK, start, end)) >= 0:
        end = ending + len(END_OF_TRACK)
    zeros = data.find(BLANK_SECTOR, start, end)
    return end if zeros < 0 else zeros


def _skim_track(skimmer: skim.Skimmer, data: bytes, at: int, end: int) -> None:
    length = 3
    while (at := skimmer.skim(_BY_RUNNING_LENGTH[length], data, at, end)) < end:
        _, at = vlq.decode(data, at, MOST_VLQ_BYTES)
        status = data[at]
        if status in (META, midi.SYSEX_START, midi.SYSEX_END):
            meta_type = data[at + 1 : at + 1 + (status == META)]
            size, at = vlq.decode(data, at + 1 + len(meta_type), MOST_VLQ_BYTES)
        elif midi.NOTE_OFF <= status < midi.SYSEX_START:
            meta_type = b""
            size = length = midi.message_length(status) or length
        else:
            return
        at += size
        if at <= end:
            skimmer.count_one(at, status, meta_type)
