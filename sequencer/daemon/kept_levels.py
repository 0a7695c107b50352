"""The faders kept at a soundcheck. Unlike the saved state, they outlast an orderly end."""

from pathlib import Path

import msgspec
import trio

from sequencer.daemon.stored_file import StoredFile, read_stored
from sequencer.engine.wakeup import Wakeup
from sequencer.show.levels import Level, Levels

_MOST_BYTES = 1 << 24
_LAST_SAVE_SECONDS = 2

_BY_LIBRARY = msgspec.json.Decoder(dict[str, tuple[Level, ...]])


class KeptLevels:
    """Making one puts the library's levels in force."""

    def __init__(self, state_file: Path, library: str, levels: Levels) -> None:
        path = state_file.with_suffix(".levels.json")
        self._file = StoredFile(path, "the levels will not survive a restart")
        self._library, self._levels, self._changed = library, levels, Wakeup()
        self._stored = read_stored(path, _BY_LIBRARY.decode, _MOST_BYTES, "the kept levels") or {}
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
        stored = self._stored | {self._library: self._levels.kept}
        if stored != self._stored and await self._file.save(msgspec.json.encode(stored)):
            self._stored = stored
