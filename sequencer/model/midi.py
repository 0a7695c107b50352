"""The facts of MIDI 1.0 that tsq relies on. Channels count from 0 here, from 1 for people."""

NOTE_OFF = 0x80
NOTE_ON = 0x90
KEY_PRESSURE = 0xA0
CONTROL = 0xB0
PROGRAM = 0xC0
PRESSURE = 0xD0
BEND = 0xE0
SYSEX_START = 0xF0
SYSEX_END = 0xF7

BANK = 0
MODULATION = 1
DATA_ENTRY = 6
VOLUME = 7
PAN = 10
EXPRESSION = 11
BANK_FINE = 32
DATA_ENTRY_FINE = 38
SUSTAIN = 64
SOSTENUTO = 66
HOLD_2 = 69
PORTAMENTO_CONTROL = 84
REVERB = 91
CHORUS = 93
DATA_INCREMENT = 96
DATA_DECREMENT = 97
NRPN_FINE = 98
NRPN = 99
RPN_FINE = 100
RPN = 101
ALL_SOUND_OFF = 120
RESET_CONTROLLERS = 121
ALL_NOTES_OFF = 123

DRUM_CHANNEL = 9
BEND_CENTRE = 0x2000
CABLE_NS_PER_BYTE = 320_000

_SYSTEM_LENGTHS = {0xF1: 2, 0xF2: 3, 0xF3: 2} | dict.fromkeys(b"\xf6\xf8\xfa\xfb\xfc\xfe\xff", 1)


def message_length(status: int) -> int | None:
    """Bytes in a message, its status included. None for SysEx, data bytes and undefined ones."""
    if NOTE_OFF <= status < SYSEX_START:
        return 2 if status & 0xF0 in (PROGRAM, PRESSURE) else 3
    return _SYSTEM_LENGTHS.get(status)
