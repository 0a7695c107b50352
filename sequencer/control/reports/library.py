"""Lists the library. This runs in the loader's process, which a file to be played may need next."""

import json
import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sequencer.compiler.library import inside
from sequencer.model.errors import FormatError, TsqError

MOST_FILES = 2_000
MOST_NAME_BYTES = 100_000
LONGEST_LISTING_SECONDS = 0.25

# Formats are told by content, so only what is surely not music is left out.
_NOT_MUSIC = (".toml", ".md", ".pdf", ".png", ".jpg", ".zip", ".bak", "~")


def list_library(library: Path) -> bytes:
    """JSON. Upper folders are listed first, so that a limit cuts off the deepest."""
    if not library.is_dir():
        raise TsqError("the library's folder has gone")
    give_up = time.monotonic() + LONGEST_LISTING_SECONDS
    names: list[str] = []
    size, complete = 0, True
    for entry, name in _walk(library):
        if len(names) == MOST_FILES or size > MOST_NAME_BYTES or time.monotonic() > give_up:
            complete = False
            break
        if _is_loadable(library, entry, name):
            names.append(name)
            size += len(name.encode())
    listing = {"files": sorted(names, key=str.casefold), "complete": complete}
    return json.dumps(listing, ensure_ascii=False, separators=(",", ":")).encode()


def _walk(library: Path) -> Iterator[tuple[os.DirEntry[str], str]]:
    """Never enters a link or a hidden folder."""
    folders = deque([""])
    while folders:
        folder = folders.popleft()
        with suppress(OSError), os.scandir(library / folder) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False) and not entry.name.startswith("."):
                    folders.append(f"{folder}{entry.name}/")
                yield entry, folder + entry.name


def _is_loadable(library: Path, entry: os.DirEntry[str], name: str) -> bool:
    if entry.name.startswith(".") or name.lower().endswith(_NOT_MUSIC):
        return False
    try:
        name.encode()  # no OSC string could name it otherwise
        if entry.is_symlink():
            inside(library, name)
        return entry.is_file()
    except (FormatError, OSError, UnicodeError):
        return False
