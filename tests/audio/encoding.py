"""Audio files of many formats, for the tests and the fuzzer."""

import struct

import av
import numpy as np


def encode(path, codec, samples, rate=48_000, layout="stereo", **options):
    """`samples` has a row for each frame. The options are the container's."""
    settings = {"aac_pns": "0"} if codec == "aac" else {}  # its noise differs after a seek
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=rate, layout=layout, options=settings)
        if codec in ("aac", "libmp3lame", "libopus", "wmav2"):
            stream.bit_rate = 192_000
        rows = np.asarray(samples, np.float32).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(rows, format="flt", layout=layout)
        frame.sample_rate, frame.pts = rate, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def id3(name=b"TIT2", body=b"\0song", *, footer=False):
    frame = name + struct.pack(">IH", len(body), 0) + body
    rest = bytes([4, 0, 0x10 * footer, 0, 0, 0, len(frame)])
    return b"ID3" + rest + frame + (b"3DI" + rest) * footer


def verbatim_flac(values, bits):
    """One mono frame at 48 kHz, as RFC 9639 lays it out. No encoder here writes 12 or 20 bits."""
    count = len(values)
    facts = 48_000 << 44 | (bits - 1) << 36 | count
    info = struct.pack(">HH6xQ16x", count, count, facts)
    head = struct.pack(">BBBBBH", 0xFF, 0xF8, 0x7A, {12: 2, 20: 5}[bits] << 1, 0, count - 1)
    digits = "".join(f"{value % 2**bits:0{bits}b}" for value in values)
    frame = head + _crc(head, 0x07, 8) + b"\x02" + int(digits, 2).to_bytes(len(digits) // 8)
    return b"fLaC\x80\0\0\x22" + info + frame + _crc(frame, 0x8005, 16)


def _crc(data, polynomial, bits):
    crc = 0
    for byte in data:
        crc ^= byte << bits - 8
        for _ in range(8):
            crc = (crc << 1 ^ polynomial * (crc >> bits - 1)) % 2**bits
    return crc.to_bytes(bits // 8)
