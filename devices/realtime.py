"""Real-time scheduling, so that busy neighbours cannot hold the player up."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from devices.rtkit import RealtimeKit
    from devices.run_limit import RunLimit

# Under the kernel's interrupt threads (50), over everything ordinary.
PRIORITY = 40
CHECK_SECONDS = 5  # between looks at whether RealtimeKit has taken it back

_USUAL_RUN_LIMIT_US = 200_000
_SYSTEM_BUS = "/run/dbus/system_bus_socket"

_granted: int | None = None
_kit: "RealtimeKit | None" = None  # if it was that which granted it
_run_limit: "RunLimit | None" = None
_this_thread = threading.local()


def raise_priority() -> str | None:
    """Ask the kernel, then RealtimeKit, for the calling thread. Return why both refuse."""
    global _granted
    if sys.platform == "win32":
        from devices import windows

        return None if windows.raise_priority() else "Windows refuses it"
    if sys.platform != "linux":
        return "tsq asks for it only on Linux and Windows"
    _granted = ask_kernel(PRIORITY)
    if _granted is None and (refusal := _ask_realtimekit()):
        return f"the rtprio limit is {_rtprio_limit()} and {refusal}; see docs/reference/timing.md"
    _keep_within_run_limit()
    return None


def ask_kernel(wanted: int, thread: int = 0) -> int | None:
    """Return the priority that the thread got: that one, the most allowed, or none."""
    if sys.platform == "linux":
        for priority in (wanted, min(wanted, max(_rtprio_limit(), 1))):
            with contextlib.suppress(OSError):
                _run_at(priority, thread)
                return priority
    elif sys.platform == "win32" and not thread:
        raise_priority()  # which has no numbers
    return None


@contextlib.contextmanager
def promoting_new_threads() -> Iterator[None]:
    """For a sound library's threads, which never take the GIL and so may outrank the player."""
    global _kit
    if sys.platform != "linux":  # where PortAudio sees to it
        yield
        return
    before = _ordinary_threads()
    yield
    refused = [each for each in _ordinary_threads() - before if not ask_kernel(PRIORITY + 1, each)]
    if refused and _has_system_bus():
        from devices.rtkit import RealtimeKit, RefusedError

        with contextlib.suppress(RefusedError):
            _kit = _kit or RealtimeKit()
            priority = _accept_terms(_kit) + 1
            for thread in refused:
                _kit.promote(thread, priority)
            threading.Thread(target=_keep_priority, daemon=True).start()


def is_from_realtimekit() -> bool:
    return _kit is not None


def has_lost_priority() -> bool:
    """RealtimeKit takes a machine's sleep for a hang, and demotes all that it has promoted."""
    return bool(_kit and _kit.demoted())


def regain_priority() -> None:
    """It blocks. RealtimeKit may refuse for some minutes, so come again."""
    from devices.rtkit import RefusedError

    if kit := _kit:
        with contextlib.suppress(RefusedError):
            for thread, priority in kit.demoted():
                if kit.may_be_asked:
                    kit.promote(thread, priority)


def adopt_priority() -> None:
    """Call first in a helper thread.

    A thread that is preempted while it holds the GIL stops the player too, so it has to
    outrank ordinary processes as well.
    """
    granted, kit = _granted, _kit
    # JACK's own threads call here too, and may stand higher already.
    if granted is None or os.sched_getparam(0).sched_priority >= (priority := max(granted - 1, 1)):
        return
    if kit is None:
        with contextlib.suppress(OSError):
            _run_at(priority)
    elif kit.may_be_asked and getattr(_this_thread, "has_asked", None) is not kit:
        from devices.rtkit import RefusedError

        _this_thread.has_asked = kit
        with contextlib.suppress(RefusedError):
            kit.promote(threading.get_native_id(), priority)


def drop_priority() -> None:
    """Undo `raise_priority` for the calling thread."""
    global _granted, _kit, _run_limit
    if sys.platform == "linux" and _granted is not None:
        os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
        if _kit:
            _kit.close()
        if _run_limit:
            _run_limit.close()
        _granted = _kit = _run_limit = None


def _keep_priority() -> None:
    while True:
        time.sleep(CHECK_SECONDS)
        regain_priority()


def _run_at(priority: int, thread: int = 0) -> None:
    # Child processes do the slow work, and must not inherit the priority.
    os.sched_setscheduler(thread, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))


def _rtprio_limit() -> int:
    import resource

    return resource.getrlimit(resource.RLIMIT_RTPRIO)[0]


def _ordinary_threads() -> set[int]:
    threads = set()
    for each in Path("/proc/self/task").glob("*"):
        with contextlib.suppress(OSError):  # it has ended since
            if not os.sched_getparam(int(each.name)).sched_priority:
                threads.add(int(each.name))
    return threads


def _has_system_bus() -> bool:
    return bool(os.environ.get("DBUS_SYSTEM_BUS_ADDRESS")) or os.access(_SYSTEM_BUS, os.W_OK)


def _accept_terms(kit: "RealtimeKit") -> int:
    """Return the player's priority. The sound server takes the highest, and has to outrank it."""
    from devices.run_limit import lower_limit

    lower_limit(kit.longest_run_us())
    return max(min(kit.highest_priority() // 2, PRIORITY), 1)


def _ask_realtimekit() -> str | None:
    global _granted, _kit
    if not _has_system_bus():
        return "there is no RealtimeKit"
    if threading.current_thread() is not threading.main_thread():
        return "only the main thread can keep to RealtimeKit's terms"
    from devices.rtkit import RealtimeKit, RefusedError  # slow to import

    try:
        with contextlib.ExitStack() as unless_granted:
            kit = unless_granted.enter_context(contextlib.closing(RealtimeKit()))
            priority = _accept_terms(kit)
            kit.promote(threading.get_native_id(), priority)
            unless_granted.pop_all()
    except RefusedError as refusal:
        return str(refusal)
    _granted, _kit = priority, kit
    return None


def _keep_within_run_limit() -> None:
    """A unit, or PipeWire's library, may set one too, and the latter at any time."""
    global _run_limit
    from devices.jack.library import pipewire_is_wanted
    from devices.run_limit import RunLimit, current_limit_us

    limit_us = current_limit_us() or (_USUAL_RUN_LIMIT_US if pipewire_is_wanted() else None)
    if limit_us and not _run_limit and threading.current_thread() is threading.main_thread():
        _run_limit = RunLimit(limit_us)
