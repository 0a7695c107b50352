"""Exports a Standard MIDI File.

mido cannot do the writing: it has no message for an escape or a part of a SysEx, refuses metas
that real files hold (key signature 8), and needs an object for every event.
"""

from collections.abc import Iterator
from itertools import pairwise
from operator import itemgetter

from sequencer.formats import vlq
from sequencer.formats.encoding import check_midi, check_sysex
from sequencer.formats.smf import layout
from sequencer.formats.smf.grid import Grid, choose_grid
from sequencer.formats.trouble import check_limit
from sequencer.model.errors import FormatError
from sequencer.model.events import Domain, Kind, Meta
from sequencer.model.limits import MAX_EVENTS, MAX_PLAYING_NS, MAX_TRACKS
from sequencer.model.sequence import Sequence
from sequencer.model.text import counted
from sequencer.model.track import KIND_MASK, Track

Row = tuple[int, bytes]  # a tick, and an event as it is stored after its delta

_MIDI, _META, _SYSEX = int(Kind.MIDI), int(Kind.META), int(Kind.SYSEX)
_MOST_RESTS = 10_000  # in one gap


def write(sequence: Sequence) -> tuple[bytes, tuple[str, ...]]:
    _check(sequence)
    grid = choose_grid(sequence)
    tracks = sequence.tracks or (Track(),)
    file_type = 0 if len(tracks) == 1 else 1
    fields = layout.HEADER_FIELDS.pack(file_type, len(tracks), grid.division)
    parts = [layout.chunk(layout.MAGIC, fields)]
    events = 0
    for number, track in enumerate(tracks):
        rows = _rows(sequence, track, grid)
        if number == 0:
            rows = sorted([*_map_rows(sequence, grid), *rows], key=itemgetter(0))
        last_tick = _last_tick(track, grid)
        events += len(rows) + 1 + last_tick // layout.MOST_VLQ  # long gaps are bridged by events
        check_limit(events, MAX_EVENTS, "events")
        parts.append(layout.chunk(layout.TRACK, _encoded(rows, last_tick)))
    return b"".join(parts), (*_losses(sequence), *grid.warnings)


def _check(sequence: Sequence) -> None:
    check_limit(len(sequence.tracks), MAX_TRACKS, "tracks")
    if sequence.ppq < 1:
        raise FormatError(f"the PPQ must be above 0, not {sequence.ppq}")
    if sequence.duration_ns > MAX_PLAYING_NS:
        raise FormatError("the sequence lasts too long for a MIDI file")


def _losses(sequence: Sequence) -> Iterator[str]:
    def count(kind: Kind) -> int:
        return sum(len(track.indexes_of(kind)) for track in sequence.tracks)

    decorated = sum(bool(each.category) or each.colour is not None for each in sequence.markers)
    for kind, things in ((Kind.OSC, "OSC"), (Kind.CUSTOM, "custom events")):
        if events := count(kind):
            yield f"a MIDI file cannot hold {things}: {counted(events, 'event')} left out"
    if decorated:
        kept = f"only the name and place of {counted(decorated, 'marker')} kept"
        yield f"a MIDI file cannot hold a marker's class or colour: {kept}"
    if chunks := len(sequence.unknown_chunks):
        yield f"a MIDI file cannot hold unknown TSQ1 chunks: {counted(chunks, 'chunk')} left out"


def _rows(sequence: Sequence, track: Track, grid: Grid) -> list[Row]:
    """The track's events in playing order, without its end."""
    payloads = bytes(track.payloads)
    stored = list(zip(track.heads, track.positions, pairwise(track.offsets), strict=True))
    if all(track.last_position(domain) is not None for domain in Domain):
        stored.sort(key=lambda row: sequence.time_at(Domain(row[0] >> 7), row[1]))
    rows = []
    tick = 0
    for head, position, (start, end) in stored:
        kind, domain, payload = head & KIND_MASK, head >> 7, payloads[start:end]
        if kind == _MIDI:
            check_midi(payload)
        elif kind == _SYSEX:
            check_sysex(payload)
            payload = payload[:1] + vlq.sized(payload[1:])
        elif kind == _META and _is_kept(payload, domain, grid):
            payload = _meta(payload[0], payload[1:])
        else:
            continue
        tick = max(tick, grid.tick_of(domain, position))  # rounding must not reorder events
        rows.append((tick, payload))
    return rows


def _is_kept(meta: bytes, domain: int, grid: Grid) -> bool:
    """A tempo that tsq does not obey is left out, since other players would obey it."""
    if meta[0] != Meta.TEMPO or grid.division & layout.SMPTE_BIT:
        return meta[0] != Meta.END_OF_TRACK
    return grid.tempos is None and domain == Domain.MUSICAL and len(meta) > 3 and any(meta[1:4])


def _map_rows(sequence: Sequence, grid: Grid) -> Iterator[Row]:
    for tick, tempo in grid.tempos or ():
        yield tick, _meta(Meta.TEMPO, tempo.to_bytes(3, "big"))
    in_tracks = {
        (meta.domain, meta.position, meta.data)
        for track in sequence.tracks
        for meta in track.metas(Meta.MARKER)
    }
    for domain, position, name, *_ in sequence.markers:
        if (domain, position, name.encode()) not in in_tracks:
            yield grid.tick_of(domain, position), _meta(Meta.MARKER, name.encode())


def _last_tick(track: Track, grid: Grid) -> int:
    ends = ((domain, track.last_position(domain)) for domain in Domain)
    return max((grid.tick_of(domain, end) for domain, end in ends if end is not None), default=0)


def _encoded(rows: list[Row], last_tick: int) -> bytes:
    body = bytearray()
    reached = 0
    end = max(last_tick, rows[-1][0] if rows else 0), _meta(Meta.END_OF_TRACK, b"")
    for tick, event in [*rows, end]:
        delta, reached = tick - reached, tick
        if delta > layout.MOST_VLQ:  # empty texts bridge a gap that one delta cannot
            rests, delta = divmod(delta, layout.MOST_VLQ)
            if rests > _MOST_RESTS:
                raise FormatError("a gap between two events is too long for a MIDI file")
            body += (vlq.encode(layout.MOST_VLQ) + _meta(Meta.TEXT, b"")) * rests
        body += vlq.encode(delta)
        body += event
    return bytes(body)


def _meta(meta: int, data: bytes) -> bytes:
    return bytes((layout.META, meta)) + vlq.sized(data)
