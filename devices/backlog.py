"""Packets that a socket would not take yet."""

from collections import deque
from time import monotonic

import trio

MOST_BYTES = 1 << 20
STALE_SECONDS = 2.0


class Backlog:
    """A queue, bounded in size, that knows when its oldest packet is too late to be a cue."""

    def __init__(self) -> None:
        self.packets: deque[tuple[float, bytes]] = deque()
        self._size = 0
        self._filled = trio.Event()

    def add(self, packet: bytes) -> bool:
        """Queue a packet, unless there is no room."""
        if self._size + len(packet) > MOST_BYTES:
            return False
        self.packets.append((monotonic(), packet))
        self._size += len(packet)
        self._filled.set()
        return True

    def first(self) -> bytes:
        return self.packets[0][1]

    def is_stale(self) -> bool:
        return bool(self.packets) and monotonic() - self.packets[0][0] > STALE_SECONDS

    def remove(self, count: int) -> bool:
        """Take `count` bytes off the first packet, and tell whether that finished it."""
        queued_at, packet = self.packets.popleft()
        self._size -= count
        if count < len(packet):
            self.packets.appendleft((queued_at, packet[count:]))
        return count == len(packet)

    def clear(self, keeping: int = 0) -> int:
        """Forget all but the first few packets, and return how many that was."""
        count = max(len(self.packets) - keeping, 0)
        for _ in range(count):
            self._size -= len(self.packets.pop()[1])
        return count

    async def wait(self) -> None:
        """Return once something is queued."""
        while not self.packets:
            self._filled = trio.Event()
            await self._filled.wait()
