"""What comes next in the running cue, round a loop and over a queued jump too."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from sequencer.model import osc
from sequencer.model.errors import OscError
from sequencer.show.status import LayerStatus
from sequencer.timeline.columns import Timeline
from sequencer.timeline.routing import Medium

_MOST_ROWS = 200
_MOST_ARGUMENTS = 4


class Coming(NamedTuple):
    name: str
    distance_ns: int


def next_marker(status: LayerStatus) -> Coming | None:
    assert status.clip
    ruler = status.clip.timeline.ruler
    found = _next(ruler.landmark_times, status, status.position_ns + 1)
    marker = found and ruler.landmark_at(found[0])
    return Coming(marker.name, found[1]) if found and marker else None


def next_send(status: LayerStatus) -> Coming | None:
    assert status.clip
    timeline = status.clip.timeline
    found = _next(timeline.countdown.times, status, status.resume.position_ns)
    return Coming(_words_at(found[0], timeline), found[1]) if found else None


def _next(times: Sequence[int], status: LayerStatus, first: int) -> tuple[int, int] | None:
    """Its time, and how much is played until then."""
    assert status.clip
    position, loop, jump = status.position_ns, status.resume.loop, status.resume.jump
    if jump:
        at = bisect_left(times, first)
        if at < len(times) and times[at] < jump.at:
            return times[at], max(times[at] - position, 0)
        landed = status.resume._replace(jump=None)
        after = _next(times, replace(status, position_ns=jump.to, resume=landed), jump.to)
        return after and (after[0], jump.at - position + after[1])
    loop = loop if loop and position < loop.end_ns else None
    at = bisect_left(times, first)
    if at < len(times) and times[at] < (loop.end_ns if loop else status.clip.end_ns + 1):
        return times[at], max(times[at] - position, 0)
    if loop and (at := bisect_left(times, loop.start_ns)) < len(times) and times[at] < loop.end_ns:
        return times[at], loop.end_ns - position + times[at] - loop.start_ns
    return None


def _words_at(time_ns: int, timeline: Timeline) -> str:
    """A fade of another track may have a step at the same instant."""
    countdown, first = timeline.countdown, timeline.row_at(time_ns)
    cues = slice(bisect_left(countdown.times, time_ns), bisect_right(countdown.times, time_ns))
    senders = [countdown.senders[each] for each in countdown.sender_numbers[cues][:_MOST_ROWS]]
    tracks = [track for track, words in senders if not words]
    for row in range(first, min(timeline.row_at(time_ns + 1), first + _MOST_ROWS)):
        medium = timeline.outputs[timeline.targets[row]].destination.medium
        if medium is Medium.OSC and timeline.tracks[row] in tracks:
            with suppress(OscError):
                for each in osc.messages_in(osc.decode(timeline.message(row))):
                    return " ".join(map(_word, (each.address, *each.arguments[:_MOST_ARGUMENTS])))
    if lights := [words for _, words in senders if words]:
        return lights[0]
    own = next((track for track in tracks if track not in timeline.note_tracks), None)
    return (timeline.track_names[own - 1] or f"track {own}") if own else "MIDI"


def _word(argument: osc.Argument) -> str:
    return f"{argument:g}" if isinstance(argument, float) else str(argument)
