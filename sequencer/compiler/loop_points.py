"""Where a file says that it loops, as music for games does."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sequencer.compiler.merge import TimedTrack, events_of
from sequencer.model import midi
from sequencer.model.events import Kind
from sequencer.model.position import Ruler
from sequencer.timeline.columns import LoopPoints

_MARKER = re.compile(r"\s*loop[ _-]?(start|end)\s*", re.I)
_LOOP_START = 111  # the controller


def find_loop_points(tracks: Sequence[TimedTrack], ruler: Ruler) -> LoopPoints | None:
    """The first start, and the first end after it. A marker outranks the controller."""
    marked: dict[str, list[int]] = {"start": [], "end": []}
    for landmark in ruler.landmarks:
        if found := _MARKER.fullmatch(landmark.name):
            marked[found[1].casefold()].append(landmark.time_ns)
    start = min(marked["start"] or _controller_times(tracks), default=None)
    end = next((each for each in marked["end"] if each > (start or 0)), None)
    return None if start is None and end is None else LoopPoints(start or 0, end)


def _controller_times(tracks: Sequence[TimedTrack]) -> Iterator[int]:
    for timed in tracks:
        track = timed.track
        events = events_of(track, Kind.MIDI)
        if len(events):
            data = np.frombuffer(track.payloads, np.uint8)
            starts = np.frombuffer(track.offsets, np.uint32)[events]
            is_start = data.take(starts + 1, mode="clip") == _LOOP_START
            is_start &= data.take(starts) & 0xF0 == midi.CONTROL
            if is_start.any():
                yield int(timed.times[events[is_start]].min())
