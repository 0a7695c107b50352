"""What an FSEQ file says of itself. All its numbers are little-endian."""

import os
import struct
from collections.abc import Iterator
from enum import IntEnum
from pathlib import PureWindowsPath
from typing import BinaryIO, NamedTuple

from sequencer.formats.trouble import check_limit
from sequencer.model.errors import FormatError, LimitError
from sequencer.model.text import counted, decode_text

SIGNATURES = (b"PSEQ", b"FSEQ")
EFFECT_SIGNATURE = b"ESEQ"

MOST_CHANNELS = 1 << 22
MOST_HOURS = 24
# Unpacked. A seek may have to unpack a whole block, and `tsq check` unpacks them all.
MOST_BLOCK_BYTES = 256 << 20
MOST_BYTES = 64 << 30

# Where the frames start, the minor and major version, where the tags start; channels, frames, step.
_FIXED = struct.Struct("<4xHBBHIIB")
_FIXED_BYTES = {1: 28, 2: 32}
_BLOCK = struct.Struct("<II")  # its first frame, and its length in the file
_RANGE_BYTES = 6
_TAG = struct.Struct("<H2s")  # a length that counts these four bytes, and a code


class Compression(IntEnum):
    NONE = 0
    ZSTD = 1
    ZLIB = 2


class Block(NamedTuple):
    """It unpacks on its own, to the frames from its first up to the next block's."""

    first_frame: int
    start: int
    end: int


class Header(NamedTuple):
    version: str
    channels: int  # stored in each frame
    frames: int
    step_ns: int
    start: int  # of the frames
    compression: Compression
    blocks: tuple[Block, ...]
    ranges: tuple[range, ...]  # the show's channels, from 0, that a frame holds end to end
    media: str  # the name of its audio or video, without the folders of its author's computer
    producer: str

    @property
    def duration_ns(self) -> int:
        return self.frames * self.step_ns


def read_header(file: BinaryIO) -> Header:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    data = file.read(1 << 16)
    if data.startswith(EFFECT_SIGNATURE):
        raise FormatError("it is an effect for one model (ESEQ); save the sequence as FSEQ", 0)
    if not data.startswith(SIGNATURES) or len(data) < _FIXED_BYTES[1]:
        raise FormatError("it has no whole FSEQ header", 0)
    start, minor, major, tags_at, channels, frames, step_ms = _FIXED.unpack_from(data)
    if major not in _FIXED_BYTES:
        raise FormatError(f"it is FSEQ {major}.{minor}; tsq reads versions 1 and 2", 6)
    if not _FIXED_BYTES[major] <= start <= len(data):
        raise FormatError(f"its frames are said to start at byte {start}, which cannot be", 4)
    _check_sizes(channels, frames, step_ms)
    data = data[:start]
    tags = dict(_tags(data, tags_at))
    header = Header(
        version=f"{major}.{minor}",
        channels=channels,
        frames=frames,
        step_ns=step_ms * 1_000_000,
        start=start,
        compression=Compression.NONE,
        blocks=(),
        ranges=(range(channels),),
        media=PureWindowsPath(tags.get(b"mf", "")).name,
        producer=tags.get(b"sp", ""),
    )
    return _with_tables(header, data, size) if major == 2 else header


def describe(header: Header) -> tuple[tuple[str, str], ...]:
    first = min(each.start for each in header.ranges) + 1
    last = max(each.stop for each in header.ranges)
    is_sparse = header.ranges != (range(header.channels),)
    where = f", in {counted(len(header.ranges), 'range')} from {first:,} to {last:,}"
    facts = {
        "version": header.version,
        "compression": header.compression.name.lower(),
        "channels": f"{header.channels:,}{where if is_sparse else ''}",
        "frames": f"{header.frames:,}, every {header.step_ns // 1_000_000} ms",
        "audio": header.media,
        "made by": header.producer,
    }
    return tuple((name, value) for name, value in facts.items() if value)


def _check_sizes(channels: int, frames: int, step_ms: int) -> None:
    if not (channels and frames):
        raise FormatError(f"it has no {'frames' if channels else 'channels'}", 10)
    if not step_ms:
        raise FormatError("its frames are 0 ms apart", 18)
    check_limit(channels, MOST_CHANNELS, "channels", 10)
    if frames * step_ms > MOST_HOURS * 3_600_000:
        raise LimitError(f"it lasts more than {MOST_HOURS} hours, which is the limit", 14)
    if frames * channels > MOST_BYTES:
        raise LimitError(f"it unpacks to more than {MOST_BYTES >> 30} GiB, which is the limit", 14)


def _tags(data: bytes, at: int) -> Iterator[tuple[bytes, str]]:
    while at + _TAG.size <= len(data):
        length, code = _TAG.unpack_from(data, at)
        if length < _TAG.size:  # padding
            return
        if code in (b"mf", b"sp"):
            yield code, decode_text(data[at + _TAG.size : at + length].partition(b"\0")[0])
        at += length


def _with_tables(header: Header, data: bytes, size: int) -> Header:
    """Version 2 lists its compressed blocks, and then the ranges of a sparse file."""
    try:
        compression = Compression(data[20] & 0x0F)
    except ValueError:
        raise FormatError("it is compressed by neither zstd nor zlib", 20) from None
    ranges_at = _FIXED_BYTES[2] + (data[20] >> 4 << 8 | data[21]) * _BLOCK.size
    end = ranges_at + data[22] * _RANGE_BYTES
    if end > len(data):
        raise FormatError("its tables of blocks and ranges run into its frames", 21)
    if compression is not Compression.NONE:
        blocks = _blocks(data[_FIXED_BYTES[2] : ranges_at], header, size)
        header = header._replace(compression=compression, blocks=blocks)
    ranges, left = [], header.channels
    for at in range(ranges_at, end, _RANGE_BYTES):
        first, count = (int.from_bytes(data[n : n + 3], "little") for n in (at, at + 3))
        if count := min(count, left):
            ranges.append(range(first, first + count))
            left -= count
    return header._replace(ranges=tuple(ranges)) if ranges else header


def _blocks(table: bytes, header: Header, size: int) -> tuple[Block, ...]:
    blocks, at = [], header.start
    for first_frame, length in _BLOCK.iter_unpack(table):
        if length and first_frame < header.frames:  # writers leave entries to spare
            blocks.append(Block(first_frame, at, at + length))
        at += length
    blocks = blocks or [Block(0, at, size)]
    firsts = [each.first_frame for each in blocks]
    counts = [end - first for first, end in zip(firsts, [*firsts[1:], header.frames], strict=True)]
    if firsts[0] or min(counts) < 0:
        raise FormatError("its blocks are out of order", _FIXED_BYTES[2])
    if max(counts) * header.channels > MOST_BLOCK_BYTES:
        limit = f"{MOST_BLOCK_BYTES >> 20} MiB, which is the limit"
        raise LimitError(f"one of its blocks unpacks to more than {limit}", _FIXED_BYTES[2])
    return tuple(blocks)
