"""Waking on time. `trio.sleep` rounds to milliseconds, which a drummer can hear."""

import ctypes
import math
import os
import sys
from abc import ABC, abstractmethod

import trio

from devices.clock import now_ns
from devices.wakefulness import Wakefulness

_CLOCK_MONOTONIC = 1
_ABSOLUTE = 1
_SHORTEST_NAP_NS = 40_000  # a nap costs about as much processor time
_LEAST_SPIN_NS = 15_000
# The spin grows by one step when a nap ends too late, and shrinks by the other when it does not.
# It settles where 1 nap in 400 is late.
_SPIN_MORE_NS, _SPIN_LESS_NS = 20_000, 50


class Timer(ABC):
    """One alarm, for one waiting task. Times are nanoseconds on the clock of `now`."""

    keeps_awake = True  # whether to keep the processors from deep sleep while the alarm is set
    lead_ns: int  # how early to set the alarm, to be sure of being awake in time
    now = staticmethod(now_ns)

    @abstractmethod
    def set(self, alarm: int | None) -> None:
        """Move the alarm, even while a task waits for it. None turns it off."""

    @abstractmethod
    async def wait(self) -> None:
        """Return once the alarm has rung. Set it again before the next wait."""

    def spin_until(self, deadline: int) -> int:
        """Hold the processor until the deadline, and return the time then."""
        now = self.now
        while (reading := now()) < deadline:
            pass
        return reading

    def close(self) -> None:
        self.set(None)


class KernelTimer(Timer):
    """Linux's timerfd, which Python itself offers only from 3.13."""

    lead_ns = 330_000

    def __init__(self) -> None:
        # PyDLL keeps the GIL: giving it up for so short a call could cost far more than the call.
        libc = ctypes.PyDLL(None, use_errno=True)
        self._settime = libc.timerfd_settime
        self._sleep = libc.clock_nanosleep
        self._fd: int = libc.timerfd_create(_CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self._fd < 0:
            raise OSError(ctypes.get_errno(), "no timerfd")
        self._spec = (ctypes.c_long * 4)()  # interval, then value; each seconds and nanoseconds
        self._nap_end = (ctypes.c_long * 2)()
        self._spin_ns = 60_000
        self._wakefulness = Wakefulness()

    def set(self, alarm: int | None) -> None:
        # Setting also clears a ring, so the descriptor never has to be read.
        self._spec[2], self._spec[3] = (0, 0) if alarm is None else divmod(max(alarm, 1), 10**9)
        self._settime(self._fd, _ABSOLUTE, self._spec, None)
        self._wakefulness.hold(alarm is not None and self.keeps_awake)

    async def wait(self) -> None:
        await trio.lowlevel.wait_readable(self._fd)

    def spin_until(self, deadline: int) -> int:
        """Nap first. A processor wakes from so short a sleep far more promptly than from a long."""
        now, nap_end = self.now, deadline - self._spin_ns
        reading, is_late = now(), False
        if nap_end - reading > _SHORTEST_NAP_NS:
            self._nap_end[0], self._nap_end[1] = divmod(nap_end, 10**9)
            self._sleep(_CLOCK_MONOTONIC, _ABSOLUTE, self._nap_end, None)
            is_late = (reading := now()) > deadline
        if is_late:
            self._spin_ns += _SPIN_MORE_NS
        elif self._spin_ns > _LEAST_SPIN_NS:
            self._spin_ns -= _SPIN_LESS_NS
        while reading < deadline:
            reading = now()
        return reading

    def close(self) -> None:
        self._wakefulness.close()
        os.close(self._fd)


class PortableTimer(Timer):
    """Trio's own coarse sleep, made up for by spinning longer."""

    lead_ns = 2_000_000

    def __init__(self) -> None:
        self._sleep = trio.CancelScope()

    def set(self, alarm: int | None) -> None:
        seconds = math.inf if alarm is None else (alarm - self.now()) / 1e9
        self._sleep.deadline = trio.current_time() + seconds

    async def wait(self) -> None:
        try:
            with self._sleep:
                await trio.sleep_forever()
        finally:
            self._sleep = trio.CancelScope()


def best_timer() -> Timer:
    if sys.platform == "linux":
        try:
            return KernelTimer()
        except (OSError, AttributeError):
            pass
    return PortableTimer()
