"""Files in memory, which outlive this process but not the machine."""

import hashlib
import mmap
import os
from contextlib import suppress
from pathlib import Path


def runtime_path(subject: str) -> Path:
    """The same subject always gives the same path."""
    folder = os.environ.get("RUNTIME_DIRECTORY", "").partition(":")[0] or "/dev/shm"
    return Path(folder, f"tsq-{hashlib.sha256(os.fsencode(subject)).hexdigest()[:16]}")


def open_own(path: Path, flags: int) -> int:
    """Return a descriptor. Anyone can write to /dev/shm, so another's file is refused."""
    if not hasattr(os, "geteuid"):
        raise PermissionError(path)
    descriptor = os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
    status = os.fstat(descriptor)
    if status.st_uid != os.geteuid() or status.st_mode & 0o077:
        os.close(descriptor)
        raise PermissionError(path)
    return descriptor


def mapped(path: Path, size: int) -> mmap.mmap:
    """Where there is no such file to be had, memory that is forgotten with the process."""
    with suppress(OSError, AttributeError):  # macOS has no posix_fallocate
        descriptor = open_own(path, os.O_RDWR | os.O_CREAT)
        try:
            os.posix_fallocate(descriptor, 0, size)
            return mmap.mmap(descriptor, size)
        finally:
            os.close(descriptor)
    return mmap.mmap(-1, size)
