"""The faders kept at a soundcheck. Unlike the saved state, they outlast an orderly end."""

import logging
from contextlib import suppress
from pathlib import Path

import msgspec
import trio

from devices.background import off_loop
from sequencer.engine.wakeup import Wakeup
from sequencer.files import write_atomically
from sequencer.model.errors import TsqError
from sequencer.show.levels import Level, Levels

log = logging.getLogger(__name__)

_MOST_BYTES = 1 << 24
_LAST_SAVE_SECONDS = 2

_ByLibrary = dict[str, tuple[Level, ...]]


class KeptLevels:
    """Making one puts the library's levels in force."""

    def __init__(self, state_file: Path, library: str, levels: Levels) -> None:
        self._path, self._library = state_file.with_suffix(".levels.json"), library
        self._levels, self._changed = levels, Wakeup()
        self._stored = self._read()
        levels.restore(kept=self._stored.setdefault(library, ()))
        self._told = levels.kept

    def tell_change(self) -> None:
        if self._levels.kept is not self._told:
            self._told = self._levels.kept
            self._changed.set()

    async def run(self) -> None:
        try:
            while True:
                await self._changed.wait()
                await self._save()
        finally:
            with trio.move_on_after(_LAST_SAVE_SECONDS, shield=True):
                await self._save()

    async def _save(self) -> None:
        if (stored := self._stored | {self._library: self._levels.kept}) == self._stored:
            return

        def write() -> None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path, msgspec.json.format(data))

        data = msgspec.json.encode(stored)
        try:
            await off_loop(write)
            self._stored = stored
        except (OSError, TsqError) as error:
            log.warning("the levels will not survive a restart: %s", error)

    def _read(self) -> _ByLibrary:
        """A file that cannot be used is set aside, not overwritten."""
        try:
            with self._path.open("rb") as file:
                return msgspec.json.decode(file.read(_MOST_BYTES), type=_ByLibrary)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, msgspec.DecodeError, RecursionError) as error:
            aside = self._path.with_name(self._path.name + ".unread")
            log.warning("the kept levels cannot be read, and are now %s: %s", aside, error)
            with suppress(OSError):
                self._path.replace(aside)
        return {}
