"""What a housekeeping task sleeps on between its turns."""

import math

import trio


class Wakeup:
    """For one task. A call that comes while it works is kept for its next wait."""

    def __init__(self) -> None:
        self._called = trio.Event()

    def set(self) -> None:
        self._called.set()

    async def wait(self, seconds: float = math.inf) -> bool:
        """Return whether it was called in that time."""
        with trio.move_on_after(max(seconds, 0)):
            await self._called.wait()
        called, self._called = self._called.is_set(), trio.Event()
        return called
