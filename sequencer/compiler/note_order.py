"""Where one note ends as another starts on the same key, the end goes first."""

import numpy as np

from sequencer.compiler.held_notes import HeldNotes
from sequencer.compiler.merge import Column
from sequencer.compiler.router import Rows
from sequencer.model import midi

_BATCH = 65_536  # rows; whole columns at once would double the peak of memory


def end_notes_first(rows: Rows, blob: bytes, held: HeldNotes) -> None:
    """Move each such note-off just ahead of the note-on, which it would otherwise cut short.

    A note that starts and ends in one instant keeps its order, or it would never end.
    The notes are added to `held` in their new order.
    """
    data = np.frombuffer(blob, np.uint8)
    first = 0
    while first < len(rows.times):
        last_time = rows.times[min(first + _BATCH, len(rows.times)) - 1]
        end = int(np.searchsorted(rows.times, last_time, side="right"))
        _reorder(Rows(*(column[first:end] for column in rows)), data, held)
        first = end


def _reorder(rows: Rows, data: Column, held: HeldNotes) -> None:
    notes, keys, is_on = _notes_by_key(rows, data, held.key_type)
    if not len(notes):
        return
    after = held.after_each(keys, is_on)

    # Take the messages of one key at one instant together.
    times = rows.times.take(notes)
    opens = np.concatenate(([True], (keys[1:] != keys[:-1]) | (times[1:] != times[:-1])))
    if (is_on[:-1] & ~is_on[1:] & ~opens[1:]).any():
        shared = np.flatnonzero(~(opens & np.roll(opens, -1)))  # not alone in their instant
        before = held.before_each(keys, after)[shared]
        late, first_on = _late_offs(is_on[shared], opens[shared], before)
        if len(late):
            order = _moved(len(rows.times), notes[shared[late]], notes[shared[first_on]])
            for column in rows[1:]:  # the times stay as they are
                column[:] = column[order]
            is_on[shared] = is_on[shared[_moved(len(shared), late, first_on)]]
            after = held.after_each(keys, is_on)
    held.add(keys, after)


def _notes_by_key(rows: Rows, data: Column, key_type: type) -> tuple[Column, Column, Column]:
    """The row of each note message, its key, and whether it starts a note."""
    statuses = data.take(rows.starts)
    notes = np.flatnonzero((statuses >= midi.NOTE_OFF) & (statuses < midi.KEY_PRESSURE))
    starts, statuses = rows.starts.take(notes).astype(np.intp), statuses.take(notes)
    keys = rows.targets.take(notes).astype(key_type) << 4 | statuses & 0x0F
    keys = keys << 7 | data[1:].take(starts) & 0x7F
    is_on = (statuses >= midi.NOTE_ON) & (data[2:].take(starts) > 0)
    by_key = np.argsort(keys, kind="stable")
    return notes.take(by_key), keys.take(by_key), is_on.take(by_key)


def _late_offs(is_on: Column, opens: Column, before: Column) -> tuple[Column, Column]:
    """The note-offs that end an earlier note, and the note-on that each must go ahead of."""
    group, index = np.cumsum(opens) - 1, np.arange(len(is_on))
    first_on = np.minimum.reduceat(np.where(is_on, index, len(is_on)), np.flatnonzero(opens))[group]
    late = np.flatnonzero(~is_on & (index > first_on))
    offs = np.cumsum(~is_on)
    late = late[offs[late] - offs[first_on[late]] <= before[first_on[late]]]
    return late, first_on[late]


def _moved(count: int, items: Column, ahead_of: Column) -> Column:
    """The order of `count` items, once some have each gone just ahead of another."""
    places = np.arange(count) * 2
    places[items] = ahead_of * 2 - 1
    return np.argsort(places, kind="stable")
