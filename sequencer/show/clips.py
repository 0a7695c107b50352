"""Where a show gets its clips, and which it will want soon."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from sequencer.show.chains import named_in_do
from sequencer.show.cues import Cue, CueList
from sequencer.timeline.clip import Clip, ClipSpec

_LONGEST_CHAIN = 16
_TIME_TO_LOAD_NS = 10 * 10**9


class NotLoaded(Exception):
    """Raised before anything has changed. Load the clip, then try again."""

    def __init__(self, spec: ClipSpec) -> None:
        super().__init__(spec)
        self.spec = spec


class Clips(Protocol):
    def peek(self, spec: ClipSpec) -> Clip | None:
        """The version last read, if any."""

    def get(self, spec: ClipSpec) -> Clip:
        """The files as they are now; or raise NotLoaded."""

    def has_failed(self, spec: ClipSpec) -> bool: ...


def coming_cues(next_up: Iterable[Cue | None], cues: CueList, clips: Clips) -> Iterator[Cue]:
    """Those with a file that can start at any moment, most urgent first."""
    heads = [cue for cue in next_up if cue]
    yield from (cue for cue in heads if cue.has_file)
    for head in heads:
        yield from (cue for cue in _chain_after(head, cues, clips) if cue.has_file)


def _chain_after(cue: Cue, cues: CueList, clips: Clips) -> Iterator[Cue]:
    """The cues that it starts; and further ones, while those are too short to load them in."""
    chain = _next_cues(cue, cues)
    for place, each in enumerate(chain):
        if place == _LONGEST_CHAIN:
            return
        yield each
        if clip := clips.peek(each.spec):
            is_short = clip.end_ns - clip.start_ns <= _TIME_TO_LOAD_NS
        else:
            is_short = not each.has_file
        chain += _next_cues(each, cues) if is_short else named_in_do(each, cues)


def _next_cues(cue: Cue, cues: CueList) -> list[Cue]:
    following = cues.continuation_of(cue)
    return [*named_in_do(cue, cues), *([following] if following else [])]
