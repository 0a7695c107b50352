"""Where one note ends as another starts on the same key, the end goes first."""

import numpy as np

from sequencer.compiler.merge import Column
from sequencer.compiler.router import Rows
from sequencer.model import midi

_BATCH = 131_072  # rows; whole columns at once would double the peak of memory


def end_notes_first(rows: Rows, blob: bytes) -> None:
    """Move each such note-off just ahead of the note-on, which it would otherwise cut short.

    A note that starts and ends in one instant keeps its order, or it would never end.
    """
    data = np.frombuffer(blob, np.uint8)
    held = np.zeros((int(rows.targets.max(initial=0)) + 1) << 11, np.int64)
    first = 0
    while first < len(rows.times):
        last_time = rows.times[min(first + _BATCH, len(rows.times)) - 1]
        end = int(np.searchsorted(rows.times, last_time, side="right"))
        _reorder(Rows(*(column[first:end] for column in rows)), data, held)
        first = end


def _reorder(rows: Rows, data: Column, held: Column) -> None:
    """`held` counts the notes of each output, channel and key, and is brought up to date."""
    statuses = data[rows.starts]
    notes = np.flatnonzero((statuses >= midi.NOTE_OFF) & (statuses < midi.KEY_PRESSURE))
    if not len(notes):
        return
    starts = rows.starts[notes]
    statuses = statuses[notes]
    narrowest = "u2" if len(held) <= 1 << 16 else "i4"  # 16 bits sort in one pass
    keys = rows.targets[notes].astype(narrowest) << 4 | statuses & 0x0F
    keys = keys << 7 | data[starts + 1] & 0x7F
    is_on = (statuses >= midi.NOTE_ON) & (data[starts + 2] > 0)
    by_key = np.argsort(keys, kind="stable")
    notes, keys, is_on = notes[by_key], keys[by_key], is_on[by_key]
    before = _held_before(keys, is_on, held)

    # Take the messages of one key at one instant together.
    times = rows.times[notes]
    opens = np.concatenate(([True], (keys[1:] != keys[:-1]) | (times[1:] != times[:-1])))
    if not (is_on[:-1] & ~is_on[1:] & ~opens[1:]).any():
        return
    group, index = np.cumsum(opens) - 1, np.arange(len(notes))
    first_on = np.minimum.reduceat(np.where(is_on, index, len(notes)), np.flatnonzero(opens))[group]
    late = np.flatnonzero(~is_on & (index > first_on))
    offs = np.cumsum(~is_on)
    late = late[offs[late] - offs[first_on[late]] <= before[first_on[late]]]
    if len(late):
        places = np.arange(len(rows.times)) * 2
        places[notes[late]] = notes[first_on[late]] * 2 - 1
        order = np.argsort(places, kind="stable")
        for column in rows:
            column[:] = column[order]


def _held_before(keys: Column, is_on: Column, held: Column) -> Column:
    before = np.empty(len(keys), np.int64)
    firsts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist()]
    steps = is_on.astype(np.int8) * 2 - 1
    for key, first, end in zip(
        keys[firsts].tolist(), firsts, [*firsts[1:], len(keys)], strict=True
    ):
        after = held[key] + steps[first:end].cumsum()
        after -= np.minimum(np.minimum.accumulate(after), 0)  # a stray note-off ends nothing
        before[first], before[first + 1 : end], held[key] = held[key], after[:-1], after[-1]
    return before
