"""Keeps the processors out of deep sleep, from which waking can take milliseconds."""

import contextlib
import os
import struct
from pathlib import Path

REQUESTS = Path("/dev/cpu_dma_latency")  # a request lasts as long as its descriptor is open

IDLE_DRIVER = Path("/sys/devices/system/cpu/cpuidle/current_driver")
_LIGHT_SLEEP_US = 10
_NO_REQUEST = -1


class Wakefulness:
    """Does nothing where the kernel's interface is missing or not permitted."""

    def __init__(self) -> None:
        self._held = False
        self._fd: int | None = None
        self._latency_us = _LIGHT_SLEEP_US
        with contextlib.suppress(OSError):
            self._fd = os.open(REQUESTS, os.O_WRONLY)
            # A virtual processor that halts at all has to queue for a real one again.
            if IDLE_DRIVER.read_text().strip() == "haltpoll":
                self._latency_us = 0

    def hold(self, wanted: bool) -> None:
        """Held only while something plays, since it costs power."""
        if wanted != self._held and self._fd is not None:
            self._held = wanted
            with contextlib.suppress(OSError):
                os.write(self._fd, struct.pack("i", self._latency_us if wanted else _NO_REQUEST))

    def close(self) -> None:
        if self._fd is not None:
            os.close(self._fd)
            self._fd = None
