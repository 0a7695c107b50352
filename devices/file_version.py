"""Tells whether files have changed, without reading them."""

import os
from collections.abc import Iterable

Version = tuple[tuple[int, ...], ...]


def version_of(paths: Iterable[str]) -> Version | None:
    """Changes when any of the files does. None if one is not there. It asks the disk."""
    try:
        found = list(map(os.stat, paths))
    except (OSError, ValueError):
        return None
    return tuple((each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in found)
