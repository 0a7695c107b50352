"""Turns what arrives into the events of a take. It has no I/O and no clock of its own."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from operator import itemgetter

from sequencer.model import midi, osc
from sequencer.model.errors import OscError
from sequencer.model.events import Domain, Event, Kind
from sequencer.model.limits import MAX_DATAGRAM_BYTES, MAX_EVENTS, MAX_FILE_BYTES
from sequencer.playback.notes import SoundingNotes
from sequencer.playback.playhead import Playhead
from sequencer.timeline.midi_state import PEDALS

# For MIDI and for OSC each, so that a flood of one costs nothing of the other.
MOST_MESSAGES_A_SECOND = 20_000
MOST_BYTES_A_SECOND = 2 * 2**20
# Half of what a file may hold, which leaves room to end every note and to add a song.
MOST_EVENTS = MAX_EVENTS // 2
MOST_BYTES = MAX_FILE_BYTES // 2

_FRAMING_BYTES = 8  # what the file adds to a message, at most, unless it follows a long silence
_TIMEKEEPING = frozenset(b"\xf1\xf8\xfe")  # timecode quarter frames, clock, active sensing
_ESCAPE = bytes([midi.SYSEX_END])
_ARRIVAL = itemgetter(0)


@dataclass
class _Quota:
    """What one second may bring."""

    renewed_at: int = 0
    messages: int = 0
    size: int = 0

    def admits(self, size: int, arrival: int) -> bool:
        if arrival - self.renewed_at >= 10**9:
            self.renewed_at, self.messages, self.size = arrival, 0, 0
        if self.messages >= MOST_MESSAGES_A_SECOND or self.size + size > MOST_BYTES_A_SECOND:
            return False
        self.messages += 1
        self.size += size
        return True


class Take:
    """Arrivals are nanoseconds on any one clock. With no playhead, the first is time zero."""

    def __init__(self, playhead: Playhead | None = None) -> None:
        self.playhead = playhead
        self.midi_count = self.osc_count = 0
        self.left_out: Counter[str] = Counter()  # by reason
        self.is_full = False
        self._size = 0
        self._midi_quota, self._osc_quota = _Quota(), _Quota()
        self._waiting: list[tuple[int, Kind, bytes]] = []
        self._reached = 0
        self._notes = SoundingNotes()
        self._pedals_down: set[bytes] = set()

    def hear_midi(self, message: bytes, arrival: int) -> None:
        if message[0] in _TIMEKEEPING or not self._admits(message, arrival, self._midi_quota):
            return
        if not _is_midi(message):
            self.left_out["not MIDI"] += 1
            return
        kind = Kind.MIDI if message[0] < midi.SYSEX_START else Kind.SYSEX
        self.midi_count += 1
        self._keep(arrival, kind, _ESCAPE + message if message[0] > midi.SYSEX_START else message)

    def hear_osc(self, packet: bytes, arrival: int) -> None:
        if not self._admits(packet, arrival, self._osc_quota):
            return
        if not _is_osc(packet):
            self.left_out["not OSC"] += 1
            return
        self.osc_count += 1
        self._keep(arrival, Kind.OSC, packet)

    def settle(self, until: int) -> list[Event]:
        """Give up all that arrived by then, in order. A straggler will go after it."""
        self._waiting.sort(key=_ARRIVAL)
        count = bisect_right(self._waiting, until, key=_ARRIVAL)
        settled, self._waiting = self._waiting[:count], self._waiting[count:]
        for _, kind, data in settled:
            if kind is Kind.MIDI:
                self._follow(data)
        return [self._event(*each) for each in settled]

    def finish(self, now: int) -> list[Event]:
        """Give up the rest, then end the notes and lift the pedals that are still held."""
        events = self.settle(now)
        endings = self._notes.end_all() + [pedal + b"\0" for pedal in sorted(self._pedals_down)]
        return events + [self._event(now, Kind.MIDI, message) for message in endings]

    def _admits(self, message: bytes, arrival: int, quota: _Quota) -> bool:
        """Asked before a message is looked into, which bounds the work that junk can cause."""
        if self.is_full:
            return False
        if not (admitted := quota.admits(len(message), arrival)):
            self.left_out["over the rate limit"] += 1
        return admitted

    def _keep(self, arrival: int, kind: Kind, data: bytes) -> None:
        self._waiting.append((arrival, kind, data))
        self._size += len(data) + _FRAMING_BYTES
        self.is_full = self._size >= MOST_BYTES or self.midi_count + self.osc_count >= MOST_EVENTS

    def _event(self, arrival: int, kind: Kind, data: bytes) -> Event:
        self.playhead = self.playhead or Playhead(clock=arrival)
        # Rounded up, so that nothing falls just before the place at which the song was started.
        microseconds = -(-self.playhead.position_at(arrival) // 1000)
        self._reached = max(self._reached, microseconds)
        return Event(Domain.ABSOLUTE, self._reached, kind, data)

    def _follow(self, message: bytes) -> None:
        action, key = message[0] & 0xF0, (message[0] & 0x0F) << 7 | message[1]
        if action == midi.NOTE_ON and message[2]:
            self._notes.strike(key, track=1)
        elif action in (midi.NOTE_ON, midi.NOTE_OFF):
            self._notes.end(key, track=1, even_if_silent=False)
        elif action == midi.CONTROL and message[1] in PEDALS:
            self._pedals_down.discard(message[:2])
            if message[2]:
                self._pedals_down.add(message[:2])


def _is_midi(message: bytes) -> bool:
    if message[0] == midi.SYSEX_START:
        return message[-1] == midi.SYSEX_END and message[1:-1].isascii()
    return midi.message_length(message[0]) == len(message) and message[1:].isascii()


def _is_osc(packet: bytes) -> bool:
    """Only the framing counts: a desk's own type tags and code page are its own affair."""
    try:
        return len(packet) <= MAX_DATAGRAM_BYTES and all(
            b"\0" in message for message in osc.raw_messages_in(packet)
        )
    except OscError:
        return False
