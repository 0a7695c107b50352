"""Reads the events of TSQ1's track chunks."""

from sequencer.formats import message_runs, vlq
from sequencer.formats.trouble import BYTES_BETWEEN_CHECKS, Repairs, check_limit
from sequencer.formats.tsq1.chunks import StoredChunk
from sequencer.formats.tsq1.layout import MOST_VLQ_BYTES
from sequencer.model import progress
from sequencer.model.errors import FormatError
from sequencer.model.events import Kind, Meta
from sequencer.model.limits import MAX_EVENTS
from sequencer.model.track import ABSOLUTE_BIT, KIND_MASK, KINDS_WITH_SUBTYPE, Track

# Plain integers, because looking up an enum's member costs as much as reading an event.
_MIDI, _META, _SYSEX = int(Kind.MIDI), int(Kind.META), int(Kind.SYSEX)
_TIMING_METAS = frozenset({Meta.TEMPO, Meta.METER})
_KINDS = frozenset(Kind)


class TrackReader:
    """One reading of a file's tracks, at one width of program change and channel pressure."""

    def __init__(self, size: int, *, padded: bool, sysex_has_status: bool) -> None:
        self.padded = padded
        self.tracks: list[Track] = []
        self.repairs = Repairs()
        self._sysex_has_status = sysex_has_status
        self._size = size
        self._events = 0

    def read(self, chunk: StoredChunk) -> int:
        """Add a track, and return the offset in the file up to which it is whole."""
        track = Track()
        clocks = [0, 0]
        at = 0
        try:
            while at < len(chunk.body):
                stop = min(at + BYTES_BETWEEN_CHECKS, len(chunk.body))
                if self._size >= message_runs.LEAST_FILE_BYTES:
                    at = _read_run(chunk.body, at, stop, track, clocks)
                    stop = min(at + message_runs.BYTES_BETWEEN_TRIES, stop)
                at = self._read_events(chunk, at, stop, track, clocks)
                check_limit(self._events + len(track), MAX_EVENTS, "events", at)
                progress.report(chunk.start + at, self._size)
                if at < stop:
                    break
        except FormatError as error:
            raise type(error)(error.cause, chunk.start + (error.offset or 0)) from None
        self.tracks.append(track)
        self._events += len(track)
        return chunk.start + at

    def _read_events(
        self, chunk: StoredChunk, at: int, stop: int, track: Track, clocks: list[int]
    ) -> int:
        """Read the events that start before `stop`, unless the file ends inside one.

        Every event outside a long run passes here, so the common cases make no calls.
        """
        body, payloads = chunk.body, track.payloads
        heads, positions, offsets = track.heads, track.positions, track.offsets
        tick, time = clocks
        padded = self.padded
        start = at
        try:
            while at < stop:
                start = at
                head = body[at]
                delta = body[at + 1]
                if delta < 0x80:
                    at += 2
                elif (low := body[at + 2]) < 0x80:
                    delta = (delta - 0x80) * 0x80 + low
                    at += 3
                else:
                    delta, at = vlq.decode(body, at + 1, MOST_VLQ_BYTES)

                if head < ABSOLUTE_BIT:
                    kind = head
                    position = tick = tick + delta
                else:
                    kind = head - ABSOLUTE_BIT
                    position = time = time + delta

                if kind == _MIDI:
                    status = body[at]
                    if 0x80 <= status < 0xC0 or 0xE0 <= status < 0xF0:
                        if (first := body[at + 1]) > 0x7F or (second := body[at + 2]) > 0x7F:
                            raise _not_midi(body, at)
                        positions.append(position)
                        heads.append(head)
                        payloads.append(status)
                        payloads.append(first)
                        payloads.append(second)
                        offsets.append(len(payloads))
                        at += 3
                        continue
                    if 0xC0 <= status < 0xE0:
                        if body[at + 1] > 0x7F or (padded and body[at + 2]):
                            raise _not_midi(body, at)
                        payload = body[at : at + 2]
                        at += 3 if padded else 2
                    else:
                        raise _not_midi(body, at)
                elif kind in KINDS_WITH_SUBTYPE:
                    subtype = body[at : at + 1]
                    data, at = _sized(chunk, at + 1)
                    payload = subtype + data
                    if kind == _META and payload[0] in _TIMING_METAS:
                        self.repairs.note_idle_meta(chunk.start + start, payload[0], data)
                elif kind == _SYSEX:
                    payload, at = self._sysex(chunk, at)
                else:
                    raise _unknown_kind(head, start)

                positions.append(position)
                heads.append(head)
                payloads += payload
                offsets.append(len(payloads))
        except OverflowError:
            raise FormatError("an event's position does not fit in 64 bits", start) from None
        except IndexError:
            if body[start] & KIND_MASK not in _KINDS:
                raise _unknown_kind(body[start], start) from None
            if not chunk.is_cut:
                raise FormatError("an event runs past the end of its track", start) from None
            return start
        clocks[:] = tick, time
        return at

    def _sysex(self, chunk: StoredChunk, at: int) -> tuple[bytes, int]:
        data, end = _sized(chunk, at)
        if self._sysex_has_status:
            if not data.startswith((b"\xf0", b"\xf7")):
                cause = "a SysEx event starts with neither F0 nor F7, though the header says so"
                raise FormatError(cause, at)
            return data, end
        inner = data.removeprefix(b"\xf0").removesuffix(b"\xf7")
        if len(inner) < len(data):
            repair = "a SysEx event holds an F0 or F7 that the header rules out; it is sent once"
            self.repairs.note(chunk.start + at, repair)
        return b"\xf0" + inner + b"\xf7", end


def _read_run(body: bytes, at: int, stop: int, track: Track, clocks: list[int]) -> int:
    end = message_runs.read_run(message_runs.TSQ1, body, at, stop, track, clocks[0])
    if end > at:
        clocks[0] = track.positions[-1]
    return end


def _sized(chunk: StoredChunk, at: int) -> tuple[bytes, int]:
    """Read a length and that many bytes. Raise IndexError if the file ends first."""
    body = chunk.body
    length, start = body[at], at + 1
    if length > 0x7F:
        length, start = vlq.decode(body, at, MOST_VLQ_BYTES)
    end = start + length
    if end > len(body):
        if end > chunk.length:
            raise FormatError(f"an event of {length:,} bytes runs past the end of its track", at)
        raise IndexError
    return body[start:end], end


def _unknown_kind(head: int, at: int) -> FormatError:
    return FormatError(f"unknown event kind 0x{head & KIND_MASK:02X}", at)


def _not_midi(body: bytes, at: int) -> FormatError:
    status = body[at]
    if not 0x80 <= status < 0xF0:
        return FormatError(f"0x{status:02X} is not the status byte of a MIDI channel message", at)
    wrong = at + 1 if body[at + 1] > 0x7F else at + 2
    if wrong == at + 2 and 0xC0 <= status < 0xE0:
        return FormatError(f"a two-byte MIDI event is padded with 0x{body[wrong]:02X}", wrong)
    return FormatError(f"the MIDI data byte 0x{body[wrong]:02X} is over 127", wrong)
