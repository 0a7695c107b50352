"""Where a show gets its clips, and which it will want soon."""

from collections.abc import Iterable, Iterator
from typing import Protocol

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
    """Those that can start at any moment, most urgent first."""
    heads = [cue for cue in next_up if cue]
    yield from heads
    for head in heads:
        yield from _chain_after(head, cues, clips)


def _chain_after(cue: Cue, cues: CueList, clips: Clips) -> Iterator[Cue]:
    """The next cue; and further ones, while those before are too short to load them in."""
    for _ in range(_LONGEST_CHAIN):
        following = cues.continuation_of(cue)
        if following is None:
            return
        yield (cue := following)
        clip = clips.peek(cue.spec)
        if not clip or clip.end_ns - clip.start_ns > _TIME_TO_LOAD_NS:
            return
