"""What a MIDI device has been told that lasts, in the order that it was told.

Each setting is kept under a key: its message, less the value. A data entry's key goes on with the
parameter that it was for, and a SysEx message's is `sysex.setting_of`.
"""

import copy
import marshal
from dataclasses import dataclass, field
from typing import Self

from sequencer.model import midi
from sequencer.timeline import sysex

PEDALS = (midi.SUSTAIN, midi.SOSTENUTO, midi.HOLD_2)
PEDAL_DOWN = 64
BANKS = (midi.BANK, midi.BANK_FINE)
DATA_ENTRIES = (midi.DATA_ENTRY, midi.DATA_ENTRY_FINE)
NO_PARAMETER = 127
SELECTORS_OF = {True: (midi.RPN, midi.RPN_FINE), False: (midi.NRPN, midi.NRPN_FINE)}
SELECTORS = SELECTORS_OF[True] + SELECTORS_OF[False]
OMNI_OFF, OMNI_ON, MONO, POLY = 124, 125, 126, 127
MOST_OFFS_A_KEY = 4  # drum parts often never end a note

_HIGH_RESOLUTION_VELOCITY = 88
_MOMENTARY = {
    midi.PORTAMENTO_CONTROL,
    _HIGH_RESOLUTION_VELOCITY,
    midi.ALL_SOUND_OFF,
    midi.ALL_NOTES_OFF,
}
_STEPS = {midi.DATA_INCREMENT: 1, midi.DATA_DECREMENT: -1}
_MODES = {OMNI_OFF: OMNI_ON, OMNI_ON: OMNI_ON, MONO: POLY, POLY: POLY}  # a pair shares a key
_SPECIAL = {midi.RESET_CONTROLLERS}.union(
    _MOMENTARY, _STEPS, _MODES, BANKS, DATA_ENTRIES, SELECTORS, PEDALS
)
# One of these only replaces the setting under its first two bytes. The compiler relies on that.
PLAIN_CONTROLLERS = frozenset(range(128)) - _SPECIAL
# What Reset All Controllers resets, by the MIDI Association's RP-015, with the fine halves.
_RESET_BY_121 = (midi.MODULATION, 33, midi.EXPRESSION, 43, 64, 65, 66, 67)
# Bend range, fine tuning, coarse tuning and modulation depth.
_RPN_DEFAULTS = {0: (2, 0), 1: (64, 0), 2: (64, 0), 5: (0, 64)}


def control_key(channel: int, controller: int) -> bytes:
    return bytes((midi.CONTROL | channel, controller))


def program_key(channel: int) -> bytes:
    return bytes((midi.PROGRAM | channel,))


def is_parameter(key: bytes) -> bool:
    return len(key) == 5 and key[0] != midi.SYSEX_START


def parameter_default(key: bytes) -> int | None:
    """A data entry's value on a device that was just switched on, where anybody can know."""
    _, half, registered, high, low = key
    if registered:
        halves = _RPN_DEFAULTS.get(low) if high == 0 else None
    else:
        halves = (64, 0) if high == 1 else None  # the tone offsets of GS and XG
    return halves[DATA_ENTRIES.index(half)] if halves else None


@dataclass
class MidiState:
    """What is absent is at its default. A program is kept behind its bank's messages."""

    settings: dict[bytes, bytes] = field(default_factory=dict)  # in the order last set
    # These two do nothing until a program change or a data entry comes. Each is by channel.
    banks: dict[int, bytes] = field(default_factory=dict)  # the messages, in order
    # A channel's entry is replaced and never changed in place, since copies share it.
    selectors: dict[int, dict[int, int]] = field(default_factory=dict)
    sysex_times: dict[bytes, int] = field(default_factory=dict)  # by key
    # The track that pressed each pedal not since lifted by name. A device may ignore a reset.
    pressed: dict[bytes, int] = field(default_factory=dict)
    # If notes are chased: the messages and tracks of those held, by channel << 7 | note.
    held: dict[int, tuple[tuple[bytes, int], ...]] | None = None

    def apply(self, message: bytes, track: int = 0, time_ns: int = 0) -> bytes | None:
        """Return the key of what the message sets, if anything."""
        kind = message[0] & 0xF0
        if kind == midi.CONTROL:
            if message[1] in _SPECIAL:
                return self._apply_special(message, track)
            key = message[:2]
        elif kind in (midi.BEND, midi.PRESSURE):
            key = message[:1]
        elif kind == midi.PROGRAM:
            key, message = message[:1], self.banks.get(message[0] & 0x0F, b"") + message
        elif message[0] == midi.SYSEX_START and not sysex.is_trigger(message):
            if sysex.is_reset(message):
                self._reset()
            key = sysex.setting_of(message)
            self.sysex_times[key] = time_ns
        else:
            if kind < midi.KEY_PRESSURE:
                self._apply_note(message, track)
            return None
        self.settings.pop(key, None)
        self.settings[key] = message
        return key

    def value(self, channel: int, controller: int) -> int | None:
        message = self.settings.get(control_key(channel, controller))
        return message[2] if message else None

    def number(self, channel: int, registered: bool) -> tuple[int, int]:
        """The two halves of the RPN or NRPN last named on a channel."""
        named, (high, low) = self.selectors.get(channel, {}), SELECTORS_OF[registered]
        return named.get(high, NO_PARAMETER), named.get(low, NO_PARAMETER)

    def is_registered(self, channel: int) -> bool:
        """Whether it was an RPN that was named last."""
        return next(reversed(self.selectors.get(channel, {})), midi.RPN) in SELECTORS_OF[True]

    def selected(self, channel: int) -> bytes:
        """The parameter that a data entry would go to, as it ends a key. Empty if none."""
        registered = self.is_registered(channel)
        high, low = self.number(channel, registered)
        return b"" if high == low == NO_PARAMETER else bytes((registered, high, low))

    def overlay(self, newer: Self) -> None:
        """A newer run's reset is left out, since it would wipe the older one's sounds."""
        is_first = not self.settings
        for key, message in newer.settings.items():
            if is_first or not sysex.is_reset(message):
                self._set(key, message)
        self.banks |= newer.banks
        self.selectors |= newer.selectors
        self.sysex_times |= newer.sysex_times
        self.pressed |= newer.pressed

    def copy(self) -> Self:
        return type(self)(*map(copy.copy, vars(self).values()))

    def snapshot(self) -> bytes:
        return marshal.dumps(tuple(vars(self).values()))

    def resumed(self, snapshot: bytes) -> Self:
        return type(self)(*marshal.loads(snapshot))

    def _set(self, key: bytes, message: bytes) -> bytes:
        self.settings.pop(key, None)
        self.settings[key] = message
        return key

    def _apply_special(self, message: bytes, track: int) -> bytes | None:
        key, channel, controller = message[:2], message[0] & 0x0F, message[1]
        if self.held and (controller == midi.ALL_SOUND_OFF or controller >= midi.ALL_NOTES_OFF):
            self.held = {note: each for note, each in self.held.items() if note >> 7 != channel}
        if controller in DATA_ENTRIES:
            return self._set(key + self.selected(channel), message)
        if controller in _MODES:
            return self._set(control_key(channel, _MODES[controller]), message)
        if controller in PEDALS:
            self.pressed.pop(key, None)
            if message[2] >= PEDAL_DOWN:
                self.pressed[key] = track
            return self._set(key, message)
        if controller in BANKS:
            earlier = self.banks.get(channel, b"")
            other = earlier[:3] if earlier.endswith(key, 0, -1) else earlier[-3:]
            self.banks[channel] = (b"" if other.startswith(key) else other) + message
            return key
        if controller in SELECTORS:
            named = self.selectors[channel] = dict(self.selectors.get(channel, {}))
            named.pop(controller, None)
            named[controller] = message[2]
        elif controller in _STEPS:
            self._step(channel, _STEPS[controller])
        elif controller == midi.RESET_CONTROLLERS:
            self._reset_controllers(channel)
        return None

    def _apply_note(self, message: bytes, track: int) -> None:
        if self.held is None:
            return
        note = (message[0] & 0x0F) << 7 | message[1]
        if message[0] >= midi.NOTE_ON and message[2]:
            self.held[note] = (*self.held.pop(note, ()), (message, track))[-MOST_OFFS_A_KEY:]
        elif len(struck := self.held.get(note, ())) > 1:
            at = next((at for at, each in enumerate(struck) if each[1] == track), 0)
            self.held[note] = struck[:at] + struck[at + 1 :]
        elif struck:
            del self.held[note]

    def _step(self, channel: int, step: int) -> None:
        if parameter := self.selected(channel):
            fine = parameter in (b"\1\0\0", b"\1\0\1", b"\1\0\5")  # as RP-018 has it
            entry = control_key(channel, DATA_ENTRIES[fine])
            key = entry + parameter
            value = self.settings[key][2] if key in self.settings else parameter_default(key)
            if value is not None:
                self._set(key, entry + bytes([min(max(value + step, 0), 127)]))

    def _reset_controllers(self, channel: int) -> None:
        keys = [control_key(channel, controller) for controller in _RESET_BY_121]
        for key in (*keys, bytes([midi.BEND | channel]), bytes([midi.PRESSURE | channel])):
            self.settings.pop(key, None)
        self.selectors.pop(channel, None)

    def _reset(self) -> None:
        """Other makers' SysEx and other resets stay: their devices may not know this reset."""
        self.sysex_times = {
            key: time_ns
            for key, time_ns in self.sysex_times.items()
            if sysex.is_reset(key) or not sysex.is_standard(key)
        }
        self.settings = {
            key: each for key, each in self.settings.items() if key in self.sysex_times
        }
        self.banks, self.selectors = {}, {}
        if self.held:
            self.held = {}
