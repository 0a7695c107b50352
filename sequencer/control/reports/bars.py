"""Places as a musician counts them, for /tsq/pulse. Each is None where there are no bars."""

from typing import Any

from sequencer.model.errors import TsqError
from sequencer.model.position import SECOND, AtBar
from sequencer.show.status import LayerStatus
from sequencer.timeline.clip import Clip


def bar_and_beat(clip: Clip | None, time_ns: int | None) -> tuple[int, int] | None:
    if clip is None or time_ns is None:
        return None
    place = clip.timeline.ruler.bar_beat_at(time_ns)
    return (place.bar, place.beat) if place else None


def loop_bars(status: LayerStatus) -> tuple[int, int] | None:
    """The first bar of the loop, and the last one that is heard."""
    if status.loop is None:
        return None
    first = bar_and_beat(status.clip, status.loop.start_ns)
    last = bar_and_beat(status.clip, status.loop.end_ns - 1)
    return (first[0], last[0]) if first and last else None


def beat_timing(status: LayerStatus) -> dict[str, Any] | None:
    """What a screen needs to show the next beat on time, and not at its next question."""
    clip = status.clip
    if clip is None or (place := bar_and_beat(clip, status.position_ns)) is None:
        return None
    (bar, beat), ruler = place, clip.timeline.ruler
    try:
        beats = ruler.meter_map.bar_beat_at(ruler.meter_map.tick_at(bar + 1) - 1).beat
        following_ns = ruler.time_of(AtBar(bar, beat + 1) if beat < beats else AtBar(bar + 1))
    except TsqError:  # the file's meter is broken from the next bar on
        return None
    distance_ns = (following_ns - status.position_ns) / (status.rate * clip.rate)
    return {"in_bar": beats, "next_in": round(distance_ns / SECOND, 3)}
