"""A small file that the daemon keeps for its next start. No trouble with it may stop a show."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec

from devices.background import off_loop
from sequencer.files import write_atomically
from sequencer.model.errors import TsqError

log = logging.getLogger(__name__)

Content = TypeVar("Content")


def read_stored(
    path: Path, decode: Callable[[bytes], Content], most_bytes: int, what: str
) -> Content | None:
    """A file that cannot be used is set aside, not overwritten. `what` names it in the warning."""
    try:
        with path.open("rb") as file:
            return decode(file.read(most_bytes))
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError, msgspec.DecodeError, RecursionError) as error:
        aside = path.with_name(path.name + ".unread")
        log.warning("%s cannot be read, so the file is set aside as %s: %s", what, aside, error)
        with suppress(OSError):
            if path.is_file():
                path.replace(aside)
    return None


class StoredFile:
    """`at_stake` tells the operator what it costs if the file cannot be written."""

    def __init__(self, path: Path, at_stake: str) -> None:
        self.path, self._at_stake = path, at_stake
        self._disk = threading.Lock()  # a save that was cancelled goes on in its thread
        self._is_closed, self._trouble = False, ""

    async def save(self, data: bytes) -> bool:
        """Return whether it was written. Trouble is logged once for as long as it lasts."""
        trouble = ""
        try:
            await off_loop(lambda: self._write_unless_closed(data))
        except (OSError, TsqError) as error:
            if (trouble := str(error)) != self._trouble:
                log.warning("%s: %s", self._at_stake, error)
        self._trouble = trouble
        return not trouble

    def close(self, last: bytes | None) -> None:
        """Leave that in it, or with None remove it. This blocks, so the loop must have stopped."""
        with self._disk, suppress(OSError, TsqError):
            self._is_closed = True
            if last is None:
                self.path.unlink()
            else:
                self._write(last)

    def _write_unless_closed(self, data: bytes) -> None:
        with self._disk:
            if not self._is_closed:
                self._write(data)

    def _write(self, data: bytes) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(self.path, data)
