"""Reads the events of one track of a MIDI file."""

from collections import deque

from sequencer.formats import message_runs, vlq
from sequencer.formats.smf.layout import END_OF_TRACK, META, MOST_VLQ_BYTES
from sequencer.formats.trouble import BYTES_BETWEEN_CHECKS, Repairs, check_limit
from sequencer.model import midi, progress
from sequencer.model.errors import FormatError
from sequencer.model.events import Kind, Meta
from sequencer.model.limits import MAX_EVENTS
from sequencer.model.track import Track

# Plain integers, because looking up an enum's member costs as much as reading an event.
_META, _SYSEX = int(Kind.META), int(Kind.SYSEX)
_MIDI_HEAD = bytes([Kind.MIDI])  # added for a whole run of messages, once it is over
_END_OF_TRACK = int(Meta.END_OF_TRACK)
_TIMING_METAS = frozenset({Meta.TEMPO, Meta.METER})

# Zeros are what a download or a disk leaves where it never wrote. A song may have a few in a row.
BLANK_SECTOR, _BLANK_TAIL = bytes(256), bytes(8)
_LONGEST_MESSAGE_TAIL = 3  # of zeros that are the end of a whole event
_MOST_ODDITIES_UNDONE = 32
_EVENTS_BETWEEN_ODDITIES = 8  # any further apart, and they are not one stretch of junk


class TrackReader:
    """Reads from `start`, where the track's first event is at `tick` plus its delta."""

    def __init__(
        self, data: bytes, start: int, tick: int, repairs: Repairs, events_before: int
    ) -> None:
        self.track = Track()
        self.at = start  # the offset after the last whole event
        self.has_ended = False  # by an end-of-track event
        self.damage: FormatError | None = None  # what made it stop, if not the end of the bytes
        self._data = data
        self._end = start
        self._tick = tick
        self._status = 0
        self._repairs = repairs
        self._events_before = events_before
        self._dropped = 0
        self._oddities: deque[tuple[int, int]] = deque(maxlen=_MOST_ODDITIES_UNDONE)

    @property
    def events_met(self) -> int:
        """Those that were dropped again cost as much time as the others."""
        return len(self.track) + self._dropped

    def read(self, end: int) -> None:
        """Read up to an end-of-track event, damage or `end`."""
        data, self._end = self._data, end
        while not self._has_stopped and (zeros := data.find(BLANK_SECTOR, self.at, end)) >= 0:
            if not self._read_to_zeros(zeros):
                break
        if data.endswith(END_OF_TRACK, self.at, end):
            # With its delta left out, it would pass for a long rest and a data byte.
            self._read_until(end - len(END_OF_TRACK))
            if self.at == end - len(END_OF_TRACK) and not self._has_stopped:
                self._repairs.note(self.at, "an end-of-track event has no delta time")
                self.at = self._read_other(self.at, self._tick)
        elif not self._has_stopped and data.endswith(_BLANK_TAIL, self.at, end):
            self._read_to_zeros(self.at + len(data[self.at : end].rstrip(b"\0")))
        self._read_until(end)

    def read_on(self, end: int) -> bool:
        """Take what follows too, if it is events that reach a proper end with no fault."""
        if self.damage or self._data.find(END_OF_TRACK, self.at, end) < 0:
            return False
        before = self.at, self._tick, self._status, self.has_ended
        ending = self.track[-1] if self.has_ended else None
        count, repairs, self._repairs = len(self.track), self._repairs, Repairs()
        last_ending = self._data.rfind(END_OF_TRACK, self.at, end) + len(END_OF_TRACK)
        while self.at < last_ending and not self.damage:
            self._dropped += self.has_ended
            self.track.truncate(len(self.track) - self.has_ended)
            self.has_ended, self._end = False, last_ending
            self._read_until(last_ending)
            if not self.has_ended:
                break
        is_music = self.has_ended and not self._repairs.warnings
        is_music &= not ending or len(self.track) > count
        self._repairs, self.damage = repairs, None
        if is_music and ending:
            repairs.note(before[0], "a track goes on after its end-of-track event, and is played")
        if is_music:
            return True
        self._dropped += max(len(self.track) - count, 0)
        self.track.truncate(count - bool(ending))
        if ending:
            self._append(_META, ending.position, ending.subtype, ending.data)
        self.at, self._tick, self._status, self.has_ended = before
        return False

    def drop_doubtful_events(self) -> int:
        """Junk passes for odd events before it fails. Return the offset where that began."""
        count, offset = len(self.track), self.at
        for index, at in reversed(self._oddities):
            if index > count:
                continue
            if count - index > _EVENTS_BETWEEN_ODDITIES:
                break
            count, offset = index, min(at, offset)
        self._dropped += len(self.track) - count
        self.track.truncate(count)
        return offset

    @property
    def _has_stopped(self) -> bool:
        return self.has_ended or self.damage is not None

    def _read_to_zeros(self, zeros: int) -> bool:
        """Under running status they would pass for messages. Return whether they were reached."""
        self._read_until(zeros)
        is_in_them = zeros <= self.at <= zeros + _LONGEST_MESSAGE_TAIL and self.at < self._end
        if is_in_them and not self._has_stopped:
            self.damage = FormatError("a stretch of it is zeros", self.at)
        return self.at >= zeros

    def _read_until(self, last: int) -> None:
        while self.at < last and not self._has_stopped:
            stop = min(self.at + BYTES_BETWEEN_CHECKS, last)
            if len(self._data) >= message_runs.LEAST_FILE_BYTES:
                self._read_run(stop)
                stop = min(self.at + message_runs.BYTES_BETWEEN_TRIES, stop)
            self.at = self._read_events(self.at, stop)
            check_limit(self._events_before + self.events_met, MAX_EVENTS, "events", self.at)
            progress.report(self.at, len(self._data))
            if self.at < stop:
                break

    def _read_run(self, stop: int) -> None:
        at, track, status = self.at, self.track, self._status
        if midi.message_length(status) == 3:  # or running status would make shorter messages
            layout = message_runs.SMF
            self.at = message_runs.read_run(layout, self._data, at, stop, track, self._tick, status)
        if self.at > at:
            self._tick, self._status = track.positions[-1], track.payloads[-3]

    def _read_events(self, at: int, stop: int) -> int:
        """Read the events that start before `stop`, unless the track ends first.

        Every event outside a long run passes here, so the common cases make no calls. Running
        status outlives metas and SysEx: the standard forbids relying on that, but files do.
        """
        data, end, track = self._data, self._end, self.track
        positions, offsets, payloads = track.positions, track.offsets, track.payloads
        tick, status = self._tick, self._status
        start = at
        try:
            while at < stop:
                start = at
                delta = data[at]
                if delta < 0x80:
                    at += 1
                elif (low := data[at + 1]) < 0x80:
                    delta = (delta - 0x80) * 0x80 + low
                    at += 2
                else:
                    delta, at = vlq.decode(data, at, MOST_VLQ_BYTES)

                first = data[at]
                if first >= 0xF0:
                    at = self._read_other(at, tick + delta)
                    tick += delta
                    if self.has_ended:
                        break
                    continue
                if first >= 0x80:
                    status = first
                    at += 1
                    first = data[at]
                elif not status and at < end:
                    raise FormatError(f"the data byte 0x{first:02X} follows no status byte", at)

                if 0xC0 <= status < 0xE0:
                    at += 1
                    if at > end:
                        raise IndexError
                    payloads.append(status)
                    payloads.append(first if first < 0x80 else self._clipped(at - 1))
                else:
                    second = data[at + 1]
                    at += 2
                    if at > end:
                        raise IndexError
                    payloads.append(status)
                    payloads.append(first if first < 0x80 else self._clipped(at - 2))
                    payloads.append(second if second < 0x80 else self._clipped(at - 1))
                tick += delta
                positions.append(tick)
                offsets.append(len(payloads))
        except IndexError:
            at = start
        except FormatError as error:
            at, self.damage = start, error.with_traceback(None)
        self._tick, self._status = tick, status
        track.heads += _MIDI_HEAD * (len(positions) - len(track.heads))
        return at

    def _note_oddity(self, at: int, repair: str) -> None:
        self._oddities.append((len(self.track.positions), at))
        self._repairs.note(at, repair)

    def _clipped(self, at: int) -> int:
        self._note_oddity(at, "a MIDI data byte over 127 is read as 127")
        return 0x7F

    def _append(self, kind: int, tick: int, lead: int, payload: bytes) -> None:
        track = self.track
        if waiting := len(track.positions) - len(track.heads):
            track.heads += _MIDI_HEAD * waiting
        track.heads.append(kind)
        track.positions.append(tick)
        track.payloads.append(lead)
        track.payloads += payload
        track.offsets.append(len(track.payloads))

    def _read_other(self, at: int, tick: int) -> int:
        """Read what is not a channel message. Raise IndexError if it is not whole."""
        data = self._data
        status = data[at]
        if status == META:
            kind, lead, start = _META, data[at + 1], at + 2
        elif status in (midi.SYSEX_START, midi.SYSEX_END):
            kind, lead, start = _SYSEX, status, at + 1
        else:
            self._note_oddity(at, "a system message, which a track cannot hold, is skipped")
            self._dropped += 1
            return min(at + (midi.message_length(status) or 1), self._end)
        if (length := data[start]) < 0x80:
            start += 1
        else:
            length, start = vlq.decode(data, start, MOST_VLQ_BYTES)
        end = start + length
        if end > self._end:
            raise IndexError
        self._append(kind, tick, lead, data[start:end])
        if lead in _TIMING_METAS:
            self._repairs.note_idle_meta(at, lead, data[start:end])
        self.has_ended = lead == _END_OF_TRACK
        return end
