"""The saved state once more, in shared memory, where writing it takes no time.

The state file trails the show. Coming back to that would fire the last cues twice, or miss the
GO that came just before the crash.
"""

import mmap
import struct
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from sequencer.daemon.runtime_files import mapped, runtime_path
from sequencer.daemon.saved_state import SavedLayer, SavedState
from sequencer.playback.transport import State

Layer = TypeVar("Layer", bound=SavedLayer)

_BYTES = 65_536
_MOST_PLACES = 62
_RECORD_AT = 512  # first come the change, Unix time and the places; then the state, as JSON


class Bookmark:
    """Where there is no shared memory to be had, it is forgotten with the process."""

    def __init__(self, state_file: Path) -> None:
        self._path = runtime_path(str(state_file.absolute()))
        try:
            self._memory = mapped(self._path, _BYTES)
        except (OSError, AttributeError):
            self._memory = mmap.mmap(-1, _BYTES)

    def write_state(self, state: SavedState) -> None:
        record = msgspec.json.encode(state) + b"\0"
        places = [each.position_ns for each in (state, *state.layers)]
        self.write_places(state.change, state.unix_ns, places)
        record = record if _RECORD_AT + len(record) <= _BYTES else b"\0"
        self._memory[_RECORD_AT : _RECORD_AT + len(record)] = record

    def write_places(self, change: int, unix_ns: int, positions: list[int]) -> None:
        """One position for each of the state's layers."""
        positions = positions[:_MOST_PLACES]
        struct.pack_into(f"<{2 + len(positions)}q", self._memory, 0, change, unix_ns, *positions)

    def read(self) -> SavedState | None:
        change, unix_ns, *positions = struct.unpack_from(f"<{2 + _MOST_PLACES}q", self._memory)
        record = self._memory[_RECORD_AT:].partition(b"\0")[0]
        try:
            state = msgspec.json.decode(record, type=SavedState)
        except (ValueError, msgspec.DecodeError):
            return None
        if change != state.change:
            return state
        layers = tuple(map(_moved_on, state.layers, positions[1:]))
        marked = replace(_moved_on(state, positions[0]), layers=layers)
        return state if marked == state else replace(marked, unix_ns=unix_ns)

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()


def _moved_on(layer: Layer, position_ns: int) -> Layer:
    has_moved = layer.state is State.PLAYING and position_ns > layer.position_ns
    return replace(layer, position_ns=position_ns, wait_ns=0) if has_moved else layer
