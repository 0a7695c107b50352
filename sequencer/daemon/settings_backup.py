"""The settings in force, kept so that a half-edited file cannot stop a crashed show coming back."""

import os
import pickle
from contextlib import suppress

from devices.runtime_files import open_own, runtime_path
from sequencer.settings.schema import Settings
from sequencer.show.cues import Cue


class SettingsBackup:
    """`command` tells this daemon from others. Nothing here raises, since it is only a backup."""

    def __init__(self, command: str) -> None:
        self._path = runtime_path(command)

    def keep(self, pickled: bytes) -> None:
        with suppress(OSError):
            draft = self._path.with_suffix(".new")
            with os.fdopen(open_own(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), "wb") as file:
                file.write(pickled)
            draft.replace(self._path)

    def recall(self) -> tuple[Settings, tuple[Cue, ...]] | None:
        try:
            with os.fdopen(open_own(self._path, os.O_RDONLY), "rb") as file:
                settings, cues = pickle.load(file)
        except Exception:  # another version of tsq may have written it
            return None
        return settings, cues

    def forget(self) -> None:
        with suppress(OSError):
            self._path.unlink()
