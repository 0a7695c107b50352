"""Files that outlive this process but not the machine.

Linux keeps them in memory. macOS and Windows have no such folder, so there they go in the user's
own temporary one, and a file from before the machine last started counts as missing.
"""

import hashlib
import mmap
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

_IN_MEMORY = Path("/dev/shm")


def runtime_path(subject: str) -> Path:
    """The same subject always gives the same path."""
    given = os.environ.get("RUNTIME_DIRECTORY", "").partition(os.pathsep)[0]
    name = f"tsq-{hashlib.sha256(os.fsencode(subject)).hexdigest()[:16]}"
    return Path(given or _temporary_folder() or _IN_MEMORY, name)


def open_own(path: Path, flags: int) -> int:
    """Return a descriptor. Anyone can write to /dev/shm, so another's file is refused."""
    if path.parent == _temporary_folder():
        with suppress(FileNotFoundError):
            if path.stat().st_mtime < time.time() - _uptime_seconds():
                path.unlink()
    if sys.platform == "win32":
        return os.open(path, flags | os.O_BINARY)
    descriptor = os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
    status = os.fstat(descriptor)
    if status.st_uid != os.geteuid() or status.st_mode & 0o077:
        os.close(descriptor)
        raise PermissionError(path)
    return descriptor


def mapped(path: Path, size: int) -> mmap.mmap:
    """Where there is no such file to be had, memory that is forgotten with the process."""
    with suppress(OSError):
        with suppress(FileNotFoundError):
            _removal_note(path).lstat()
            path.unlink(missing_ok=True)
            _removal_note(path).unlink()
        with os.fdopen(open_own(path, os.O_RDWR | os.O_CREAT), "r+b") as file:
            # Really written, or a full drive would end the process at some later store.
            file.write(bytes(max(size - file.seek(0, os.SEEK_END), 0)))
            file.flush()
            return mmap.mmap(file.fileno(), size)
    return mmap.mmap(-1, size)


def remove(path: Path) -> None:
    """Windows does not let a mapped file go. There a note has the next `mapped` remove it."""
    with suppress(OSError):
        try:
            path.unlink()
        except PermissionError:
            _removal_note(path).touch()


def _removal_note(path: Path) -> Path:
    return path.with_name(f"removed-{path.name}")


def _temporary_folder() -> Path | None:
    """None where there is a folder in memory."""
    if sys.platform != "win32" and _IN_MEMORY.is_dir():
        return None
    import tempfile

    return Path(tempfile.gettempdir())


def _uptime_seconds() -> float:
    """With the time asleep, which Python's own monotonic clock leaves out on macOS."""
    if sys.platform == "win32":
        return time.monotonic()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
