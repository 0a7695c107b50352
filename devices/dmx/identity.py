"""Who an sACN source says it is, and what it remembers."""

import socket
import uuid
from contextlib import suppress
from pathlib import Path

from devices.dmx.universes import Universes

_NAMESPACE = uuid.UUID("5b0e6f0a-7c57-4d0b-9a3e-1f6d2c8b4e71")


class Identity:
    """A CID is worked out rather than stored, so that no crash and no full disk can change it.

    `player` tells this player from others on the machine. Levels are forgotten with the process.
    """

    def __init__(self, player: str = "") -> None:
        self._player = player
        self._universes: dict[str, Universes] = {}

    def cid(self, output: str) -> bytes:
        machine = socket.gethostname()
        with suppress(OSError):
            machine += Path("/etc/machine-id").read_text(errors="replace")
        return uuid.uuid5(_NAMESPACE, ascii((machine, self._player, output))).bytes

    def universes(self, output: str) -> Universes:
        """The same for an output that is opened again, as after a change of its address."""
        if output not in self._universes:
            self._universes[output] = self._recall(output)
        return self._universes[output]

    def _recall(self, output: str) -> Universes:
        return Universes()
