"""Lets libsndfile read to the end of an MP3 that does not state its length.

It guesses the length from the file's size and its first frame, and reads no further than that.
Where the bit rate varies, the guess may be a small part of the song. So the size is overstated.
"""

import io
import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_MOST_TIMES_LONGER = 24  # over the ratio of the highest bit rate to the lowest
_ID3_HEADER = 10
_XING_WITHIN = 42  # a frame's header, checksum and side information come before it


class OverstatedFile(io.FileIO):
    """libsndfile calls it from C, where an exception could only be printed."""

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        try:
            at = super().seek(offset, whence)
            is_measuring = (offset, whence) == (0, os.SEEK_END)
            return super().seek(at * _MOST_TIMES_LONGER) if is_measuring else at
        except OSError:
            return self.tell()

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        try:
            return super().readinto(buffer)
        except OSError:
            return 0


def states_its_length(path: bytes) -> bool:
    with io.FileIO(path) as file:
        while (head := file.read(_XING_WITHIN)).startswith(b"ID3"):
            size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[9:5:-1]))
            file.seek(_ID3_HEADER + size - len(head), os.SEEK_CUR)
    return b"Xing" in head or b"Info" in head
