"""Works out, for one destination, what chasing and silencing will need."""

from array import array
from collections.abc import Iterator, Sequence
from io import BytesIO
from itertools import islice

import numpy as np

from sequencer.compiler.merge import Column
from sequencer.compiler.router import Rows
from sequencer.model import midi
from sequencer.timeline import sysex
from sequencer.timeline.columns import History, OutputSummary
from sequencer.timeline.media import MEDIA, DeviceState
from sequencer.timeline.midi_state import PLAIN_CONTROLLERS, MidiState
from sequencer.timeline.routing import Destination

# A snapshot is taken once the changes since the last have earned it its bytes. Memory then
# grows only as the file does, and a seek replays no more than a state of that size is worth.
_SNAPSHOT_BYTES_PER_CHANGE = 32
_LEAST_CHANGES_PER_SNAPSHOT = 32
_MOST_FIRST_ROWS = (
    4096  # a file of many different SysEx messages would otherwise be slow to hand over
)
_BATCH = 65_536  # rows; whole columns at once would double the peak of memory


def summarise_output(
    destination: Destination, target: int, rows: Rows, blob: bytes, keys: Sequence[int]
) -> OutputSummary:
    data = np.frombuffer(blob, np.uint8)
    rules = MEDIA[destination.medium]
    state = rules.blank_state(destination)
    count = longest = 0
    changes = [np.empty(0, np.uint32)]
    notes = [changes.copy() for _ in range(16 if rules.has_channels else 0)]
    for own in _batches(rows, target):
        starts = rows.starts[own]
        count += len(own)
        longest = int((rows.ends[own] - starts).max(initial=longest))
        if not state:
            continue
        own = own.astype(np.uint32)
        if rules.has_channels:
            statuses = data.take(starts)
            for found, more in zip(notes, _struck(own, starts, statuses, data), strict=True):
                found.append(more)
            lasts = (statuses >= midi.CONTROL) & (statuses <= midi.SYSEX_START)
            if destination.chase_notes:
                lasts |= statuses < midi.KEY_PRESSURE
            own = own.compress(lasts)
        changes.append(own)
    note_rows = tuple(np.concatenate(found).data for found in notes)
    history = _history(state, np.concatenate(changes), note_rows, rows, blob) if state else None
    return OutputSummary(destination, count, longest, keys, history)


def _batches(rows: Rows, target: int) -> Iterator[Column]:
    for first in range(0, len(rows.targets), _BATCH):
        yield np.flatnonzero(rows.targets[first : first + _BATCH] == target) + first


def _struck(own: Column, starts: Column, statuses: Column, data: Column) -> list[Column]:
    """Those of the rows `own` that start a note, for each channel."""
    ons = np.flatnonzero(statuses & 0xF0 == midi.NOTE_ON)
    ons = ons.compress(data.take(starts[ons] + 2) > 0)
    channels = statuses[ons] & 0x0F
    ends = np.cumsum(np.bincount(channels, minlength=16))
    return np.split(own[ons[np.argsort(channels, kind="stable")]], ends[:-1])


def _plain_controllers(starts: Column, blob: bytes) -> Column:
    data = np.frombuffer(blob, np.uint8)
    is_plain = np.zeros(256, bool)
    is_plain[list(PLAIN_CONTROLLERS)] = True
    found: Column = is_plain.take(data.take(starts + 1, mode="clip"))
    found &= data.take(starts) & 0xF0 == midi.CONTROL
    return found


def _history(
    state: DeviceState,
    changes: Column,
    note_rows: tuple[Sequence[int], ...],
    rows: Rows,
    blob: bytes,
) -> History:
    apply = state.apply
    snapshots = BytesIO()  # which gives up its bytes without a copy
    snapshots.write(state.snapshot())
    taken_after, offsets = array("I", [0]), array("Q", [0, snapshots.tell()])
    starts, ends = rows.starts.take(changes), rows.ends.take(changes)
    tracks, times = rows.tracks.data, rows.times.data
    is_plain = _plain_controllers(starts, blob)
    pending = zip(changes.data, starts.data, ends.data, is_plain.data, strict=True)
    key: bytes | None
    first_rows: dict[bytes, int] = {}
    step = _LEAST_CHANGES_PER_SNAPSHOT
    while True:
        for row, start, end, plain in islice(pending, step):
            message = blob[start:end]
            if plain and isinstance(state, MidiState):
                # Most changes are these, and a call to `apply` would cost as much again.
                key = message[:2]
                is_known = state.settings.pop(key, None)
                state.settings[key] = message
                if is_known:
                    continue
            else:
                key = apply(message, tracks[row], times[row])
            if key not in first_rows and key and len(first_rows) < _MOST_FIRST_ROWS:
                first_rows[key] = row
        if taken_after[-1] + step > len(changes):
            break
        snapshot = state.snapshot()
        snapshots.write(snapshot)
        taken_after.append(taken_after[-1] + step)
        offsets.append(snapshots.tell())
        step = max(_LEAST_CHANGES_PER_SNAPSHOT, len(snapshot) // _SNAPSHOT_BYTES_PER_CHANGE)
    first_reset = min((row for key, row in first_rows.items() if sysex.is_reset(key)), default=None)
    return History(
        changes.data, taken_after, offsets, snapshots.getvalue(), note_rows, first_rows, first_reset
    )
