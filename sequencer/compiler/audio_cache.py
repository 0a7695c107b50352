"""Keeps what is slow to make from an audio file, so that it is made once.

An entry is named by a hash of the file's content, and so outlives a copy or a new name. Hashing
reads the whole file, so a small `.hash` entry remembers the hash of each path as it now is.
The entries that were used longest ago make room for new ones.
"""

import errno
import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sequencer.timeline.sounds import MOST_CACHE_BYTES

_LEFT_FREE = 500 * 10**6  # the saved state may be on the same disk
_BLOCK_BYTES = 4096
_ENTRY = re.compile(r"[0-9a-f]{64}\..+")


def folder() -> Path:
    """A service may write only where systemd lets it."""
    for name in ("CACHE_DIRECTORY", "STATE_DIRECTORY"):
        if given := os.environ.get(name, "").partition(os.pathsep)[0]:
            return Path(given, "audio-cache")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home, "tsq", "audio-cache")


def find(source: bytes, suffix: str) -> Path | None:
    """Quick: it never reads `source`, and so misses one that has been moved."""
    with suppress(OSError, ValueError):
        return _used(folder() / (_used(_hash_entry(source)).read_text() + suffix))
    return None


def make(source: bytes, suffix: str, size: int, write: Callable[[Path], object]) -> Path:
    """Unless it is there, have `write` make an entry of about `size` bytes. May raise OSError."""
    if entry := find(source, suffix):
        return entry
    hash_entry = _hash_entry(source)
    with Path(os.fsdecode(source)).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()

    def write_if_unchanged(path: Path) -> None:
        write(path)
        if _hash_entry(source) != hash_entry:
            raise OSError("it was changed while it was being read")

    if not (entry := folder() / (digest + suffix)).exists():
        _make_room(size)
        _store(entry, write_if_unchanged)
    _store(hash_entry, lambda path: path.write_text(digest))
    return _used(entry)


def _hash_entry(source: bytes) -> Path:
    status = os.stat(source)  # noqa: PTH116
    identity = repr((source, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return folder() / f"{hashlib.sha256(identity.encode()).hexdigest()}.hash"


def _used(entry: Path) -> Path:
    """Only the time of access changes, or whatever plays the entry would think it overwritten."""
    os.utime(entry, ns=(time.time_ns(), entry.stat().st_mtime_ns))
    return entry


def _store(entry: Path, write: Callable[[Path], object]) -> None:
    """Whole or not at all, even if the power fails."""
    part = entry.with_name(f"{entry.name}.{os.getpid()}.part")
    try:
        write(part)
        with part.open("r+b") as file:
            os.fsync(file.fileno())
        part.replace(entry)
    finally:
        part.unlink(missing_ok=True)


def _make_room(size: int) -> None:
    (cache := folder()).mkdir(parents=True, exist_ok=True)
    entries = []
    for path in cache.iterdir():
        with suppress(FileNotFoundError):  # another daemon shares the cache
            if _ENTRY.fullmatch(path.name):
                status = path.stat()
                entries.append((status.st_atime_ns, max(status.st_size, _BLOCK_BYTES), path))
    used = sum(taken for _, taken, _ in entries)
    room = min(MOST_CACHE_BYTES, used + shutil.disk_usage(cache).free - _LEFT_FREE)
    if size > room:
        raise OSError(errno.ENOSPC, f"there is no room for {size / 1e6:,.0f} MB in {cache}")
    for _, taken, path in sorted(entries):
        if used + size <= room:
            return
        path.unlink(missing_ok=True)
        used -= taken
