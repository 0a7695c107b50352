"""A feed stands between the timeline and one output, and remembers what the output was told."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Set
from typing import NamedTuple, Self

from sequencer.model import midi
from sequencer.playback.chase import chase, default_message
from sequencer.playback.notes import SoundingNotes, note_off
from sequencer.timeline import sysex
from sequencer.timeline.columns import Timeline
from sequencer.timeline.midi_state import PEDALS, MidiState, OscState, control_key
from sequencer.timeline.routing import Destination, Medium

Outbox = list[tuple[int, bytes]]  # a destination's index, and a message for it

_PEDAL_KEYS = frozenset(control_key(channel, pedal) for channel in range(16) for pedal in PEDALS)
# What these do depends on what came before them, so the default has to come first.
_NEVER_IMMINENT = _PEDAL_KEYS.union(
    control_key(channel, controller)
    for channel in range(16)
    for controller in (midi.BANK, midi.BANK_FINE, midi.DATA_INCREMENT, midi.DATA_DECREMENT)
)
_MOST_ROWS_TO_LOOK_AHEAD = 256
_HUSHING = (*PEDALS, midi.ALL_NOTES_OFF, midi.ALL_SOUND_OFF)  # sustain outranks All Notes Off


class Place(NamedTuple):
    """Just before a row. `row_is_due` if that row is about to be played without a pause."""

    timeline: Timeline
    row: int
    rolling: bool
    row_is_due: bool


class OutputState(ABC):
    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        self.target = target
        self.destination = destination
        self._outbox = outbox

    @abstractmethod
    def play(self, message: bytes, track: int) -> None:
        """Pass on a message that is on time."""

    @abstractmethod
    def play_muted(self, message: bytes, track: int) -> None:
        """Take a message of a muted track."""

    @abstractmethod
    def play_late(self, message: bytes, track: int) -> bool:
        """Take a message long overdue. Return whether it was a note too stale to strike."""

    @abstractmethod
    def restore(self, place: Place, muted: Set[int], *, thorough: bool) -> None:
        """Bring the output to the state that playing up to a place would have left it in."""

    @abstractmethod
    def inherit(self, earlier: Self) -> None:
        """Take over what an earlier feed knew of the same output."""

    @abstractmethod
    def forget(self) -> None:
        """Assume nothing of the output's state any more."""

    @abstractmethod
    def release(self, tracks: Set[int] | None = None) -> None:
        """End the notes and lift the pedals, of some tracks or of all."""

    @abstractmethod
    def rest(self) -> None:
        """Release, and centre what a player's hands would let go of."""

    @abstractmethod
    def hush(self, keys: Iterable[int]) -> None:
        """Silence an output on which any of `keys`, or anything else, may be sounding."""

    def _send(self, messages: Iterable[bytes]) -> None:
        self._outbox.extend((self.target, message) for message in messages)


class MidiOutputState(OutputState):
    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._notes = SoundingNotes()
        self._state = MidiState()

    def play(self, message: bytes, track: int) -> None:
        status = message[0]
        if status < midi.KEY_PRESSURE:
            key = (status & 0x0F) << 7 | message[1]
            if status >= midi.NOTE_ON and message[2]:
                self._notes.strike(key, track)
            elif not self._notes.end(key, track, even_if_silent=True):
                return
        else:
            self._state.apply(message, track)
        self._outbox.append((self.target, message))

    def play_muted(self, message: bytes, track: int) -> None:
        """Settings go through, so that a solo keeps the sounds that other tracks set up."""
        if message[0] < midi.KEY_PRESSURE:
            self._play_unheard(message, track)
        elif message[:2] in _PEDAL_KEYS:
            if message[2] < 64 and message[:2] in self._state.pressed:
                self.play(message, track)
        elif self.destination.chase and _is_setting(message):
            self.play(message, track)

    def play_late(self, message: bytes, track: int) -> bool:
        # Where nothing is chased, a note may well be a cue.
        if message[0] < midi.KEY_PRESSURE and self.destination.chase:
            return self._play_unheard(message, track)
        self.play(message, track)
        return False

    def _play_unheard(self, message: bytes, track: int) -> bool:
        key = (message[0] & 0x0F) << 7 | message[1]
        if message[0] >= midi.NOTE_ON and message[2]:
            self._notes.withhold(key, track)
            return True
        if self._notes.end(key, track, even_if_silent=False):
            self._send([message])
        return False

    def restore(self, place: Place, muted: Set[int], *, thorough: bool) -> None:
        if not self.destination.chase:
            return
        wanted = place.timeline.state_before(place.row, self.target, MidiState())
        down = {key: by for key, by in wanted.pressed.items() if key in wanted.controls}
        lifted = {key for key, by in down.items() if not place.rolling or by in muted}
        imminent = self._imminent(place.timeline, place.row) if place.row_is_due else MidiState()
        self._send(chase(self._state, wanted, imminent=imminent, lifted=lifted, thorough=thorough))
        self._state.pressed.update((key, down[key]) for key in down.keys() - lifted)

    def _imminent(self, timeline: Timeline, row: int) -> MidiState:
        """What the file sets at its next instant, before the channel plays a note."""
        state, playing = MidiState(), set()
        for ahead in range(row, min(row + _MOST_ROWS_TO_LOOK_AHEAD, len(timeline.times))):
            if timeline.times[ahead] != timeline.times[row]:
                break
            if timeline.targets[ahead] == self.target:
                message = timeline.message(ahead)
                if message[0] & 0xF0 == midi.NOTE_ON:
                    playing.add(message[0] & 0x0F)
                elif message[0] & 0x0F not in playing and message[:2] not in _NEVER_IMMINENT:
                    state.apply(message)
        return state

    def inherit(self, earlier: Self) -> None:
        self._state = earlier._state

    def forget(self) -> None:
        """The rest of the state is kept, since a thorough restore repeats or undoes all of it."""
        self._state.setup.clear()

    def release(self, tracks: Set[int] | None = None) -> None:
        self._send(self._notes.end_all() if tracks is None else self._notes.end_tracks(tracks))
        pressed = self._state.pressed.items()
        self._reset(sorted(key for key, by in pressed if tracks is None or by in tracks))

    def rest(self) -> None:
        self.release()
        self._reset([key for key in self._state.controls if len(key) == 1])

    def hush(self, keys: Iterable[int]) -> None:
        self.rest()
        self._send(map(note_off, sorted(keys)))
        for channel in range(16):
            self._send(control_key(channel, controller) + b"\0" for controller in _HUSHING)
            self._send([bytes((midi.BEND | channel, 0, 64))])

    def _reset(self, keys: Iterable[bytes]) -> None:
        for key in keys:
            default = default_message(key)
            self._state.pressed.pop(key, None)
            if default and self._state.controls.pop(key, None) != default:
                self._send([default])


def _is_setting(message: bytes) -> bool:
    if message[0] == midi.SYSEX_START:
        return not sysex.is_trigger(message)
    return midi.CONTROL <= message[0] < midi.SYSEX_START


class OscOutputState(OutputState):
    """OSC has no notes to end, and no defaults to go back to."""

    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._chased = destination.is_chased
        self._state = OscState(destination.chase_addresses)

    def play(self, message: bytes, track: int) -> None:
        if self._chased:
            self._state.apply(message, track)
        self._outbox.append((self.target, message))

    def play_muted(self, message: bytes, track: int) -> None:
        pass

    def play_late(self, message: bytes, track: int) -> bool:
        self.play(message, track)
        return False

    def restore(self, place: Place, muted: Set[int], *, thorough: bool) -> None:
        if not self._chased:
            return
        wanted = place.timeline.state_before(place.row, self.target, self._state)
        live, self._state.levels = self._state.levels, {}
        for address, (message, track) in wanted.levels.items():
            if track not in muted:
                self._state.levels[address] = message, track
                if thorough or live.get(address) != (message, track):
                    self._send([message])

    def inherit(self, earlier: Self) -> None:
        self._state.levels = earlier._state.levels

    def forget(self) -> None:
        self._state.levels.clear()

    def release(self, tracks: Set[int] | None = None) -> None:
        pass

    def rest(self) -> None:
        pass

    def hush(self, keys: Iterable[int]) -> None:
        pass


def output_state_for(target: int, destination: Destination, outbox: Outbox) -> OutputState:
    kind = MidiOutputState if destination.medium is Medium.MIDI else OscOutputState
    return kind(target, destination, outbox)
