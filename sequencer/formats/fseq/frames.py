"""Reads any frames of a file, and never unpacks more at once than it was asked for."""

import os
import sys
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from typing import BinaryIO

from sequencer.formats.fseq.header import Block, Compression, Header
from sequencer.model.errors import FormatError
from sequencer.model.position import clock_text

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_PACKED_BYTES = 1 << 16  # read at once
_UNPACKED_BYTES = 1 << 20


class _Unpacker:
    """A place in one block."""

    def __init__(self, block: Block, compression: Compression) -> None:
        self.block = block
        self.done = 0  # unpacked bytes
        self._at = block.start
        is_zstd = compression is Compression.ZSTD
        self._stream = zstd.ZstdDecompressor() if is_zstd else zlib.decompressobj()

    def read(self, file: BinaryIO, most: int) -> bytes:
        """Nothing at the block's end, or where it is damaged."""
        stream = self._stream
        packed = b"" if isinstance(stream, zstd.ZstdDecompressor) else stream.unconsumed_tail
        while not stream.eof:
            try:
                data = stream.decompress(packed, min(most, _UNPACKED_BYTES))
            except (zstd.ZstdError, zlib.error):
                self.done = sys.maxsize  # so that the next read starts the block again
                break
            if data:
                self.done += len(data)
                return data
            file.seek(self._at)
            if not (packed := file.read(min(_PACKED_BYTES, self.block.end - self._at))):
                break
            self._at += len(packed)
        return b""


class FrameReader:
    """It keeps its place, so reading on costs less than a seek. The file may be opened anew."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self._firsts = [block.first_frame for block in header.blocks]
        self._unpacker: _Unpacker | None = None

    def read(self, file: BinaryIO, first: int, count: int) -> bytes:
        """So many frames, joined."""
        size = self.header.channels
        data = b"".join(self._portions(file, first * size, (first + count) * size))
        if len(data) < count * size:
            place = clock_text((first + len(data) // size) * self.header.step_ns)
            raise FormatError(f"its frames are damaged at {place}")
        return data

    def batches(self, file: BinaryIO, frames: int) -> Iterator[bytes]:
        """So many from the start, about a megabyte at a time."""
        count = max(_UNPACKED_BYTES // self.header.channels, 1)
        for first in range(0, frames, count):
            yield self.read(file, first, min(count, frames - first))

    def frames_present(self, file: BinaryIO) -> int:
        """Fewer than the header says, if the file is cut short. Only the last block is unpacked."""
        header, size = self.header, file.seek(0, os.SEEK_END)
        if not header.blocks:
            return min((size - header.start) // header.channels, header.frames)
        first = max((each.first_frame for each in header.blocks if each.start < size), default=0)
        rest = self._portions(file, first * header.channels, header.frames * header.channels)
        return first + sum(map(len, rest)) // header.channels

    def _portions(self, file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
        """Of the unpacked bytes. They stop early at damage."""
        header = self.header
        if not header.blocks:
            file.seek(header.start + start)
            yield file.read(end - start)
            return
        while start < end:
            number = bisect_right(self._firsts, start // header.channels)
            block, unpacker = header.blocks[number - 1], self._unpacker
            into = start - block.first_frame * header.channels
            if not unpacker or unpacker.block is not block or unpacker.done > into:
                unpacker = self._unpacker = _Unpacker(block, header.compression)
            while unpacker.done < into:
                if not unpacker.read(file, into - unpacker.done):
                    return
            following = self._firsts[number] if number < len(self._firsts) else header.frames
            if not (data := unpacker.read(file, min(end, following * header.channels) - start)):
                return
            start += len(data)
            yield data
