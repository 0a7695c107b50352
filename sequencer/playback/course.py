"""Where a playing transport will go if it is left alone, for what has to be prepared ahead."""

from collections.abc import Iterator
from typing import NamedTuple

from sequencer.playback.looping import end_from
from sequencer.playback.playhead import Playhead
from sequencer.timeline.clip import Clip, Span


class Stretch(NamedTuple):
    clip: Clip
    start: int
    end: int
    repeats: bool = False  # for ever
    is_next: bool = False  # the clip that is lined up begins here


class Course(NamedTuple):
    clip: Clip
    playhead: Playhead
    entered_at: int
    jump: tuple[Clip, int] | None  # where it goes from the playhead's end
    loop: Span | None  # the one in force after the jump
    lined_up: Clip | None
    fade: tuple[int, int] | None  # on the clock: when the gain was full, and when it is nil
    muted: frozenset[int]
    soloed: frozenset[int]
    asked_at: int | None = None  # the position at which a section was queued

    def stretches(self) -> Iterator[Stretch]:
        """Each begins when the one before it ends. `Transport._pass_end` does what this says."""
        clip, start, end, loop = self.clip, self.entered_at, self.playhead.end, self.loop
        yield Stretch(clip, start, end)
        if self.jump:
            clip, start = self.jump
            end = end_from(start, clip, loop)
            yield Stretch(clip, start, end)
        if loop and start < loop.end_ns == end:
            yield Stretch(clip, *loop, repeats=True)
        elif (following := self.lined_up) and not self.fade:
            start, loop = following.start_ns, following.loop
            yield Stretch(following, start, end_from(start, following, loop), is_next=True)
            if loop:
                yield Stretch(following, *loop, repeats=True)
