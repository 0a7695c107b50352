"""Refuses a TSQ1 file with too many events, messages or map entries before any is read."""

import re
from collections.abc import Callable

from sequencer.formats import skim, vlq
from sequencer.formats.skim import (
    DATA_BYTE,
    NUMBER,
    SHORT_PAYLOAD,
    THREE_BYTE_STATUS,
    TWO_BYTE_STATUS,
)
from sequencer.formats.trouble import check_limit
from sequencer.formats.tsq1 import layout
from sequencer.formats.tsq1.chunks import StoredChunk, split
from sequencer.model.errors import FormatError, LimitError
from sequencer.model.events import Kind
from sequencer.model.limits import MAX_MAP_ENTRIES
from sequencer.model.track import ABSOLUTE_BIT, KIND_MASK, KINDS_WITH_SUBTYPE

_ENTRY_BYTES = {layout.TEMPOS: layout.TEMPO_ENTRY.size, layout.ANCHORS: layout.SYNC_ENTRY.size}
_SMALLEST_MARKER_BYTES = layout.MARKER_PLACE.size + 2
_MARKERS_A_RUN = 64


def check_counts(data: bytes, chunks: list[StoredChunk], flags: int) -> None:
    for name, size in _ENTRY_BYTES.items():
        if maps := [chunk for chunk in chunks if chunk.id == name]:
            count = sum(len(chunk.body) // size for chunk in maps)
            check_limit(count, MAX_MAP_ENTRIES, f"{name.decode()} entries", maps[-1].start)
    _skim_markers([chunk for chunk in chunks if chunk.id == layout.MARKERS])
    if skim.is_worth_skimming(data):
        _skim_either_way(skim.Skimmer, chunks, flags)


def skim_messages(data: bytes, copies: skim.Copies) -> None:
    by_kind: dict[int, int] = {Kind.MIDI: copies.midi, Kind.OSC: copies.osc}
    by_head = bytes(by_kind.get(head & KIND_MASK, 0) for head in range(256))
    if len(data) >= layout.HEADER.size:
        *_, flags = layout.HEADER.unpack_from(data)
        _skim_either_way(lambda: skim.MessageSkimmer(by_head), split(data), flags)


def _skim_either_way(
    skimmer: Callable[[], skim.Skimmer], chunks: list[StoredChunk], flags: int
) -> None:
    tracks = [chunk for chunk in chunks if chunk.id == layout.TRACK]
    if not _skim_tracks(skimmer(), tracks, padding=rb"\0") and not flags & layout.MIDI_IS_PADDED:
        _skim_tracks(skimmer(), tracks, padding=b"")


def _start_of(*kinds: Kind) -> bytes:
    heads = bytes(kind | clock for kind in kinds for clock in (0, ABSOLUTE_BIT))
    return b"[%b]%b" % (re.escape(heads), NUMBER)


def _skim_tracks(skimmer: skim.Skimmer, tracks: list[StoredChunk], padding: bytes) -> bool:
    """Return whether they could be followed to their ends."""
    others = (
        _start_of(Kind.MIDI) + TWO_BYTE_STATUS + DATA_BYTE + padding,
        b"(?:%b.|%b)%b" % (_start_of(Kind.OSC, Kind.CUSTOM), _start_of(Kind.SYSEX), SHORT_PAYLOAD),
    )
    usual = _start_of(Kind.MIDI) + THREE_BYTE_STATUS + b".."
    syntax = skim.EventPatterns(b"", usual, b"|".join(others), _start_of(Kind.META))
    try:
        for chunk in tracks:
            at, end = 0, len(chunk.body)
            while (at := skimmer.skim(syntax, chunk.body, at, end)) < end:
                at = _pass_long_event(skimmer, chunk.body, at)
    except LimitError as error:
        offset = None if error.offset is None else chunk.start + error.offset
        raise LimitError(error.cause, offset) from None
    except (FormatError, IndexError):
        return False
    return True


def _pass_long_event(skimmer: skim.Skimmer, body: bytes, start: int) -> int:
    kind = body[start] & KIND_MASK
    if kind not in KINDS_WITH_SUBTYPE and kind != Kind.SYSEX:
        raise FormatError("not an event with a length")
    _, at = vlq.decode(body, start + 1, layout.MOST_VLQ_BYTES)
    size, payload = vlq.decode(body, at + (kind != Kind.SYSEX), layout.MOST_VLQ_BYTES)
    if payload + size > len(body):
        raise IndexError
    skimmer.count_one(start, body[start], body[at : at + 1] if kind == Kind.META else b"")
    return payload + size


def _skim_markers(chunks: list[StoredChunk]) -> None:
    if sum(len(chunk.body) for chunk in chunks) <= _SMALLEST_MARKER_BYTES * MAX_MAP_ENTRIES:
        return
    for flags in (rb"(?:\0|\x01.{4})", b""):  # the first converter wrote none
        marker = rb"[\0\x01].{8}%b.%b" % (SHORT_PAYLOAD, flags)
        run = re.compile(b"(?:%b){%d}+" % (marker, _MARKERS_A_RUN), re.DOTALL)
        count = 0
        for chunk in chunks:
            at = 0
            while found := run.match(chunk.body, at):
                count, at = count + _MARKERS_A_RUN, found.end()
                check_limit(count, MAX_MAP_ENTRIES, "MARK entries", chunk.start + at)
