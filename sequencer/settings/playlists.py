"""Finds the files of a cue's `playlist`, and puts them in order."""

import hashlib
import os
from datetime import datetime, timedelta
from pathlib import Path

from sequencer.compiler.library import inside
from sequencer.files.disk import reason_of
from sequencer.model.text import natural_order
from sequencer.timeline.sounds import SUFFIXES

MOST_FILES = 1_000

_SUFFIXES = (*SUFFIXES, ".mid", ".midi", ".tsq1", ".tsq")
_NEW_DAY = timedelta(hours=5)  # after midnight, when no show is on


def playlist_files(library: Path, folder: str, *, shuffle_for: str | None) -> tuple[str, ...]:
    """By their names in the library. `shuffle_for` is the name of the cue, if it is shuffled."""
    try:
        with os.scandir(inside(library, folder)) as entries:
            names = [each.name for each in entries if _is_music(each)]
    except OSError as error:
        raise ValueError(f"{folder}: {reason_of(error)}; it must be a folder") from None
    if not 1 <= len(names) <= MOST_FILES:
        raise ValueError(
            f"{folder} must hold 1 to {MOST_FILES:,} audio or MIDI files, and has {len(names):,}"
        )
    if shuffle_for is None:
        names.sort(key=natural_order)
    else:
        # The order holds all day, through reloads and crashes, and when files are added.
        seed = f"{(datetime.now().astimezone() - _NEW_DAY).date()} {shuffle_for} "
        names.sort(key=lambda name: hashlib.sha256(os.fsencode(seed + name)).digest())
    return tuple(f"{folder}/{name}" for name in names)


def _is_music(entry: os.DirEntry[str]) -> bool:
    """A Mac leaves a `._NAME` beside each file that it copies to a stick."""
    name = entry.name
    return name.lower().endswith(_SUFFIXES) and not name.startswith(".") and entry.is_file()
