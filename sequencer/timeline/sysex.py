"""What a SysEx message does, as far as chasing must know."""

import re

# General MIDI on or off, Roland GS reset and mode set, Yamaha XG on.
_RESET = re.compile(
    rb"\xf0(?:\x7e.\x09[\x01-\x03]|\x41.\x42\x12[\x00\x40]\x00\x7f|\x43.\x4c\x00\x00[\x7e\x7f])",
    re.S,
)
# Universal messages that act rather than set: timecode, show control, notation, cueing, machine
# control; dump requests, identity requests and handshakes.
_TRIGGER = re.compile(rb"\xf0(?:\x7f.[\x01-\x03\x05-\x07]|\x7e.[\x03\x04\x06\x7b-\x7f])", re.S)
# The part of a message that says what it sets: universal device control, Roland data set, XG.
_ADDRESS = re.compile(
    rb"\xf0(?:\x7f.\x04[\x01-\x04]|\x41.[^\0]\x12...|\x43[\x10-\x1f]\x4c...)", re.S
)
_DEVICE_CONTROL = re.compile(rb"\xf0\x7f.\x04([\x01-\x04])..\xf7", re.S)
_MASTER_VOLUME = b"\x01"


def is_reset(message: bytes) -> bool:
    return _RESET.match(message) is not None


def is_trigger(message: bytes) -> bool:
    return _TRIGGER.match(message) is not None


def setting_of(message: bytes) -> tuple[bytes, int]:
    """Two messages with the same answer set the same thing, so only the later one matters."""
    address = _ADDRESS.match(message)
    return address[0] if address else message, len(message)


def undoing(message: bytes) -> bytes | None:
    """The message that restores the default, for the few settings that have a known one."""
    if control := _DEVICE_CONTROL.fullmatch(message):
        return message[:5] + (b"\x7f\x7f\xf7" if control[1] == _MASTER_VOLUME else b"\x00\x40\xf7")
    return None
