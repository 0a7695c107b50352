"""The messages that take a synth from the state it is in to the state that a file wants."""

from collections.abc import Collection

from sequencer.model import midi
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import (
    DATA_ENTRIES,
    MONO,
    OMNI_OFF,
    OMNI_ON,
    POLY,
    SELECTORS,
    SELECTORS_OF,
    MidiState,
    Parameter,
    control_key,
    parameter_default,
)

_BALANCE, _LOCAL_CONTROL, _SOUND_CONTROLLERS = 8, 122, range(70, 80)
_DEFAULT_VALUES = {
    midi.VOLUME: 100,
    _BALANCE: 64,
    midi.PAN: 64,
    midi.EXPRESSION: 127,
    midi.REVERB: 40,
    _LOCAL_CONTROL: 127,
    **dict.fromkeys(_SOUND_CONTROLLERS, 64),
}
_BANKS = (midi.BANK, midi.BANK_FINE)


def default_message(key: bytes) -> bytes | None:
    """What undoes the control kept under `key`, by General MIDI's power-on values."""
    kind = key[0] & 0xF0
    if kind != midi.CONTROL:
        return key + (b"\x00\x40" if kind == midi.BEND else b"\x00")
    if key[1] in (MONO, POLY):
        return bytes((key[0], POLY, 0))
    if key[1] in (OMNI_OFF, OMNI_ON, *DATA_ENTRIES):
        return None
    return key + bytes([_DEFAULT_VALUES.get(key[1], 0)])


def chase(
    live: MidiState,
    wanted: MidiState,
    *,
    imminent: MidiState,
    lifted: Collection[bytes] = (),
    thorough: bool = False,
    may_reset: bool = True,
) -> list[bytes]:
    """Return the messages, having applied them to `live`.

    `imminent` is what the file is about to set anyway, which must not show another value first.
    `lifted` holds the keys of pedals that stay up. `thorough` also repeats what should already
    be so, in case somebody has touched the synth; SysEx is too slow for that. Without
    `may_reset`, a reset counts as sent but is not.
    """
    run = _Chase(live, wanted, imminent, thorough)
    run.setup(may_reset)
    run.patches()
    run.controls(lifted)
    run.parameters()
    run.selection()
    return run.messages


class _Chase:
    def __init__(
        self, live: MidiState, wanted: MidiState, imminent: MidiState, thorough: bool
    ) -> None:
        self.messages: list[bytes] = []
        self._live, self._wanted, self._imminent, self._thorough = live, wanted, imminent, thorough

    def setup(self, may_reset: bool) -> None:
        live, wanted, imminent = self._live.setup, self._wanted.setup, self._imminent.setup
        stale = [message for setting, message in live.items() if setting not in wanted]
        undoings = [sysex.undoing(message) for message in stale]
        for message, undoing in zip(stale, undoings, strict=True):
            if undoing and sysex.setting_of(message) not in imminent:
                self._send(undoing)
        # Only the file's own reset can undo the rest, and all that followed it must then follow.
        again = may_reset and None in undoings and any(map(sysex.is_reset, wanted.values()))
        for setting, message in wanted.items():
            held_back = not may_reset if sysex.is_reset(message) else setting in imminent
            if not held_back and (again or live.get(setting) != message):
                self._send(message)
        pending = {setting: live[setting] for setting in imminent if setting in live}
        self._live.setup = {key: each for key, each in wanted.items() if key not in imminent}
        self._live.setup |= pending

    def patches(self) -> None:
        live, wanted = self._live.patches, self._wanted.patches
        for channel in sorted(live.keys() | wanted.keys()):
            patch = wanted.get(channel)
            if channel in self._imminent.patches:
                continue
            *banks, program = patch or (None, None, 0)
            sounding = [value or 0 for value in live[channel]] if channel in live else None
            repeated = self._thorough and patch
            if repeated or sounding != [value or 0 for value in (*banks, program)]:
                for controller, value in zip(_BANKS, banks, strict=True):
                    if value is not None or self._live.value(channel, controller):
                        self._control(channel, controller, value or 0)
                self._send(bytes((midi.PROGRAM | channel, program)))
            if patch is None:
                del live[channel]

    def controls(self, lifted: Collection[bytes]) -> None:
        live, wanted = self._live.controls, self._wanted.controls
        for key in [key for key in live if key not in wanted]:
            if key not in self._imminent.controls and self._is_plain(key):
                default = default_message(key)
                if default and live.get(key, default) != default:
                    self._send(default)
                live.pop(key, None)
        # Controllers, then bend, then pressure; within those, in the file's own order.
        for key in sorted(wanted, key=lambda key: (len(key) == 1, key[0] & 0xF0 == midi.PRESSURE)):
            if key in lifted or key in self._imminent.controls or not self._is_plain(key):
                continue
            repeated = self._thorough and not (len(key) == 2 and key[1] in _BANKS)
            if repeated or live.get(key) != wanted[key]:
                self._send(wanted[key])

    def _is_plain(self, key: bytes) -> bool:
        """Data entry is a controller like any other only where no parameter would take it."""
        if len(key) == 1:
            return True
        if key[1] in DATA_ENTRIES:
            return self._live.selected(key[0] & 0x0F) is None
        return key[1] not in SELECTORS

    def parameters(self) -> None:
        live, wanted = self._live.parameters, self._wanted.parameters
        for parameter in list(live | wanted):
            was, entries = live.get(parameter, {}), wanted.get(parameter, {})
            imminent = self._imminent.parameters.get(parameter, {})
            if entries and entries.keys() <= imminent.keys():
                entries = {}
            undone = {
                half: value
                for half, value in parameter_default(parameter).items()
                if half not in entries | imminent and was.get(half, value) != value
            }
            if undone or (entries and (self._thorough or entries != was)):
                self._select(parameter)
                for half, value in (undone | entries).items():
                    self._control(parameter[0], half, value)
            live[parameter] = {half: was[half] for half in imminent if half in was} | entries
            if not live[parameter]:
                del live[parameter]

    def selection(self) -> None:
        """Leave selected what the file's next data entry expects to find selected."""
        for channel in sorted(self._live.registered.keys() | self._wanted.registered.keys()):
            registered = self._wanted.registered.get(channel, True)
            for kind in (not registered, registered):
                number = self._wanted.number(channel, kind)
                active = kind != registered or self._live.registered.get(channel, True) == kind
                if not active or number != self._live.number(channel, kind):
                    self._select((channel, kind, *number))

    def _select(self, parameter: Parameter) -> None:
        channel, registered, *number = parameter
        for selector, value in zip(SELECTORS_OF[registered], number, strict=True):
            self._control(channel, selector, value)

    def _control(self, channel: int, controller: int, value: int) -> None:
        self._send(control_key(channel, controller) + bytes([value]))

    def _send(self, message: bytes) -> None:
        self._live.apply(message)
        self.messages.append(message)
