"""A sequence made ready to play: flat columns of deadlines and wire bytes."""

import mmap
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from collections.abc import Sequence as Column
from typing import NamedTuple, TypeVar

from msgspec import Struct

from sequencer.model.position import Ruler
from sequencer.timeline.media import DeviceState
from sequencer.timeline.routing import Destination
from sequencer.timeline.streamed import StreamedFrames

Blob = bytes | mmap.mmap  # both give bytes when sliced
State = TypeVar("State", bound=DeviceState)


class History(Struct, frozen=True):
    """How one destination's state changes along a timeline.

    `rows` are the rows that can change it. Snapshot `n`, which is
    `snapshots[offsets[n]:offsets[n + 1]]`, is the state after the first `taken_after[n]` of them.
    """

    rows: Column[int]
    taken_after: Column[int]
    offsets: Column[int]
    snapshots: Blob
    note_rows: tuple[Column[int], ...]  # the note-ons of each channel
    first_rows: Mapping[bytes, int]  # where each setting is first made
    first_reset_row: int | None


class OutputSummary(Struct, frozen=True):
    """What a timeline holds for one destination."""

    destination: Destination
    message_count: int
    longest_message: int
    keys: Column[int]  # channel << 7 | key, of every note that it plays, once for each overlap
    history: History | None  # None where nothing is chased


class Overview(Struct, frozen=True):
    """A summary to draw from, as JSON that is ready to be sent."""

    json: Blob
    checksum: int


class Countdown(Struct, frozen=True):
    """What is worth counting down to: each send that comes after a pause, but for music."""

    times: Column[int]
    sender_numbers: Column[int]
    senders: tuple[tuple[int, str], ...]  # a track; for DMX also words, since its rows have none


class LoopPoints(NamedTuple):
    """Where a file itself says that it loops."""

    start_ns: int
    end_ns: int | None  # None: at its end


class Timeline(Struct, frozen=True, weakref=True):
    """Row `n` sends `blob[starts[n]:ends[n]]` to `outputs[targets[n]]` at `times[n]`."""

    times: Column[int]
    starts: Column[int]
    ends: Column[int]
    tracks: Column[int]  # from 1
    targets: Column[int]
    blob: Blob
    outputs: tuple[OutputSummary, ...]
    ruler: Ruler
    track_names: tuple[str, ...]
    note_tracks: frozenset[int]  # those that play an instrument, and so can be soloed away
    countdown: Countdown
    loop_points: LoopPoints | None
    warnings: tuple[str, ...]
    overview: Overview
    frames: StreamedFrames | None = None

    @property
    def duration_ns(self) -> int:
        return self.ruler.duration_ns

    def message(self, row: int) -> bytes:
        return self.blob[self.starts[row] : self.ends[row]]

    def row_at(self, time_ns: int) -> int:
        """The first row that is not before `time_ns`."""
        return bisect_left(self.times, time_ns)

    def state_before(self, row: int, target: int, blank: State) -> State:
        """The state that the rows before `row` leave a destination in. Costs the same anywhere."""
        history = self.outputs[target].history
        assert history is not None
        changes = bisect_left(history.rows, row)
        at = bisect_right(history.taken_after, changes) - 1
        state = blank.resumed(history.snapshots[history.offsets[at] : history.offsets[at + 1]])
        for changing in history.rows[history.taken_after[at] : changes]:
            state.apply(self.message(changing), self.tracks[changing], self.times[changing])
        return state
