"""What a port has to know about MIDI bytes."""

SYSEX = 0xF0
END_OF_SYSEX = b"\xf7"
FIRST_REAL_TIME = 0xF8
LONGEST_SYSEX = 1 << 20

# The length of a message, by its status byte. Zero where the status byte does not tell.
LENGTHS = bytes(
    [0] * 0x80 + [3] * 0x40 + [2] * 0x20 + [3] * 0x10 + [0, 2, 3, 2, 0, 0, 1, 0] + [1] * 8
)

_PEDALS = (64, 66, 69)
_ALL_SOUND_OFF = 120
_SILENCERS = (_ALL_SOUND_OFF, 121, 123)


def is_note_on(message: bytes) -> bool:
    return message[0] & 0xF0 == 0x90 and message[2] > 0


def is_all_sound_off(message: bytes) -> bool:
    return message[0] & 0xF0 == 0xB0 and message[1] == _ALL_SOUND_OFF


def is_release(message: bytes) -> bool:
    """Would losing this message leave something sounding?"""
    kind = message[0] & 0xF0
    if kind == 0xB0:
        return message[1] in _SILENCERS or (message[1] in _PEDALS and message[2] < 64)
    return kind == 0x80 or (kind == 0x90 and message[2] == 0)


class Assembler:
    """Mends incoming SysEx, which rtmidi cuts in two wherever a clock byte falls inside it."""

    def __init__(self) -> None:
        self._sysex = bytearray()

    def feed(self, data: bytes) -> list[bytes]:
        """Return the whole messages that `data` completes. Damaged ones are left out."""
        if not data:
            return []
        if len(data) == LENGTHS[data[0]]:
            if data[0] < FIRST_REAL_TIME:
                self._sysex.clear()
            return [data] if data[1:].isascii() else []
        whole = [bytes([byte]) for byte in data.translate(None, _NOT_REAL_TIME)]
        if data[0] == SYSEX:
            self._sysex.clear()
        if data[0] == SYSEX or self._sysex:
            self._sysex += data.translate(None, _REAL_TIME)
        if len(self._sysex) > LONGEST_SYSEX:
            self._sysex.clear()
        elif self._sysex.endswith(END_OF_SYSEX):
            if self._sysex[1:-1].isascii():
                whole.append(bytes(self._sysex))
            self._sysex.clear()
        return whole


_REAL_TIME = bytes(range(FIRST_REAL_TIME, 0x100))
_NOT_REAL_TIME = bytes(range(FIRST_REAL_TIME))
