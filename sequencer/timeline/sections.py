"""The sections of a clip. A marker begins one, and the next marker or the clip's end closes it."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from sequencer.model.position import ROUNDING_NS, AtBar, Landmark, Ruler
from sequencer.timeline.clip import Clip


class Section(NamedTuple):
    """What comes before the first marker is a section with no name."""

    name: str
    unique_name: str  # such as Chorus#2
    start_ns: int
    end_ns: int


def section_at(clip: Clip, position: int) -> Section | None:
    """None if the clip has no markers. The cue's own `start` and `end` cut a section short."""
    ruler = clip.timeline.ruler
    if not (times := ruler.landmark_times):
        return None
    marker = _marker_at(ruler, position)
    start = _beginning(ruler, marker.time_ns) if marker else 0
    following = bisect_right(times, marker.time_ns) if marker else 0
    if following < len(times) and times[following] <= clip.end_ns:
        end = _beginning(ruler, times[following])
    else:
        end = clip.end_ns if clip.spec.excerpt.end else _last_bar_line(ruler, start, clip.end_ns)
    if start < clip.start_ns <= position:
        start = clip.start_ns
    names = (marker.name, ruler.unique_name(marker)) if marker else ("", "")
    return Section(*names, start, end)


def start_of(clip: Clip, name: str, position: int) -> int:
    """Of several with that name: the one that is playing, or else the next, or else the last."""
    ruler = clip.timeline.ruler
    alike = ruler.namesakes(name) or ruler.with_any_number(name)
    current = _marker_at(ruler, position)
    inside = bisect_left(alike, clip.end_ns, key=lambda each: each.time_ns)
    if inside:
        here = current.time_ns if current else 0
        ahead = bisect_left(alike, here, key=lambda each: each.time_ns)
        start = alike[min(ahead, inside - 1)].time_ns
    else:
        start = ruler.landmark(name).time_ns
    clip.check_inside(start)
    opening = _marker_at(ruler, clip.start_ns)
    return clip.start_ns if opening and opening.time_ns == start else _beginning(ruler, start)


def bars_between(ruler: Ruler, start: int, end: int) -> int | None:
    """How many have a part in that stretch. None where bars cannot be counted."""
    first, last = ruler.bar_beat_at(start), ruler.bar_beat_at(max(end - ROUNDING_NS, start))
    return last.bar - first.bar + 1 if first and last else None


def _beginning(ruler: Ruler, marker_ns: int) -> int:
    """A marker that rounding has put just after a beat must not leave that beat's notes behind."""
    # A click's first beat may be found just after 0, and no section comes before it.
    if marker_ns <= ROUNDING_NS:
        return 0
    if (place := ruler.bar_beat_at(marker_ns)) is None:
        return marker_ns
    beat_ns = ruler.time_of(AtBar(place.bar, place.beat))
    return beat_ns if 0 <= marker_ns - beat_ns <= ROUNDING_NS else marker_ns


def _marker_at(ruler: Ruler, position: int) -> Landmark | None:
    """That of the section which the position is in."""
    near = ruler.landmark_at(position + ROUNDING_NS)
    has_begun = near and _beginning(ruler, near.time_ns) <= position
    return near if has_begun else ruler.landmark_at(position)


def _last_bar_line(ruler: Ruler, start: int, end: int) -> int:
    """Where a last section that began on a bar line has to end, for a repeat to be in time.

    A file ends with its last note or sample. Less than a beat past a bar line, that is only a
    final hit or a decoder's padding.
    """
    first, last = ruler.bar_beat_at(start + ROUNDING_NS), ruler.bar_beat_at(end)
    if not (first and last) or abs(start - ruler.time_of(AtBar(first.bar))) > ROUNDING_NS:
        return end
    bar = last.bar if last.beat == 1 and last.bar > first.bar else last.bar + 1
    is_counted = ruler.meter_map.fault is None and start < end
    return ruler.time_of(AtBar(bar)) if is_counted else end
