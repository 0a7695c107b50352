"""Works out, for one destination, what chasing and silencing will need."""

from array import array
from collections.abc import Iterator, Sequence
from functools import cache
from io import BytesIO
from itertools import chain, islice, product

import numpy as np

from sequencer.compiler.merge import Column
from sequencer.compiler.router import Rows
from sequencer.model import midi
from sequencer.timeline import sysex
from sequencer.timeline.columns import History, OutputSummary
from sequencer.timeline.media import MEDIA, DeviceState
from sequencer.timeline.midi_state import PLAIN_CONTROLLERS, MidiState, control_key
from sequencer.timeline.routing import Destination

# A snapshot is taken once the changes since the last have earned it its bytes. Memory then
# grows only as the file does, and a seek replays no more than a state of that size is worth.
_SNAPSHOT_BYTES_PER_CHANGE = 32
_LEAST_CHANGES_PER_SNAPSHOT = 32
# In a very large file, snapshots that close would be much of the time that it takes to load.
_MANY_CHANGES, _LEAST_AMONG_MANY = 100_000, 128
# Without this bound, a file of many different SysEx messages would be slow to hand over.
_MOST_FIRST_ROWS = 4096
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


def _plain_keys(starts: Column, blob: bytes) -> Iterator[list[bytes | None]]:
    """In batches, the key of each message that sets a plain controller, and None for the others."""
    data = np.frombuffer(blob, np.uint8)
    for first in range(0, len(starts), _BATCH):
        batch = starts[first : first + _BATCH]
        yield _key_table()[data.take(batch), data.take(batch + 1, mode="clip")].tolist()


@cache
def _key_table() -> Column:
    table = np.empty((256, 256), object)
    for channel, controller in product(range(16), PLAIN_CONTROLLERS):
        table[midi.CONTROL | channel, controller] = control_key(channel, controller)
    return table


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
    keys = chain.from_iterable(_plain_keys(starts, blob))
    pending = zip(changes.data, starts.data, ends.data, keys, strict=True)
    settings = state.settings if isinstance(state, MidiState) else {}
    first_rows: dict[bytes, int] = {}
    step = least = (
        _LEAST_AMONG_MANY if len(changes) > _MANY_CHANGES else _LEAST_CHANGES_PER_SNAPSHOT
    )
    while True:
        for row, start, end, plain in islice(pending, step):
            if plain is not None and plain in settings:
                # Most changes are these, and a call to `apply` would cost twice as much.
                del settings[plain]
                settings[plain] = blob[start:end]
                continue
            key = apply(blob[start:end], tracks[row], times[row])
            if isinstance(state, MidiState):
                settings = state.settings  # a reset replaces them
            if key not in first_rows and key and len(first_rows) < _MOST_FIRST_ROWS:
                first_rows[key] = row
        if taken_after[-1] + step > len(changes):
            break
        snapshot = state.snapshot()
        snapshots.write(snapshot)
        taken_after.append(taken_after[-1] + step)
        offsets.append(snapshots.tell())
        step = max(least, len(snapshot) // _SNAPSHOT_BYTES_PER_CHANGE)
    first_reset = min((row for key, row in first_rows.items() if sysex.is_reset(key)), default=None)
    return History(
        changes.data, taken_after, offsets, snapshots.getvalue(), note_rows, first_rows, first_reset
    )
