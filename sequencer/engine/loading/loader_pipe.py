"""Passes a loaded clip between processes without ever holding the receiver up.

Unpickling a million-event timeline in one go would take milliseconds. So large columns travel
beside the pickle, and are read a little at a time into memory that is then used as it is.
"""

import io
import mmap
import pickle
import struct
from array import array
from collections.abc import Awaitable, Callable
from typing import Any, BinaryIO

Receive = Callable[[int], Awaitable[bytes | bytearray]]

_COUNT = struct.Struct("<Q")
_SMALL_BYTES = 16_384


class _Packer(pickle.Pickler):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.columns: list[memoryview] = []

    def persistent_id(self, value: object) -> tuple[int | bytes, str | None] | None:
        if not isinstance(value, bytes | array | memoryview):
            return None
        view = memoryview(value)
        layout = None if isinstance(value, bytes) else view.format
        if view.nbytes >= _SMALL_BYTES:
            self.columns.append(view)
            return len(self.columns) - 1, layout
        return (view.tobytes(), layout) if isinstance(value, memoryview) else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, data: mmap.mmap, columns: list[mmap.mmap]) -> None:
        super().__init__(io.BytesIO(data))
        self._columns = columns

    def persistent_load(self, reference: Any) -> object:
        source, layout = reference
        column = self._columns[source] if isinstance(source, int) else source
        return memoryview(column).cast(layout) if layout else column


def send_value(value: object, stream: BinaryIO) -> None:
    pickled = io.BytesIO()
    packer = _Packer(pickled)
    packer.dump(value)
    parts = [*packer.columns, pickled.getbuffer()]
    stream.write(_COUNT.pack(len(parts)))
    for part in parts:
        stream.write(_COUNT.pack(part.nbytes))
        stream.write(part)
    stream.flush()


async def receive_value(receive: Receive) -> Any:
    """`receive(n)` returns up to n bytes, and none at the end; that raises EOFError here."""
    parts = []
    for _ in range(await _receive_count(receive)):
        size = await _receive_count(receive)
        part = mmap.mmap(-1, size)
        await _fill(part, size, receive)
        parts.append(part)
    return _Unpacker(parts.pop(), parts).load()


async def _receive_count(receive: Receive) -> int:
    count = io.BytesIO()
    await _fill(count, _COUNT.size, receive)
    return int(_COUNT.unpack(count.getvalue())[0])


async def _fill(target: mmap.mmap | io.BytesIO, size: int, receive: Receive) -> None:
    while size:
        data = await receive(size)
        if not data:
            raise EOFError
        size -= target.write(data)
