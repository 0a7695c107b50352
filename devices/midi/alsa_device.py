"""What neither rtmidi nor ALSA's library offers, asked of the sequencer's device itself.

The layouts and numbers are those of the kernel's <sound/asequencer.h>.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path

_CLIENT_ID = 0x80045301
_GET_CLIENT_POOL = 0xC058534B
_POOL = struct.Struct("6i64x")  # the client, the sizes of its output and input pools, and more
_EVENT = struct.Struct("=4B8x4BI8x")  # type, flags, tag, queue; source, destination; length
_SYSEX, _VARIABLE_LENGTH, _DIRECT, _SUBSCRIBERS = 130, 4, 253, (254, 253)
_USUAL_POOL = 200


class OwnPort:
    """A port that rtmidi made. Only what goes through its client's descriptor comes from it."""

    def __init__(self, device: str, address: tuple[int, int]) -> None:
        """Raises OSError if this process has no such client."""
        self._address = address
        for link in Path("/proc/self/fd").iterdir():
            with suppress(OSError):  # it may have been closed since
                self._fd = int(link.name)
                if link.readlink() == Path(device) and self._client() == address[0]:
                    return
        raise OSError(f"client {address[0]} is not ours")

    def send_sysex(self, data: bytes) -> None:
        """Send a SysEx, or any part of one, as one event to all who are connected."""
        head = (_SYSEX, _VARIABLE_LENGTH, 0, _DIRECT, *self._address, *_SUBSCRIBERS, len(data))
        os.write(self._fd, _EVENT.pack(*head) + data)

    def longest_event(self, client: int) -> int:
        """In bytes. An event has to fit in its reader's pool, with a cell to spare."""
        cells = 0
        with suppress(OSError):
            cells = _POOL.unpack(self._ask(_GET_CLIENT_POOL, _POOL.pack(client, 0, 0, 0, 0, 0)))[2]
        # The kernel's own clients have no pool, and pass events on to programs.
        return ((cells or _USUAL_POOL) - 2) * _EVENT.size

    def _client(self) -> int:
        return int(struct.unpack("i", self._ask(_CLIENT_ID, bytes(4)))[0])

    def _ask(self, request: int, argument: bytes) -> bytes:
        import fcntl  # Windows has none

        return fcntl.ioctl(self._fd, request, argument)
