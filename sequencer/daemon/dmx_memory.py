"""DMX levels in shared memory, so that the first frame after a crash is the last one before it."""

import uuid
from contextlib import suppress
from pathlib import Path

from devices.dmx.identity import Identity
from devices.dmx.universes import MEMORY_BYTES, Universes
from devices.runtime_files import mapped, remove, runtime_path


class DmxMemory(Identity):
    """A spare has a CID of its own, even on a machine that is a copy of its leader's."""

    def __init__(
        self, state_file: Path, *, is_spare: bool, recovering: bool, has_peer: bool = False
    ) -> None:
        self._subject = f"{state_file.absolute()}\0dmx"
        # A pair may have the very same settings too, and then only their network cards differ.
        own = f" {uuid.getnode()}" if has_peer else " spare" * is_spare
        super().__init__(self._subject + own)
        if has_peer or not recovering:  # the peer has moved the lights since
            self.forget()

    def forget(self) -> None:
        stem = runtime_path(self._subject)
        with suppress(OSError):
            for path in stem.parent.glob(f"{stem.name}-*"):
                remove(path)

    def _recall(self, output: str) -> Universes:
        path = f"{runtime_path(self._subject)}-{runtime_path(output).name}"
        return Universes(mapped(Path(path), MEMORY_BYTES))
