"""What a SysEx message does, as far as chasing must know."""

import re

GS = rb"\xf0\x41.\x42\x12"  # a Roland data set, up to its three bytes of address
XG = rb"\xf0\x43[\x10-\x1f]\x4c"  # a Yamaha parameter change, likewise


def pattern(*alternatives: bytes) -> re.Pattern[bytes]:
    return re.compile(b"|".join(alternatives), re.S)


# General MIDI on or off, GS reset and mode set, XG on.
_RESET = pattern(
    rb"\xf0\x7e.\x09[\x01-\x03]", GS + rb"[\x00\x40]\x00\x7f", XG + rb"\x00\x00[\x7e\x7f]"
)
_TRIGGER = pattern(
    rb"\xf0\x7f.[\x01-\x03\x05-\x07]",  # timecode, show control, notation, cueing, machine control
    rb"\xf0\x7e.[\x03\x04\x06\x7b-\x7f]",  # dump requests, identity requests and handshakes
    rb"\xf0\x7e.\x08[\x00\x03]",  # requests for a tuning
    rb"\xf0\x41.\x00*[^\0]\x11",  # Roland's requests
    rb"\xf0\x43[\x20-\x3f]",  # Yamaha's
)
_STANDARD = pattern(rb"\xf0\x7f.[\x04\x09\x0a]", rb"\xf0[\x7e\x7f].\x08[\x08\x09]", GS, XG)
# The part of a message that certainly says what it sets. Other Roland and Yamaha models have
# addresses of any length, so there only the last byte before the checksum or the end is left out.
_ADDRESS = pattern(
    rb"\xf0\x7f.\x04[\x01-\x04]",
    rb"\xf0[\x7e\x7f].\x08[\x08\x09]...",
    GS + rb"...",
    XG + rb"...",
    rb"\xf0\x41.\x00*[^\0]\x12.+(?=..\xf7)",
    rb"\xf0\x43[\x10-\x1f].{2,}(?=.\xf7)",
)
_DRUM_SETUP_RESET = pattern(XG + rb"\x00\x00\x7d")  # its value says which setup
_PART = pattern(GS + rb"\x40([\x10-\x2f\x40-\x4f])(.)(.)", XG + rb"\x08([\x00-\x0f])(.)(.)")
GS_CHANNELS = (9, *range(9), *range(10, 16))  # by a part's block; the drums come first


def is_reset(message: bytes) -> bool:
    return _RESET.match(message) is not None


def is_trigger(message: bytes) -> bool:
    return _TRIGGER.match(message) is not None


def is_standard(message: bytes) -> bool:
    """Whether it is a setting of General MIDI, GS or XG, which their resets are sure to undo."""
    return _STANDARD.match(message) is not None


def setting_of(message: bytes) -> bytes:
    """Two messages with the same answer set the same thing, so only the later one matters.

    The answer begins as the message does. If in doubt it is the whole message.
    """
    is_whole = is_reset(message) or _DRUM_SETUP_RESET.match(message)
    address = None if is_whole else _ADDRESS.match(message)
    return address[0].ljust(len(message), b"\xf7") if address else message


def part_parameter(message: bytes) -> tuple[int, int, int] | None:
    """For a part of a GS or XG module: its usual channel, the parameter, and the first value.

    GS has further blocks for each part, whose parameters are numbered on from 0x100.
    """
    if not (found := _PART.match(message)):
        return None
    part, parameter, value = (each[0] for each in found.groups() if each)
    if found[1]:
        return GS_CHANNELS[part & 0x0F], (part >> 4) - 1 << 8 | parameter, value
    return part, parameter, value
