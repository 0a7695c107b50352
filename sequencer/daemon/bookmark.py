"""The saved state once more, in shared memory, where writing it takes no time.

The state file trails the show. Coming back to that would fire the last cues twice, or miss the
GO that came just before the crash.
"""

import struct
from functools import partial
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from devices.runtime_files import mapped, remove, runtime_path
from sequencer.daemon.saved_state import MOST_BYTES, SavedLayer, SavedState, SavedWait, Trigger
from sequencer.playback.transport import State
from sequencer.show.levels import Level

Saved = TypeVar("Saved", bound=SavedLayer)
Record = TypeVar("Record")

# First come the change, Unix time and the places, which are written at every deadline. Then the
# state, and last the triggers that wait out a latency. Those two are JSON, and end with a 0.
_MOST_PLACES = 62
_STATE_AT = 512
_TRIGGERS_AT = MOST_BYTES
_BYTES = _TRIGGERS_AT + 131_072


class Bookmark:
    """Where there is no shared memory to be had, it is forgotten with the process."""

    def __init__(self, state_file: Path) -> None:
        self._path = runtime_path(str(state_file.absolute()))
        self._memory = mapped(self._path, _BYTES)
        self._state: SavedState | None = None

    def write_state(self, state: SavedState) -> None:
        places = [each.position_ns for each in (state, *state.layers)]
        self.write_places(state.change, state.unix_ns, places)
        self.write_triggers(state.change, state.triggers)
        self._write(state, _STATE_AT, _TRIGGERS_AT)
        self._state = state

    def write_faders(self, faders: tuple[Level, ...]) -> None:
        if self._state:
            self._write(replace(self._state, faders=faders), _STATE_AT, _TRIGGERS_AT)

    def write_triggers(self, change: int, triggers: tuple[Trigger, ...]) -> None:
        self._write((change, triggers), _TRIGGERS_AT, _BYTES)

    def write_places(self, change: int, unix_ns: int, positions: list[int]) -> None:
        """One position for each of the state's layers."""
        positions = positions[:_MOST_PLACES]
        struct.pack_into(f"<{2 + len(positions)}q", self._memory, 0, change, unix_ns, *positions)

    def read(self) -> SavedState | None:
        change, unix_ns, *positions = struct.unpack_from(f"<{2 + _MOST_PLACES}q", self._memory)
        if (state := self._read(SavedState, _STATE_AT)) is None:
            return None
        waiting = self._read(tuple[int, tuple[Trigger, ...]], _TRIGGERS_AT)
        if waiting and waiting[0] == state.change:
            state = replace(state, triggers=waiting[1])
        if change != state.change:
            return state
        elapsed_ns = max(unix_ns - state.unix_ns, 0)
        moved = partial(_moved_on, elapsed_ns=elapsed_ns)
        waits = tuple(_counted_down(each, elapsed_ns) for each in state.waits)
        layers = tuple(map(moved, state.layers, positions[1:]))
        marked = replace(moved(state, positions[0]), layers=layers, waits=waits)
        return state if marked == state else replace(marked, unix_ns=unix_ns)

    def remove(self) -> None:
        remove(self._path)

    def _write(self, value: object, start: int, end: int) -> None:
        record = msgspec.json.encode(value) + b"\0"
        record = record if start + len(record) <= end else b"\0"
        self._memory[start : start + len(record)] = record

    def _read(self, kind: type[Record], start: int) -> Record | None:
        try:
            return msgspec.json.decode(
                self._memory[start : self._memory.find(b"\0", start)], type=kind
            )
        except (ValueError, msgspec.DecodeError):
            return None


def _counted_down(wait: SavedWait, elapsed_ns: int) -> SavedWait:
    return wait if wait.is_paused else replace(wait, left_ns=max(wait.left_ns - elapsed_ns, 0))


def _moved_on(layer: Saved, position_ns: int, elapsed_ns: int) -> Saved:
    if layer.state is not State.PLAYING:
        return layer
    if position_ns > layer.position_ns:
        return replace(layer, position_ns=position_ns, wait_ns=0, count_in_ns=0)
    left_ns = max(layer.wait_ns + layer.count_in_ns - elapsed_ns, 0)
    count_in_ns = min(layer.count_in_ns, left_ns)
    return replace(layer, wait_ns=left_ns - count_in_ns, count_in_ns=count_in_ns)
