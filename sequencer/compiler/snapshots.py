"""Works out, for one destination, what chasing and silencing will need."""

from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from sequencer.compiler.merge import Column
from sequencer.compiler.router import Rows
from sequencer.model import midi
from sequencer.timeline import sysex
from sequencer.timeline.columns import History, OutputSummary
from sequencer.timeline.media import MEDIA, DeviceState
from sequencer.timeline.midi_state import MOST_OFFS_A_KEY
from sequencer.timeline.routing import Destination

# A snapshot is taken once the changes since the last have earned it its bytes. Memory then
# grows only as the file does, and a seek replays no more than a state of that size is worth.
_SNAPSHOT_BYTES_PER_CHANGE = 32
_LEAST_CHANGES_PER_SNAPSHOT = 32
_MOST_FIRST_ROWS = (
    4096  # a file of many different SysEx messages would otherwise be slow to hand over
)
_BATCH = 131_072  # rows; whole columns at once would double the peak of memory


def summarise_output(
    destination: Destination, target: int, rows: Rows, blob: bytes
) -> OutputSummary:
    data, overlaps = np.frombuffer(blob, np.uint8), _Overlaps()
    rules = MEDIA[destination.medium]
    state = rules.blank_state(destination)
    count = longest = 0
    changes = [np.empty(0, np.uint32)]
    notes = [changes.copy() for _ in range(16 if rules.has_channels else 0)]
    for own in _batches(rows, target):
        starts = rows.starts[own]
        count += len(own)
        longest = int((rows.ends[own] - starts).max(initial=longest))
        if rules.has_channels:
            statuses = data[starts]
            is_note = statuses < midi.KEY_PRESSURE
            note_starts, channels = starts[is_note], statuses[is_note] & 0x0F
            is_struck = (statuses[is_note] >= midi.NOTE_ON) & (data[note_starts + 2] > 0)
            overlaps.add(channels.astype(np.uint16) << 7 | data[note_starts + 1] & 0x7F, is_struck)
            struck, channels = own[is_note][is_struck].astype(np.uint32), channels[is_struck]
            ends = np.cumsum(np.bincount(channels, minlength=16))
            by_channel = np.split(struck[np.argsort(channels, kind="stable")], ends)
            for found, more in zip(notes if state else (), by_channel, strict=False):
                found.append(more)
            lasts = (statuses >= midi.CONTROL) & (statuses <= midi.SYSEX_START)
            own = own[lasts | is_note if destination.chase_notes else lasts]
        if state:
            changes.append(own.astype(np.uint32))
    note_rows = tuple(np.concatenate(found).data for found in notes)
    history = _history(state, np.concatenate(changes), note_rows, rows, blob) if state else None
    return OutputSummary(destination, count, longest, overlaps.keys(), history)


def _batches(rows: Rows, target: int) -> Iterator[Column]:
    for first in range(0, len(rows.targets), _BATCH):
        yield np.flatnonzero(rows.targets[first : first + _BATCH] == target) + first


class _Overlaps:
    """How often each key, as channel << 7 | note, ever sounds at once."""

    def __init__(self) -> None:
        self._held = np.zeros(16 << 7, np.int64)
        self._most = np.zeros(16 << 7, np.int64)

    def add(self, keys: Column, is_struck: Column) -> None:
        """Take the next note messages."""
        steps = is_struck.astype(np.int8) * 2 - 1
        counts = np.bincount(keys)
        used = np.flatnonzero(counts)
        counts = counts[used]
        by_key = np.split(steps[np.argsort(keys, kind="stable")], np.cumsum(counts))
        for key, own_steps in zip(used.tolist(), by_key, strict=False):
            held = self._held[key] + own_steps.cumsum()
            held -= np.minimum(np.minimum.accumulate(held), 0)  # a stray note-off ends nothing
            self._held[key], self._most[key] = held[-1], max(held.max(), self._most[key])

    def keys(self) -> "array[int]":
        offs = np.minimum(self._most, MOST_OFFS_A_KEY)
        return array("H", np.repeat(np.arange(len(offs)), offs).tolist())


def _history(
    state: DeviceState,
    changes: Column,
    note_rows: tuple[Sequence[int], ...],
    rows: Rows,
    blob: bytes,
) -> History:
    apply = state.apply
    snapshots = bytearray(state.snapshot())
    taken_after, offsets = array("I", [0]), array("Q", [0, len(snapshots)])
    due = _LEAST_CHANGES_PER_SNAPSHOT
    columns = (column[changes].data for column in (rows.starts, rows.ends, rows.tracks, rows.times))
    first_rows: dict[bytes, int] = {}
    for count, (start, end, track, time_ns) in enumerate(zip(*columns, strict=True), 1):
        key = apply(blob[start:end], track, time_ns)
        if key and key not in first_rows and len(first_rows) < _MOST_FIRST_ROWS:
            first_rows[key] = int(changes[count - 1])
        if count == due:
            snapshot = state.snapshot()
            snapshots += snapshot
            taken_after.append(count)
            offsets.append(len(snapshots))
            due += max(_LEAST_CHANGES_PER_SNAPSHOT, len(snapshot) // _SNAPSHOT_BYTES_PER_CHANGE)
    first_reset = min((row for key, row in first_rows.items() if sysex.is_reset(key)), default=None)
    return History(
        changes.data, taken_after, offsets, bytes(snapshots), note_rows, first_rows, first_reset
    )
