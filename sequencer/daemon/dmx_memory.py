"""DMX levels in shared memory, so that the first frame after a crash is the last one before it."""

from contextlib import suppress
from pathlib import Path

from devices.dmx.identity import Identity
from devices.dmx.universes import MEMORY_BYTES, Universes
from devices.runtime_files import mapped, remove, runtime_path


class DmxMemory(Identity):
    """A spare has a CID of its own, even on a machine that is a copy of its leader's."""

    def __init__(self, state_file: Path, *, is_spare: bool, recovering: bool) -> None:
        self._subject = f"{state_file.absolute()}\0dmx"
        super().__init__(self._subject + " spare" * is_spare)
        if not recovering:
            self.forget()

    def forget(self) -> None:
        stem = runtime_path(self._subject)
        with suppress(OSError):
            for path in stem.parent.glob(f"{stem.name}-*"):
                remove(path)

    def _recall(self, output: str) -> Universes:
        path = f"{runtime_path(self._subject)}-{runtime_path(output).name}"
        return Universes(mapped(Path(path), MEMORY_BYTES))
