"""The fixed parts of a Standard MIDI File."""

from struct import Struct

MAGIC = b"MThd"
TRACK = b"MTrk"
END_OF_TRACK = b"\xff\x2f\0"
MIDI_2_MAGICS = {b"SMF2CLIP": "clip", b"SMF2CON1": "container"}

CHUNK_HEADER = Struct(">4sI")
HEADER_FIELDS = Struct(">HHH")  # type, track count, division

META = 0xFF
SMPTE_BIT = 0x8000

MOST_PPQ = 0x7FFF
MOST_US_PER_QUARTER = 0xFF_FFFF
MOST_VLQ_BYTES = 4
MOST_VLQ = 0x0FFF_FFFF


def chunk(name: bytes, body: bytes) -> bytes:
    return CHUNK_HEADER.pack(name, len(body)) + body
