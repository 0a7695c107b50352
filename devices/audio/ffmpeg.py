"""Opens a file with FFmpeg, which is given that one file and may open nothing else."""

import io
import os

import av
from av.container import InputContainer

_OPTIONS = {
    "protocol_whitelist": "none",  # a playlist would have it open other files, and URLs
    "max_probe_packets": "1",  # by default, opening a 16-bit WAV takes 40 ms instead of 1
    "analyzeduration": "1",  # microseconds; the first block will be decoded anyway
}


class Input(io.FileIO):
    """FFmpeg calls this from C, where an exception could only be printed, so `check` raises it."""

    def __init__(self, path: str | bytes) -> None:
        super().__init__(os.fsdecode(path))
        self._version = self._version_now()
        self._error: OSError | None = None
        self.size = self._claimed_size = self._version[0]

    def read(self, size: int | None = -1, /) -> bytes:
        try:
            return super().read(size)
        except OSError as error:
            self._error = error
            return b""

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence == os.SEEK_END:
            offset, whence = self._claimed_size + offset, os.SEEK_SET
        try:
            return super().seek(offset, whence)
        except OSError:  # a damaged header can point anywhere
            return -1

    def check(self) -> None:
        """Raise OSError if what has been read cannot be trusted."""
        error, self._error = self._error, None
        if error:
            raise error
        if self._version_now() != self._version:
            raise OSError("it was overwritten while in use; reload to play the new file")

    def container(self, claimed_size: int | None = None) -> InputContainer:
        """From the start. An earlier container of this file cannot be read any further."""
        self._claimed_size = claimed_size or self.size
        self.seek(0)
        return av.open(self, "r", container_options=_OPTIONS, metadata_errors="replace")

    def _version_now(self) -> tuple[int, int]:
        status = os.fstat(self.fileno())
        return status.st_size, status.st_mtime_ns
