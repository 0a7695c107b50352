"""What waits on its way to one MIDI output, so that the device can take it.

Its rules:

1. A device hears nothing for 50 ms after a reset, and SysEx messages keep the gaps asked for.
   What follows waits its turn. Show control, clock and timecode do not.
2. In a `hurry`, a note waits only for its own channel. The rest goes while the cable is free,
   but old notes end before any SysEx. What is still put off after a second goes at once.
3. Each channel's messages stay in order, and until they have left they can be recalled.
"""

from collections import Counter, deque
from collections.abc import Iterable
from typing import NamedTuple

from sequencer.model import midi
from sequencer.playback.chase.difference import USUAL_GAP_NS
from sequencer.playback.chase.overlaps import channels_of
from sequencer.playback.outbox import Outbox
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import MOST_OFFS_A_KEY, PEDAL_DOWN, PEDALS, MidiState

DEAF_NS = 50_000_000

_MARGIN_NS = 5_000_000  # since a reset may reach the device later than it was due
_LONGEST_BACKLOG_NS = 150_000_000  # beyond that the port is surely no cable
_AHEAD_NS = 2_000_000  # of cable time, which is all that a note in a hurry finds before it
_LONGEST_HURRY_NS = 1_000_000_000  # a song that is too dense for a cable would never catch up
_LONGEST_KEPT_GAP_NS = 100_000_000  # a longer one is used to catch up
_FULL_FRAME = b"\xf0\x7f\x7f\x01\x01"


class _Waiting(NamedTuple):
    message: bytes
    gap_before_ns: int = 0  # these two are between the starts of SysEx messages
    gap_after_ns: int = 0


class Cable:
    """Its owner may go past it to the outbox while it is not `is_busy`, keeping `free_at`."""

    def __init__(self, target: int, outbox: Outbox, least_gap_ns: int) -> None:
        self.is_busy = False
        self.free_at = 0  # when a 5-pin cable would have carried all that has left
        self.delivered = MidiState()  # while it is busy: the state, less what waits
        self._target, self._outbox, self._least_gap_ns = target, outbox, least_gap_ns
        self._awake_at = 0
        self._next_sysex_at = self._last_sysex_at = 0
        self._last_played_at: int | None = None  # when the last SysEx would have left unhindered
        self._queue: deque[_Waiting] = deque()
        self._is_urgent = False
        self._is_hurried = False
        self._hurry_ends_at = 0
        self._put_off: dict[int, deque[bytes]] = {}  # by channel
        self._drum_offs: list[bytes] = []  # which nothing but the same drum need wait for

    def inherit(self, other: "Cable") -> None:
        self.free_at, self._awake_at = other.free_at, other._awake_at
        self._next_sysex_at, self._last_sysex_at = other._next_sysex_at, other._last_sysex_at

    @property
    def is_holding(self) -> bool:
        return bool(self._queue or self._put_off or self._drum_offs)

    def count(self, messages: Iterable[bytes]) -> None:
        """Take note of messages that went past."""
        size = sum(map(len, messages))
        self.free_at = max(self.free_at, self._outbox.due) + size * midi.CABLE_NS_PER_BYTE

    def open(self, state: MidiState) -> None:
        """Call this before the state takes in what is then `put`."""
        if not self.is_busy:
            self.is_busy, self.delivered = True, state.copy()
            self._outbox.waiting.append(self)

    def put(self, message: bytes, gap_ns: int | None = None) -> None:
        """A chase gives the gap that is to follow a SysEx message. Played ones keep their own."""
        due, before = self._outbox.due, 0
        self._is_urgent &= gap_ns is None  # a chase keeps its order
        if self._goes_past(message):
            self._outbox.append((due, self._target, message))
            self.delivered.apply(message)
            self.count([message])
            return
        if self._is_hurried and message[0] < midi.SYSEX_START:
            self._put_off.setdefault(message[0] & 0x0F, deque()).append(message)
            return
        if self._is_hurried:
            self._admit_notes()
            self._admit_releases()
            for channel in channels_of(message):
                self._queue.extend(map(_Waiting, self._put_off.pop(channel, ())))
        if message[0] == midi.SYSEX_START:
            if self._last_played_at is not None:
                kept = min(due - self._last_played_at, _LONGEST_KEPT_GAP_NS)
                before = kept if gap_ns is None else USUAL_GAP_NS
            self._last_played_at = due if gap_ns is None else None
        self._queue.append(_Waiting(message, before, gap_ns or 0))
        self._send_queue(due)

    def hurry(self) -> None:
        """From here on put notes first, also ahead of the releases that are still in the outbox."""
        releases = []
        for at in reversed(range(len(self._outbox))):
            _, target, message = self._outbox[at]
            if target == self._target and message[0] < midi.SYSEX_START:
                if not is_release(message):
                    break
                releases.append(self._outbox.pop(at)[2])
        self.free_at -= sum(map(len, releases)) * midi.CABLE_NS_PER_BYTE
        if not self._is_hurried:
            self._hurry_ends_at = self._outbox.due + _LONGEST_HURRY_NS
        self._is_hurried, counts = True, Counter(releases)
        for message in reversed(releases):
            is_drum = message[0] & 0x0F == midi.DRUM_CHANNEL or counts[message] >= MOST_OFFS_A_KEY
            if is_drum and message[0] < midi.NOTE_ON:
                self._drum_offs.append(message)
            else:
                self.put(message)

    def ready_at(self) -> tuple[int, int]:
        """When the device will have had all that waits and listen again; and when to SysEx too."""
        if not self._queue:
            return self._awake_at, self._next_sysex_at
        trial = Cable(self._target, Outbox(), self._least_gap_ns)
        trial.inherit(self)
        trial._outbox.set_time(self._outbox.due)
        trial._queue = self._queue.copy()
        trial._send_queue(2**63)
        return max(trial._outbox.due, trial._awake_at), trial._next_sysex_at

    def next_deadline(self) -> int | None:
        if self._queue:
            return self._turn_of(self._queue[0])
        if self._put_off or self._drum_offs:
            return max(self.free_at - _AHEAD_NS // 2, self._awake_at)
        return None

    def release(self, now: int) -> None:
        """Put in the outbox what may leave by now."""
        self._is_urgent = False
        self._admit_notes()
        self._send_queue(now)
        while (self._put_off or self._drum_offs) and not self._queue:
            is_full = self.free_at - now > _AHEAD_NS and now < self._hurry_ends_at
            if is_full or self._awake_at > now:
                return
            self._outbox.set_time(min(self.free_at - _AHEAD_NS // 2, now))
            self._queue.append(_Waiting(self._next_put_off()))
            self._send_queue(now)
        self._is_hurried = bool(self._put_off or self._drum_offs)
        if not self._queue and now >= self._awake_at:
            self.is_busy = False
            self._outbox.waiting.remove(self)

    def unsent(self) -> list[bytes]:
        put_off = (message for messages in self._put_off.values() for message in messages)
        return [*self._drum_offs, *(each.message for each in self._queue), *put_off]

    def recall(self, *, is_urgent: bool) -> list[bytes]:
        """Return what waits, which will now never leave. Urgent releases then wait for nothing."""
        unsent = self.unsent()
        self._queue, self._put_off, self._drum_offs = deque(), {}, []
        self._is_hurried, self._is_urgent = False, is_urgent
        return unsent

    def _goes_past(self, message: bytes) -> bool:
        if message[0] < midi.SYSEX_START:
            return self._is_urgent and is_release(message)
        if message[0] > midi.SYSEX_START or message.startswith(_FULL_FRAME):
            return True
        return not self._least_gap_ns and sysex.is_trigger(message)

    def _admit_notes(self) -> None:
        """Queue the notes that were put off with what they need, the least needy first."""
        needs = []
        for channel, messages in self._put_off.items():
            if notes := [at for at, each in enumerate(messages) if _is_note_on(each)]:
                needs.append((notes[0], channel, notes[-1] + 1))
        for _, channel, count in sorted(needs):
            messages = self._put_off[channel]
            for _ in range(count):
                message = messages.popleft()
                if self._drum_offs and _is_note_on(message):
                    self._admit_drum_offs(bytes((midi.NOTE_OFF | channel, message[1])))
                self._queue.append(_Waiting(message))
            if not messages:
                del self._put_off[channel]

    def _admit_releases(self) -> None:
        """Or else the old notes would ring on through every gap between SysEx messages."""
        for channel in range(16):
            if channel != midi.DRUM_CHANNEL:
                self._admit_drum_offs(bytes([midi.NOTE_OFF | channel]))
        for channel, messages in list(self._put_off.items()):
            while messages and is_release(messages[0]):
                self._queue.append(_Waiting(messages.popleft()))
            if not messages:
                del self._put_off[channel]

    def _admit_drum_offs(self, start: bytes) -> None:
        self._queue.extend(_Waiting(off) for off in self._drum_offs if off.startswith(start))
        self._drum_offs = [off for off in self._drum_offs if not off.startswith(start)]

    def _next_put_off(self) -> bytes:
        """Notes that still sound are ended first."""
        if not self._put_off:
            return self._drum_offs.pop(0)
        channel = min(self._put_off, key=lambda each: self._put_off[each][0][0] >= midi.NOTE_ON)
        message = self._put_off[channel].popleft()
        if not self._put_off[channel]:
            del self._put_off[channel]
        return message

    def _turn_of(self, waiting: _Waiting) -> int:
        if waiting.message[0] != midi.SYSEX_START:
            return self._awake_at
        return max(self._awake_at, self._next_sysex_at, self._last_sysex_at + waiting.gap_before_ns)

    def _send_queue(self, now: int) -> None:
        while self._queue and (turn := self._turn_of(self._queue[0])) <= now:
            message, _, gap_ns = self._queue.popleft()
            self._outbox.set_time(turn)
            due = self._outbox.due
            self._outbox.append((due, self._target, message))
            self.delivered.apply(message, 0, due)
            start = min(max(self.free_at, due), due + _LONGEST_BACKLOG_NS)
            self.free_at = start + len(message) * midi.CABLE_NS_PER_BYTE
            if message[0] == midi.SYSEX_START:
                least = self.free_at + self._least_gap_ns if self._least_gap_ns else 0
                self._last_sysex_at = due
                self._next_sysex_at = max(least, start + gap_ns if gap_ns else 0)
                if sysex.is_reset(message):
                    self._awake_at = self.free_at + DEAF_NS + _MARGIN_NS


def is_release(message: bytes) -> bool:
    """Whether it ends a note, or lets go of something that a player holds."""
    kind = message[0] & 0xF0
    if kind == midi.CONTROL:
        is_lifted = message[1] in PEDALS and message[2] < PEDAL_DOWN
        return is_lifted or message[1] in (midi.ALL_SOUND_OFF, midi.ALL_NOTES_OFF)
    if kind in (midi.BEND, midi.PRESSURE):
        return message[1:] in (b"\0\x40", b"\0")
    return kind <= midi.NOTE_ON and not _is_note_on(message)


def _is_note_on(message: bytes) -> bool:
    return message[0] & 0xF0 == midi.NOTE_ON and message[2] > 0
