"""Tells whether files have changed, without reading them."""

import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

Version = tuple[tuple[int, ...], ...]

MOST_ENTRIES = 1_000  # of a folder

_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "icon\r")


def version_of(paths: Iterable[str]) -> Version | None:
    """Changes when any of the files does. None if one is not there. It asks the disk.

    A folder stands for the files in it.
    """
    try:
        return tuple(each for path in paths for each in _versions_at(path))
    except (OSError, ValueError):
        return None


def visible_names(folder: str) -> list[str]:
    """Less what file managers and editors leave there. It stops at one more than MOST_ENTRIES."""
    with os.scandir(folder) as entries:
        names = (each.name for each in entries if not each.name.startswith((".", "~$")))
        visible = (name for name in names if name.lower() not in _SYSTEM_FILES)
        return sorted(islice(visible, MOST_ENTRIES + 1))


def _versions_at(path: str) -> Iterator[tuple[int, ...]]:
    status = os.stat(path)  # noqa: PTH116
    if not stat.S_ISDIR(status.st_mode):
        yield _version(status)
        return
    yield (status.st_ino,)
    for name in visible_names(path):
        with suppress(FileNotFoundError):  # it has just gone, or is a link to nothing
            status = os.stat(os.path.join(path, name))  # noqa: PTH116, PTH118
            if not stat.S_ISDIR(status.st_mode):
                yield zlib.crc32(os.fsencode(name)), *_version(status)


def _version(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
