"""Calls that only Windows has. Import this only there."""

import _winapi
import atexit
import ctypes
import msvcrt
import signal
import sys
import time
from ctypes import wintypes

assert sys.platform == "win32"  # so that mypy leaves the rest alone elsewhere

_kernel = ctypes.WinDLL("kernel32")
_multimedia = ctypes.WinDLL("winmm")

_THIS_PROCESS, _THIS_THREAD = wintypes.HANDLE(-1), wintypes.HANDLE(-2)
_THREAD_PRIORITY_HIGHEST = 2
_POWER_THROTTLING, _EXECUTION_SPEED, _IGNORE_TIMER_RESOLUTION = 4, 1, 4
_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 1
_PIPE_NOWAIT = 1
_PIPE_POLL_SECONDS = 0.002
_UTF8 = 65001
_VIRTUAL_TERMINAL_PROCESSING = 4
_CTRL_CLOSE = 2  # the higher events are logging off and shutting down
_CLOSING_SECONDS = 5  # then Windows ends the process anyway


def raise_priority() -> bool:
    """For the calling thread, and for good. Return whether it was granted.

    Unless asked, Windows wakes a sleeper only every 16 ms. Windows 11 also slows a program whose
    window is hidden, and a laptop that nobody touches goes to sleep.
    """
    _multimedia.timeBeginPeriod(1)
    never = (wintypes.ULONG * 3)(1, _EXECUTION_SPEED | _IGNORE_TIMER_RESOLUTION, 0)
    if hasattr(_kernel, "SetProcessInformation"):
        _kernel.SetProcessInformation(_THIS_PROCESS, _POWER_THROTTLING, never, ctypes.sizeof(never))
    _kernel.SetThreadExecutionState(wintypes.DWORD(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
    return bool(
        _kernel.SetPriorityClass(_THIS_PROCESS, _winapi.HIGH_PRIORITY_CLASS)
        and _kernel.SetThreadPriority(_THIS_THREAD, _THREAD_PRIORITY_HIGHEST)
    )


def lower_priority(*, is_background: bool) -> None:
    wanted = _winapi.IDLE_PRIORITY_CLASS if is_background else _winapi.BELOW_NORMAL_PRIORITY_CLASS
    _kernel.SetPriorityClass(_THIS_PROCESS, wanted)


def interrupt(group: int) -> bool:
    """Send it Ctrl-Break. Return whether that could be done, which takes a console."""
    return bool(_kernel.GenerateConsoleCtrlEvent(signal.CTRL_BREAK_EVENT, group))


def never_block(pipe: int) -> None:
    """Python has `os.set_blocking` here only from 3.12."""
    _winapi.SetNamedPipeHandleState(msvcrt.get_osfhandle(pipe), _PIPE_NOWAIT, None, None)


def wait_for_pipe(pipe: int, seconds: float | None) -> bool:
    """Return whether it has something to read, or is closed. `select` takes only sockets."""
    give_up = time.perf_counter() + (float("inf") if seconds is None else seconds)
    try:
        while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe), 0)[0]:
            if (left := give_up - time.perf_counter()) <= 0:
                return False
            time.sleep(min(left, _PIPE_POLL_SECONDS))
    except OSError:
        pass
    return True


def is_console(descriptor: int) -> bool:
    """`isatty` says so of NUL too."""
    return _console_mode(descriptor) is not None


def prepare_console(descriptor: int) -> None:
    """Have it take UTF-8 and the escapes of the status line, as other systems' terminals do."""
    if (mode := _console_mode(descriptor)) is not None:
        _kernel.SetConsoleMode(_handle(descriptor), mode | _VIRTUAL_TERMINAL_PROCESSING)
        atexit.register(_kernel.SetConsoleOutputCP, _kernel.GetConsoleOutputCP())
        _kernel.SetConsoleOutputCP(_UTF8)


def signal_on_closing() -> None:
    """From now on, closing the console's window is a SIGBREAK, with time to end the notes."""
    _kernel.SetConsoleCtrlHandler(_CONSOLE_HANDLER, True)


def _on_console_event(event: int) -> bool:
    if event < _CTRL_CLOSE:
        return False  # Python sees to Ctrl-C and Ctrl-Break
    signal.raise_signal(signal.SIGBREAK)
    time.sleep(_CLOSING_SECONDS)  # the process would be ended as soon as this returned
    return True


_CONSOLE_HANDLER = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(_on_console_event)


def _console_mode(descriptor: int) -> int | None:
    mode = wintypes.DWORD()
    try:
        is_known = _kernel.GetConsoleMode(_handle(descriptor), ctypes.byref(mode))
    except OSError:  # it is closed
        return None
    return mode.value if is_known else None


def _handle(descriptor: int) -> wintypes.HANDLE:
    return wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
