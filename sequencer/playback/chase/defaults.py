"""What puts a setting back as it was at power-on, by the General MIDI, GS and XG documents."""

import re

from sequencer.model import midi
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import (
    BANKS,
    DATA_ENTRIES,
    OMNI_ON,
    MidiState,
    is_parameter,
    parameter_default,
)

GM2_ON = re.compile(rb"\xf0\x7e.\x09\x03", re.S)
GM2_DRUMS, GM2_MELODY, XG_EFFECTS_KITS, XG_DRUMS = 120, 121, 126, 127  # banks

_BALANCE, _LOCAL_CONTROL, _SOUND_CONTROLLERS = 8, 122, range(70, 80)
_CONTROLLERS = {
    midi.VOLUME: 100,
    _BALANCE: 64,
    midi.PAN: 64,
    midi.EXPRESSION: 127,
    midi.REVERB: 40,
    _LOCAL_CONTROL: 127,
    **dict.fromkeys(_SOUND_CONTROLLERS, 64),
}
# The others mean what each maker likes, and 0 may as well close a filter as do nothing.
_DEFINED = {*_CONTROLLERS, 1, 5, 33, 37, 39, 40, 42, 43, *range(64, 70), *range(92, 96), 127}


def _table(*runs: tuple[int, str]) -> dict[int, int]:
    """Each run is an address, and the values from there on."""
    return {at: each for first, text in runs for at, each in enumerate(bytes.fromhex(text), first)}


_GS_SYSTEM = _table(
    (0x400000, "00 04 00 00 7F 40 40"),  # master tune, volume, key shift and pan
    (0x400130, "04 04 00 40 40 00"),  # reverb
    (0x400137, "00 02 00 40 08 50 03 13 00 00"),  # its pre-delay, and chorus
)
_GS_PART = _table(
    (0x03, "01 01 01 01 01 01 01"),  # which messages it receives
    (0x0B, "01 01 01 01 01 01 01 01 01"),  # more of those, and poly mode
    (0x15, "00 40 08 00 64 40 40 40 00 7F 10 11 00 28"),  # drums, tuning, level, keys and sends
    (0x30, "40" * 8),  # tone
    (0x40, "40" * 12),  # scale tuning
    (0x110, "42"),  # bend range
)
_XG_SYSTEM = _table(
    (0x000000, "00 04 00 00 7F 00 40"),  # master tune, volume, attenuation and transposition
    (0x020100, "01 00"),  # reverb: its type, return and pan
    (0x02010C, "40 40"),
    (0x020120, "41 00"),  # chorus
    (0x02012C, "40 40 00"),
    (0x020140, "05 00"),  # variation
    (0x020156, "40 40 00 00 00 7F"),
)
_XG_PART = _table(
    (0x05, "01 01 00 40 08 00 64 40 40 40 00 7F 7F 00 28 00"),  # modes, tuning, level and sends
    (0x15, "40" * 8),  # tone
    (0x23, "42"),  # bend range
    (0x41, "40" * 12),  # scale tuning
)
_GS_DRUM_PART = _GS_PART | {0x15: 1}
_XG_DRUM_PART = _XG_PART | {0x07: 2}

_GS = sysex.pattern(sysex.GS + rb"(...)(.+).\xf7")
_XG = sysex.pattern(sysex.XG + rb"(...)(.+)\xf7")
_DEVICE_CONTROL = re.compile(rb"\xf0\x7f.\x04([\x01-\x04])..\xf7", re.S)
_SCALE_TUNING = re.compile(rb"\xf0[\x7e\x7f].\x08(?:\x08.{15}|\x09.{27})\xf7", re.S)
_MASTER_VOLUME = b"\x01"


def default_message(key: bytes) -> bytes | None:
    """What undoes the setting kept under `key`. None where nobody can know."""
    kind = key[0] & 0xF0
    if key[0] == midi.SYSEX_START:
        return _sysex_default(key)
    if kind != midi.CONTROL:
        return key + (b"\x00\x40" if kind == midi.BEND else b"\x00")
    if is_parameter(key):
        value = parameter_default(key)
        return None if value is None else key[:2] + bytes([value])
    if key[1] in (OMNI_ON, *DATA_ENTRIES):
        return None
    return key + bytes([_CONTROLLERS.get(key[1], 0)])


def has_default(key: bytes) -> bool:
    """Of its own: a bank's goes with its program."""
    return not is_bank(key) and default_message(key) is not None


def is_bank(key: bytes) -> bool:
    return len(key) == 2 and key[1] in BANKS


def is_makers_own(key: bytes) -> bool:
    """Whether it is a controller whose meaning and default no standard gives."""
    return len(key) == 2 and key[1] not in _DEFINED


def default_bank(state: MidiState, channel: int) -> int:
    """It is 0, but for the drums of XG and for General MIDI 2."""
    reset, are_drums = last_reset(state) or b"", channel == midi.DRUM_CHANNEL
    if GM2_ON.match(reset):
        return GM2_DRUMS if are_drums else GM2_MELODY
    return XG_DRUMS if are_drums and _XG.match(reset) else 0


def last_reset(state: MidiState) -> bytes | None:
    resets = [key for key in state.settings if key in state.sysex_times and sysex.is_reset(key)]
    return resets[-1] if resets else None


def own_reset(key: bytes) -> bytes | None:
    """The reset of the module that a GS or XG message is for."""
    if _GS.fullmatch(key):
        return _gs_message(key, b"\x40\x00\x7f\x00")
    return key[:4] + b"\x00\x00\x7e\x00\xf7" if _XG.fullmatch(key) else None


def _sysex_default(key: bytes) -> bytes | None:
    if control := _DEVICE_CONTROL.fullmatch(key):
        return key[:5] + (b"\x7f\x7f\xf7" if control[1] == _MASTER_VOLUME else b"\x00\x40\xf7")
    if _SCALE_TUNING.fullmatch(key):
        return key[:8] + (b"\x40" if key[4] == 8 else b"\x40\x00") * 12 + b"\xf7"
    if found := _GS.fullmatch(key):
        data = _values(found, _GS_SYSTEM, _GS_PART, _GS_DRUM_PART)
        return data and _gs_message(key, found[1] + data)
    if found := _XG.fullmatch(key):
        data = _values(found, _XG_SYSTEM, _XG_PART, _XG_DRUM_PART)
        return data and key[:7] + data + b"\xf7"
    return None


def _values(found: re.Match[bytes], *tables: dict[int, int]) -> bytes | None:
    table, first = tables[0], int.from_bytes(found[1])
    if part := sysex.part_parameter(found[0]):
        table, first = tables[2 if part[0] == midi.DRUM_CHANNEL else 1], part[1]
    addresses = range(first, first + len(found[2]))
    return bytes(map(table.__getitem__, addresses)) if table.keys() >= {*addresses} else None


def _gs_message(like: bytes, body: bytes) -> bytes:
    return like[:5] + body + bytes((-sum(body) % 128, midi.SYSEX_END))
