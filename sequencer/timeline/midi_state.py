"""What a MIDI device has been told that lasts: everything but notes and triggers."""

import marshal
from dataclasses import dataclass, field
from typing import Self

from sequencer.model import midi
from sequencer.timeline import sysex

PEDALS = (midi.SUSTAIN, midi.SOSTENUTO, midi.HOLD_2)
NO_PARAMETER = 127
DATA_ENTRIES = (midi.DATA_ENTRY, midi.DATA_ENTRY_FINE)
SELECTORS_OF = {True: (midi.RPN, midi.RPN_FINE), False: (midi.NRPN, midi.NRPN_FINE)}
SELECTORS = SELECTORS_OF[True] + SELECTORS_OF[False]
OMNI_OFF, OMNI_ON, MONO, POLY = 124, 125, 126, 127

_HIGH_RESOLUTION_VELOCITY = 88
_MOMENTARY = {
    midi.PORTAMENTO_CONTROL,
    _HIGH_RESOLUTION_VELOCITY,
    midi.ALL_SOUND_OFF,
    midi.ALL_NOTES_OFF,
}
_STEPS = {midi.DATA_INCREMENT: 1, midi.DATA_DECREMENT: -1}
_OPPOSITE_MODES = {OMNI_OFF: OMNI_ON, OMNI_ON: OMNI_OFF, MONO: POLY, POLY: MONO}
_SPECIAL = {midi.RESET_CONTROLLERS}.union(
    _MOMENTARY, _STEPS, _OPPOSITE_MODES, DATA_ENTRIES, SELECTORS, PEDALS
)
# What Reset All Controllers resets, by the MIDI Association's RP-015.
_RESET_BY_121 = (midi.MODULATION, midi.EXPRESSION, 64, 65, 66, 67, *SELECTORS)

# Channel, whether it is registered, and the two halves of its number.
Parameter = tuple[int, bool, int, int]
# Bank and fine bank as they stood at the program change (None if never set), and the program.
Patch = tuple[int | None, int | None, int]


def control_key(channel: int, controller: int) -> bytes:
    return bytes((midi.CONTROL | channel, controller))


def parameter_default(parameter: Parameter) -> dict[int, int]:
    """The data entries of a device that was just switched on; empty where nobody can know."""
    _, registered, high, low = parameter
    if registered and high == 0:  # bend range, fine tuning, coarse tuning, modulation depth
        halves = {0: (2, 0), 1: (64, 0), 2: (64, 0), 5: (0, 64)}.get(low, ())
        return dict(zip(DATA_ENTRIES, halves, strict=False))
    tone_offset = not registered and high == 1  # as GS and XG have them
    return {midi.DATA_ENTRY: 64, midi.DATA_ENTRY_FINE: 0} if tone_offset else {}


@dataclass
class MidiState:
    """Each dictionary is in the order last set. What is absent is at its default."""

    setup: dict[tuple[bytes, int], bytes] = field(default_factory=dict)
    patches: dict[int, Patch] = field(default_factory=dict)
    # The last controller, bend and pressure messages, each under its bytes before the value.
    controls: dict[bytes, bytes] = field(default_factory=dict)
    parameters: dict[Parameter, dict[int, int]] = field(default_factory=dict)
    registered: dict[int, bool] = field(default_factory=dict)  # the kind last selected
    # The track that pressed each pedal not since lifted by name. A device may ignore a reset.
    pressed: dict[bytes, int] = field(default_factory=dict)

    def apply(self, message: bytes, track: int = 0) -> None:
        status = message[0]
        kind = status & 0xF0
        if kind == midi.CONTROL and message[1] in _SPECIAL:
            self._apply_special(message, track)
        elif kind == midi.CONTROL:
            key = message[:2]
            self.controls.pop(key, None)
            self.controls[key] = message
        elif kind in (midi.BEND, midi.PRESSURE):
            self.controls[message[:1]] = message
        elif kind == midi.PROGRAM:
            channel = status & 0x0F
            bank, fine = self.value(channel, midi.BANK), self.value(channel, midi.BANK_FINE)
            self.patches[channel] = (bank, fine, message[1])
        elif status == midi.SYSEX_START and not sysex.is_trigger(message):
            if sysex.is_reset(message):
                for name, values in vars(self).items():
                    if name != "pressed":
                        values.clear()
            setting = sysex.setting_of(message)
            self.setup.pop(setting, None)
            self.setup[setting] = message

    def value(self, channel: int, controller: int) -> int | None:
        message = self.controls.get(control_key(channel, controller))
        return message[2] if message else None

    def number(self, channel: int, registered: bool) -> tuple[int, int]:
        """The two halves of the RPN or NRPN last named on a channel."""
        high, low = (self.value(channel, selector) for selector in SELECTORS_OF[registered])
        return NO_PARAMETER if high is None else high, NO_PARAMETER if low is None else low

    def selected(self, channel: int) -> Parameter | None:
        registered = self.registered.get(channel, True)
        high, low = self.number(channel, registered)
        return None if high == low == NO_PARAMETER else (channel, registered, high, low)

    def _apply_special(self, message: bytes, track: int) -> None:
        channel, controller, value = message[0] & 0x0F, message[1], message[2]
        if controller == midi.RESET_CONTROLLERS:
            self._reset_controllers(channel)
        elif controller in _STEPS:
            if parameter := self.selected(channel):
                self._step(parameter, _STEPS[controller])
        elif controller in DATA_ENTRIES and (parameter := self.selected(channel)):
            self._enter(parameter, controller, value)
        elif controller not in _MOMENTARY:
            self.controls[message[:2]] = message
            if controller in PEDALS and value:
                self.pressed[message[:2]] = track
            elif controller in PEDALS:
                self.pressed.pop(message[:2], None)
            elif controller in SELECTORS:
                self.registered[channel] = controller in SELECTORS_OF[True]
            elif controller in _OPPOSITE_MODES:
                self.controls.pop(control_key(channel, _OPPOSITE_MODES[controller]), None)

    def _enter(self, parameter: Parameter, half: int, value: int) -> None:
        entries = self.parameters.setdefault(parameter, {})
        entries.pop(half, None)  # order matters: on many devices the coarse half clears the fine
        entries[half] = value

    def _step(self, parameter: Parameter, step: int) -> None:
        _, registered, high, low = parameter
        fine = registered and high == 0 and low in (0, 1, 5)  # as RP-018 has it
        half = midi.DATA_ENTRY_FINE if fine else midi.DATA_ENTRY
        value = (parameter_default(parameter) | self.parameters.get(parameter, {})).get(half)
        if value is not None:
            self._enter(parameter, half, min(max(value + step, 0), 127))

    def _reset_controllers(self, channel: int) -> None:
        keys = [control_key(channel, controller) for controller in _RESET_BY_121]
        for key in (*keys, bytes([midi.BEND | channel]), bytes([midi.PRESSURE | channel])):
            self.controls.pop(key, None)
        self.registered.pop(channel, None)

    def overlay(self, newer: Self) -> None:
        for name, values in vars(self).items():
            values.update(getattr(newer, name))

    def snapshot(self) -> bytes:
        return marshal.dumps(tuple(vars(self).values()))

    def resumed(self, snapshot: bytes) -> Self:
        return type(self)(*marshal.loads(snapshot))
