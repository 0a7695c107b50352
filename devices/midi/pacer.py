"""Feeds a port no faster than it can take, in order. It never sleeps; the clock is the port's.

Drivers do not push back: what overruns their buffers is lost without an error. So the pacer
keeps its own account, `_busy_until`: when everything written so far will have left.

A backlog is worked off as fast as the port allows, with two exceptions. The pause that followed a
SysEx is kept, since a module needs it. And clock bytes and All Sound Off go ahead where they can.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from devices.midi.backend import WIRE_RATE, Endpoint
from devices.midi.messages import (
    END_OF_SYSEX,
    LENGTHS,
    SYSEX,
    is_all_sound_off,
    is_note_on,
    is_release,
)

MOST_QUEUED_BYTES = 1 << 21
MOST_QUEUED_MESSAGES = 32_768

_PIECE = 48  # 15 ms of wire, and a whole number of USB packets
_PIECES_AHEAD_SECONDS = 0.02  # all that a clock byte between two pieces has to wait
_LONGEST_PAUSE_SECONDS = 0.25
_LEAST_DELAY_SECONDS = 0.002  # a SysEx that is less late than this is on time
_MESSAGES_A_STEP = 8
_MOST_AT_CLOSE = 1024
_MAY_OVERTAKE = b"\xf8\xfa\xfb\xfc\xfe"


class Tally:
    """Where a pacer counts and reports."""

    sent: int = 0
    dropped: int = 0

    def on_backlog(self) -> None:
        """Something now waits for `Pacer.step`."""

    def on_loss(self, why: str) -> None:
        """A message was dropped, or may have been."""


class _Waiting(NamedTuple):
    message: bytes
    due: int | None


class Pacer:
    def __init__(self, endpoint: Endpoint, tally: Tally) -> None:
        self.endpoint = endpoint
        self._tally = tally
        self._write = endpoint.write
        self._clock = endpoint.clock
        self._busy_until = float("-inf")
        self._queue: deque[_Waiting] = deque()
        self._queued_bytes = 0
        self._queued_timing = 0  # messages that a real-time byte must not overtake
        self._queued_sounds = 0  # and those that All Sound Off must not
        self._begun = 0  # bytes of the first in the queue that are out
        self._begun_is_unwanted = False
        # If the last message was a SysEx that began late: when it was due, and when it began.
        self._late_sysex: tuple[int, float] | None = None
        self._lost_by_port = 0
        self._set_capacity()

    def follow_endpoint(self) -> None:
        """Its capacity depends on what it is connected to."""
        self._set_capacity()
        if lost := self.endpoint.lost - self._lost_by_port:
            self._lost_by_port += lost
            self._tally.dropped += lost
            self._tally.on_loss("the port had no room for a message")

    def send(self, message: bytes, due: int | None = None) -> None:
        """The hot path: a short message with nothing in its way is written here."""
        size = len(message)
        if size and size == LENGTHS[message[0]] and not (self._queue or self._late_sysex):
            now = self._clock()
            start = self._busy_until if self._busy_until > now else now
            end = start + (size + self._overhead) * self._byte_seconds
            if end - now <= self._burst_seconds:
                self._busy_until = end
                self._tally.sent += self._attempt(self._write, message, due)
                return
        self._send_with_care(message, due)

    @property
    def has_backlog(self) -> bool:
        return bool(self._queue)

    def seconds_left(self) -> float:
        """At most how long until everything has been delivered; zero once it has."""
        delivered = self._busy_until + self.capacity.latency
        queued = self._queued_bytes + len(self._queue) * self._overhead
        slowest = max(self._byte_seconds, 1 / WIRE_RATE)
        return max(0.0, delivered - self._clock()) + queued * slowest

    def step(self) -> float:
        """Write a little of the backlog, and return the seconds until more can go."""
        for _ in range(_MESSAGES_A_STEP):
            if not self._queue:
                break
            message, due = self._queue[0]
            if wait := self._pause_left(due):
                return wait
            if self._needs_cutting(message):
                return self._step_piece(message, due)
            if wait := self._write_if_room(message, due, has_waited=True):
                return wait
            self._pop()
        return 0.0

    def discard_backlog(self) -> None:
        """Forget SysEx that has not begun and notes that have not started."""
        begun = [self._queue.popleft()] if self._begun else []
        kept = [each for each in self._queue if not _may_sound(each.message)]
        self._keep(begun + kept, out_of=len(begun) + len(self._queue))
        self._begun_is_unwanted = bool(begun)
        self._late_sysex = None

    def cut_short(self) -> None:
        """End a half-sent SysEx, and keep only what can go in a moment."""
        self._break_off()
        self.discard_backlog()
        if len(self._queue) > _MOST_AT_CLOSE:
            releases = dict.fromkeys(each for each, _ in self._queue if is_release(each))
            self._keep((_Waiting(each, None) for each in releases), out_of=len(self._queue))

    def abandon(self) -> None:
        """Forget everything, since nobody is there."""
        self._begun, self._begun_is_unwanted, self._late_sysex = 0, False, None
        self._keep([], out_of=len(self._queue))

    def _set_capacity(self) -> None:
        capacity = self.capacity = self.endpoint.capacity
        self._byte_seconds = 1 / capacity.rate
        self._overhead = capacity.overhead
        self._burst_seconds = capacity.burst / capacity.rate
        self._placing_ns = capacity.placing_ns
        self._is_cable = capacity.rate <= WIRE_RATE

    def _send_with_care(self, message: bytes, due: int | None) -> None:
        if refusal := self._refusal(message):
            self._lose(refusal)
            return
        if message[0] != SYSEX:
            # Padding would reach the device as a second message, by running status.
            message = message[: LENGTHS[message[0]]]
        if is_all_sound_off(message) and self._clear_way_for_silence(message):
            return
        overtakes = message[0] in _MAY_OVERTAKE and not self._queued_timing
        is_held = self._queue or self._needs_cutting(message) or self._pause_left(due)
        if (is_held and not overtakes) or self._write_if_room(message, due):
            self._enqueue(_Waiting(message, due))

    def _clear_way_for_silence(self, message: bytes) -> bool:
        """Send All Sound Off now, unless that would spare a note or spoil a dump that is wanted."""
        if self._begun_is_unwanted:
            self._break_off()
        now = self._clock()
        # Drivers hold half as much again as the burst, which is room for a panic on every channel.
        if (
            self._queued_sounds
            or self._late_sysex
            or self._busy_until - now > 1.5 * self._burst_seconds
        ):
            return False
        cost = (len(message) + self._overhead) * self._byte_seconds
        self._busy_until = max(self._busy_until, now) + cost
        self._tally.sent += self._attempt(self._write, message)
        return True

    def _break_off(self) -> None:
        if self._begun and self.endpoint.write_piece:
            self._attempt(self.endpoint.write_piece, END_OF_SYSEX)
            self._tally.dropped += 1
            self._pop()
            self._late_sysex = None

    def _pause_left(self, due: int | None) -> float:
        """The seconds until a message is as far behind a late SysEx as it was meant to be."""
        if self._late_sysex is None or due is None or self._begun:
            return 0.0
        sysex_due, began = self._late_sysex
        pause_ends = min(began + (due - sysex_due) / 1e9, self._busy_until + _LONGEST_PAUSE_SECONDS)
        if self._is_cable and pause_ends <= self._busy_until:
            return 0.0  # it will be held up for that long anyway
        return max(pause_ends - self._clock(), 0.0)

    def _note_start(self, message: bytes, due: int | None, now: float, *, has_waited: bool) -> None:
        if message[0] in _MAY_OVERTAKE:
            return
        began = max(self._busy_until, now) if self._is_cable else now
        is_late = has_waited or began - now > _LEAST_DELAY_SECONDS
        self._late_sysex = None
        if message[0] == SYSEX and due is not None and is_late:
            self._late_sysex = due, began

    def _refusal(self, message: bytes) -> str | None:
        if message and message[0] == SYSEX:
            longest = self.capacity.longest_message or MOST_QUEUED_BYTES
            if len(message) <= longest:
                return None
            return f"a SysEx of {len(message):,} bytes was not sent: the limit here is {longest:,}"
        length = LENGTHS[message[0]] if message else 0
        if 0 < length <= len(message) and not message[length:].strip(b"\0"):
            return None
        return f"bytes that are not one MIDI message were not sent: {message[:8].hex(' ')}"

    def _enqueue(self, waiting: _Waiting) -> None:
        message = waiting.message
        # Releases have a reserve of their own, so that a flood cannot strand a note.
        room = 2 if is_release(message) else 1
        if (
            len(self._queue) >= room * MOST_QUEUED_MESSAGES
            or self._queued_bytes + len(message) > room * MOST_QUEUED_BYTES
        ):
            self._lose("more was sent than the port can carry, so messages were dropped")
            return
        self._queue.append(waiting)
        self._queued_bytes += len(message)
        self._queued_timing += _is_timing(message)
        self._queued_sounds += _may_sound(message)
        self._tally.on_backlog()

    def _needs_cutting(self, message: bytes) -> bool:
        if message[0] != SYSEX or self.endpoint.write_piece is None:
            return False
        return len(message) > self.capacity.longest_uncut or not message.endswith(END_OF_SYSEX)

    def _write_if_room(self, message: bytes, due: int | None, *, has_waited: bool = False) -> float:
        """Write a whole message and return zero, or return the seconds until there is room."""
        now = self._clock()
        cost = (len(message) + self._overhead) * self._byte_seconds
        # A message bigger than the bucket has to find the port altogether empty.
        ahead = max(self._burst_seconds - cost, 0) or -self.capacity.latency
        if (wait := self._busy_until - now - ahead) > 0:
            return wait
        self._note_start(message, due, now, has_waited=has_waited)
        self._busy_until = max(self._busy_until, now) + cost
        self._tally.sent += self._attempt(self._write, message, None if has_waited else due)
        return 0.0

    def _step_piece(self, message: bytes, due: int | None) -> float:
        assert self.endpoint.write_piece
        now = self._clock()
        ahead = min(_PIECES_AHEAD_SECONDS, self._burst_seconds / 4)
        if (wait := self._busy_until - now - ahead) > 0:
            return wait
        if not self._begun:
            self._note_start(message, due, now, has_waited=True)
            self._warn_of_pieces(message)
        piece = message[self._begun : self._begun + _PIECE]
        self._begun += len(piece)
        self._busy_until = max(self._busy_until, now) + len(piece) / WIRE_RATE
        written = self._attempt(self.endpoint.write_piece, piece)
        if not written or self._begun == len(message):
            self._tally.sent += written
            self._pop()
        return 0.0

    def _warn_of_pieces(self, message: bytes) -> None:
        if not self._is_cable and len(message) > self.capacity.longest_uncut:
            self._tally.on_loss(
                f"a SysEx of {len(message):,} bytes went in pieces, which some programs ignore: "
                f"this one has room for {self.capacity.longest_uncut:,} at once"
            )

    def _attempt(self, write: Callable[[bytes], None], data: bytes, due: int | None = None) -> bool:
        try:
            if self._placing_ns and due is not None:
                self.endpoint.place(data, due + self._placing_ns)
            else:
                write(data)
        except Exception as error:  # rtmidi raises half a dozen kinds, and none may stop a show
            self._lose(f"the port refused a message ({error})")
            return False
        return True

    def _pop(self) -> None:
        message = self._queue.popleft().message
        self._queued_bytes -= len(message)
        self._queued_timing -= _is_timing(message)
        self._queued_sounds -= _may_sound(message)
        self._begun, self._begun_is_unwanted = 0, False

    def _keep(self, waiting: Iterable[_Waiting], out_of: int) -> None:
        self._queue = deque(waiting)
        self._tally.dropped += out_of - len(self._queue)
        messages = [each.message for each in self._queue]
        self._queued_bytes = sum(map(len, messages))
        self._queued_timing = sum(map(_is_timing, messages))
        self._queued_sounds = sum(map(_may_sound, messages))

    def _lose(self, why: str) -> None:
        self._tally.dropped += 1
        self._tally.on_loss(why)


def _may_sound(message: bytes) -> bool:
    return message[0] == SYSEX or is_note_on(message)


def _is_timing(message: bytes) -> bool:
    """Song position and the like: all system messages but SysEx and timecode."""
    return message[0] > 0xF1
