"""Keeps a file that is about to be replaced."""

import itertools
import os
from pathlib import Path

from sequencer.files.disk import FilePath, write_atomically
from sequencer.model.errors import FormatError


def contents_at_risk(path: FilePath, replacement: bytes) -> bytes | None:
    """What writing `replacement` there would destroy, if anything."""
    if not Path(path).is_file():
        return None
    try:
        old = Path(path).read_bytes()
    except OSError as error:
        raise FormatError(f"cannot be kept: {error.strerror}", file=os.fspath(path)) from error
    return old if old and old != replacement else None


def keep_backup(path: FilePath, contents: bytes) -> Path:
    """As NAME.bak, or else NAME.2.bak and so on: an earlier backup may be the only copy."""
    for number in itertools.count(1):
        backup = Path(os.fspath(path) + (f".{number}.bak" if number > 1 else ".bak"))
        if not os.path.lexists(backup):
            write_atomically(backup, contents)
            break
        if _holds(backup, contents):
            break
    return backup


def _holds(backup: Path, contents: bytes) -> bool:
    try:
        return backup.stat().st_size == len(contents) and backup.read_bytes() == contents
    except OSError:
        return False
