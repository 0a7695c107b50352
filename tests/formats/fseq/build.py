"""Writes FSEQ files as Falcon Player's description of the format lays them out."""

import struct
import sys
import zlib

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_PACKERS = {"none": None, "zstd": zstd.compress, "zlib": zlib.compress}


def fseq(frames, *, step=50, version=2, packed="zstd", block=10, ranges=(), media=None):
    """`ranges` are a first channel and a count each. `block` is how many frames each holds."""
    frames = [bytes(frame) for frame in frames]
    pack = _PACKERS[packed] if version == 2 else None
    firsts = range(0, len(frames), block) if pack else ()
    blocks = [pack(b"".join(frames[first : first + block])) for first in firsts]
    tables = b"".join(map(struct.Struct("<II").pack, firsts, map(len, blocks)))
    tables += bytes(8 if pack else 0)  # xLights leaves an entry to spare
    entries = len(tables) // 8
    tables += b"".join(each.to_bytes(3, "little") for pair in ranges for each in pair)
    if version == 2:
        kind = list(_PACKERS).index(packed) | entries >> 8 << 4
        rest = bytes([kind, entries & 0xFF, len(ranges)]) + bytes(9) + tables
    else:
        rest = bytes(8)
    name = media.encode() + b"\0" if media else b""
    tags = (struct.pack("<H", 4 + len(name)) + b"mf" + name if media else b"") + bytes(3)
    start = 20 + len(rest) + len(tags)
    sizes = len(frames[0]), len(frames), step
    head = struct.pack("<4sHBBHIIBx", b"PSEQ", start, 0, version, 20 + len(rest), *sizes)
    return head + rest + tags + b"".join(blocks or frames)


def counting(count, channels=2, first=1):
    """Frames whose every channel is the frame's number, counted from `first`."""
    return [bytes([(first + number) % 256]) * channels for number in range(count)]
