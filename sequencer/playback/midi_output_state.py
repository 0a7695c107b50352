"""The notes and settings of one MIDI output, and how layers share them."""

import copy
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence, Set
from typing import Self

from sequencer.model import midi
from sequencer.playback.chase import chase, default_message
from sequencer.playback.notes import SoundingNotes, note_off
from sequencer.playback.outbox import Outbox
from sequencer.playback.output_state import OutputState, Place
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import DATA_ENTRIES, PEDALS, SELECTORS, MidiState, control_key
from sequencer.timeline.routing import Destination

_BANKS = (midi.BANK, midi.BANK_FINE)
_STEPS = (midi.DATA_INCREMENT, midi.DATA_DECREMENT)


def _on_every_channel(*controllers: int) -> frozenset[bytes]:
    return frozenset(control_key(channel, each) for channel in range(16) for each in controllers)


_PEDAL_KEYS = _on_every_channel(*PEDALS)
# What these do depends on what came before them, so the chase has to come first.
_NEVER_IMMINENT = _on_every_channel(*PEDALS, *_BANKS, *_STEPS)
# A note takes these as it starts (portamento, envelopes, parameters), and follows the others.
_READ_AT_NOTE_ON = _on_every_channel(5, 65, *range(68, 80), *DATA_ENTRIES, *range(120, 128))
_ENDS_NOTES = _on_every_channel(midi.ALL_SOUND_OFF, *range(midi.ALL_NOTES_OFF, 128))
_RESETS = _on_every_channel(midi.RESET_CONTROLLERS)
_HUSHING = (*PEDALS, midi.ALL_NOTES_OFF, midi.ALL_SOUND_OFF)  # sustain outranks All Notes Off
# Stop, song position and full frame: without them a follower would run on.
_HALTS_A_FOLLOWER = (b"\xfc", b"\xf2", b"\xf0\x7f\x7f\x01\x01")
_TRACK_BITS = 16  # a pedal is pressed by layer << _TRACK_BITS | track


class MidiOutputState(OutputState):
    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._state = MidiState()
        self._notes: defaultdict[int, SoundingNotes] = defaultdict(SoundingNotes)  # by layer
        self._offs_owed: Counter[int] = Counter()  # kept back while another layer holds the key

    def play(self, message: bytes, track: int, layer: int) -> None:
        status = message[0]
        if status < midi.KEY_PRESSURE:
            key = (status & 0x0F) << 7 | message[1]
            if status >= midi.NOTE_ON and message[2]:
                self._notes[layer].strike(key, track)
            elif not self._notes[layer].end(key, track, even_if_silent=not self._claims):
                return
            elif self._claims or self._offs_owed:
                self._end_notes([message], layer)
                return
        elif self._claims and not self._has_the_say(message, layer):
            return
        else:
            self._state.apply(message, layer << _TRACK_BITS | track)
        self._outbox.append((self._outbox.due, self.target, message))

    def play_muted(self, message: bytes, track: int, layer: int) -> None:
        """Settings go through, so that a solo keeps the sounds that other tracks set up."""
        if message[0] < midi.KEY_PRESSURE:
            self._play_unheard(message, track, layer)
        elif message[:2] in _PEDAL_KEYS:
            if message[2] < 64 and message[:2] in self._state.pressed:
                self.play(message, track, layer)
        elif self.destination.chase and _setting_of(message):
            self.play(message, track, layer)

    def play_late(self, message: bytes, track: int, layer: int) -> bool:
        # Where nothing is chased, a note may well be a cue.
        if message[0] < midi.KEY_PRESSURE and self.destination.chase:
            return self._play_unheard(message, track, layer)
        return super().play_late(message, track, layer)

    def _play_unheard(self, message: bytes, track: int, layer: int) -> bool:
        key = (message[0] & 0x0F) << 7 | message[1]
        if message[0] >= midi.NOTE_ON and message[2]:
            self._notes[layer].withhold(key, track)
            return True
        if self._notes[layer].end(key, track, even_if_silent=False):
            self._end_notes([message], layer)
        return False

    def _has_the_say(self, message: bytes, layer: int) -> bool:
        """No layer may end another's notes, reset its sounds, or undo a newer one's setting."""
        if not self.destination.chase:
            return True
        if message[:2] in _ENDS_NOTES:
            channel = message[0] & 0x0F
            self._end_notes(self._notes[layer].end_early(lambda key, _: key >> 7 == channel), layer)
            return False
        if message[:2] in _RESETS or sysex.is_reset(message):
            self.needs_restoring = True
            return False
        setting = _setting_of(message)
        return setting is None or self._claims.claim(layer, setting)

    def _end_notes(self, offs: Iterable[bytes], layer: int) -> None:
        others = [notes for number, notes in self._notes.items() if number != layer]
        for off in offs:
            key = (off[0] & 0x0F) << 7 | off[1]
            if any(notes.holds(key) for notes in others):
                self._offs_owed[key] += 1
            else:
                self._send([off] * (1 + self._offs_owed.pop(key, 0)))

    def restore(self, places: Sequence[Place], *, thorough: bool, may_reset: bool) -> None:
        self._claims.renew(places)
        self.needs_restoring = False
        places = [place for place in places if place.is_chased]
        if not (places and self.destination.chase):
            return
        wanted, imminent, pressed = MidiState(), MidiState(), dict[bytes, int]()
        for place in places:
            own = place.state(MidiState())
            wanted.overlay(own)
            if place.layer in self._claims:
                self._claims[place.layer].update(_settings_in(own))
            for key, track in own.pressed.items():
                if place.rolling and track not in place.silent:
                    pressed[key] = place.layer << _TRACK_BITS | track
            if place.row_is_due and (wanted != imminent or self._state != imminent):
                imminent = _imminent(place)
        lifted = {key for key in wanted.pressed.keys() - pressed.keys() if key in wanted.controls}
        options = {"thorough": thorough, "may_reset": may_reset}
        self._send(chase(self._state, wanted, imminent=imminent, lifted=lifted, **options))
        for key in pressed.keys() & self._state.pressed.keys():
            self._state.pressed[key] = pressed[key]

    def repeat(self, places: Sequence[Place]) -> None:
        told = copy.deepcopy(self._state)
        self.forget()
        if places:
            self.restore(places, thorough=True, may_reset=True)
        elif self.destination.chase:
            self._send(chase(self._state, told, imminent=MidiState(), thorough=True))

    def inherit(self, other: Self) -> None:
        known = copy.deepcopy((other._state, other._notes, other._offs_owed))
        self._state, self._notes, self._offs_owed = known

    def forget(self) -> None:
        """The rest of the state is kept, since a thorough restore repeats or undoes all of it."""
        self._state.setup.clear()

    def take_back(self, unsent: Iterable[bytes], delivered: Self) -> None:
        self.inherit(delivered)
        self.release(None)
        self._send(message for message in unsent if message.startswith(_HALTS_A_FOLLOWER))

    def release(self, layer: int | None, tracks: Set[int] | None = None) -> None:
        for number, notes in self._notes.items():
            if layer in (None, number) and tracks is None:
                self._end_notes(notes.end_all(), number)
            elif layer in (None, number) and tracks:
                self._end_notes(notes.end_early(lambda _, track: track in tracks), number)
        self._reset(
            key
            for key, by in sorted(self._state.pressed.items())
            if layer in (None, by >> _TRACK_BITS)
            and (tracks is None or by % (1 << _TRACK_BITS) in tracks)
        )

    def rest(self) -> None:
        self.release(None)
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


def _imminent(place: Place) -> MidiState:
    """What the file sets at its next instant, in time for the notes that it starts there."""
    state, playing = MidiState(), set()
    for message, _ in place.imminent():
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        if kind == midi.NOTE_ON:
            playing.add(channel)
        elif message[:2] in _NEVER_IMMINENT:
            continue
        elif message[0] == midi.SYSEX_START:
            if not playing:
                state.apply(message)
        elif channel not in playing or not (
            kind == midi.PROGRAM or message[:2] in _READ_AT_NOTE_ON
        ):
            state.apply(message)
    return state


def _setting_of(message: bytes) -> Hashable | None:
    """Messages that only make sense together, as bank and program do, are one setting."""
    kind, channel = message[0] & 0xF0, message[0] & 0x0F
    if message[0] == midi.SYSEX_START:
        return None if sysex.is_trigger(message) else sysex.setting_of(message)
    if kind == midi.CONTROL and message[1] in _BANKS:
        return bytes([midi.PROGRAM | channel])
    if kind == midi.CONTROL and message[1] in (*SELECTORS, *DATA_ENTRIES, *_STEPS):
        return control_key(channel, midi.DATA_ENTRY)
    if kind == midi.CONTROL:
        return message[:2]
    return message[:1] if midi.PROGRAM <= kind <= midi.BEND else None


def _settings_in(state: MidiState) -> Iterator[Hashable]:
    yield from state.setup
    yield from map(_setting_of, state.controls.values())
    yield from (bytes([midi.PROGRAM | channel]) for channel in state.patches)
