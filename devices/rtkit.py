"""RealtimeKit, the service that grants real-time priority to a desktop's audio programs."""

import os
import threading
import time
from collections import deque
from typing import Any

from jeepney import DBusAddress, DBusErrorResponse, Properties, new_method_call
from jeepney.io.blocking import open_dbus_connection
from jeepney.wrappers import unwrap_msg

_NAME = "org.freedesktop.RealtimeKit1"
_SERVICE = DBusAddress("/org/freedesktop/RealtimeKit1", _NAME, _NAME)
_PATIENCE_SECONDS = 3
# It serves a user 25 requests in 20 s, and the sound server needs its share.
_MOST_REQUESTS, _REQUESTS_SECONDS = 12, 20


class RefusedError(Exception):
    """Prints as the reason."""


class RealtimeKit:
    """Any thread may ask. Every request blocks, and may raise RefusedError."""

    def __init__(self) -> None:
        try:
            self._bus = open_dbus_connection("SYSTEM", auth_timeout=_PATIENCE_SECONDS)
        except (OSError, ValueError, RuntimeError, DBusErrorResponse):
            raise RefusedError("there is no RealtimeKit") from None
        self._lock = threading.Lock()
        self._requests = deque([-float("inf")], maxlen=_MOST_REQUESTS)
        self._promoted: dict[int, int] = {}  # each thread's priority

    def highest_priority(self) -> int:
        return self._property("MaxRealtimePriority")

    def longest_run_us(self) -> int:
        """It serves only a process whose threads are killed for running that long unbroken."""
        return self._property("RTTimeUSecMax")

    @property
    def may_be_asked(self) -> bool:
        is_full = len(self._requests) == _MOST_REQUESTS
        return not is_full or time.monotonic() - self._requests[0] > _REQUESTS_SECONDS

    def promote(self, thread: int, priority: int) -> None:
        self._requests.append(time.monotonic())
        arguments = os.getpid(), thread, priority
        self._call(new_method_call(_SERVICE, "MakeThreadRealtimeWithPID", "ttu", arguments))
        self._promoted[thread] = priority

    def demoted(self) -> list[tuple[int, int]]:
        """Threads that have lost what they were granted, the highest first. It does not block."""
        lost = []
        for thread, priority in self._promoted.copy().items():
            try:
                if not os.sched_getparam(thread).sched_priority:
                    lost.append((thread, priority))
            except OSError:  # it has ended
                self._promoted.pop(thread, None)
        return sorted(lost, key=lambda each: -each[1])

    def close(self) -> None:
        with self._lock:
            self._bus.close()

    def _property(self, name: str) -> int:
        ((_, value),) = self._call(Properties(_SERVICE).get(name))
        return int(value)

    def _call(self, request: Any) -> Any:
        try:
            with self._lock:
                return unwrap_msg(self._bus.send_and_get_reply(request, timeout=_PATIENCE_SECONDS))
        except DBusErrorResponse as error:
            kind = str(error.name).rpartition(".")[2]
            if kind == "ServiceUnknown":
                raise RefusedError("there is no RealtimeKit") from None
            raise RefusedError(f"RealtimeKit refuses ({kind})") from None
        except (OSError, ValueError):
            raise RefusedError("RealtimeKit does not answer") from None
