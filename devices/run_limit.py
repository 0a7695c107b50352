"""Keeps a real-time thread under RLIMIT_RTTIME, past which the kernel kills the process.

The limit is on processor time without a sleep. Its warning, SIGXCPU, is no help: PipeWire's
library may at any time set the soft limit to the hard one. So a timer looks in, several times
within the limit, and makes the main thread nap if it has not slept since the last look.
"""

import resource
import signal
import time
from types import FrameType

_LOOKS = 5
_NAP_SHARE = 0.08  # of the time between looks; the kernel wants 5 % for other programs


class RunLimit:
    """For the main thread only. A nap also takes the GIL from any other thread that hogs it."""

    def __init__(self, limit_us: int) -> None:
        interval = limit_us / 1e6 / _LOOKS
        self._nap_seconds = interval * _NAP_SHARE
        self._sleeps = -1
        self._handler_before = signal.signal(signal.SIGPROF, self._look)
        signal.siginterrupt(signal.SIGPROF, False)
        signal.setitimer(signal.ITIMER_PROF, interval, interval)

    def close(self) -> None:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, self._handler_before or signal.SIG_IGN)

    def _look(self, _: int, __: FrameType | None) -> None:
        if _count_sleeps() == self._sleeps:
            time.sleep(self._nap_seconds)
        self._sleeps = _count_sleeps()


def current_limit_us() -> int | None:
    soft, _ = resource.getrlimit(resource.RLIMIT_RTTIME)
    return None if soft == resource.RLIM_INFINITY else soft


def lower_limit(to_us: int) -> None:
    """For good: only root could raise it again."""
    limit = min(current_limit_us() or to_us, to_us)
    resource.setrlimit(resource.RLIMIT_RTTIME, (limit, limit))


def _count_sleeps() -> int:
    return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
