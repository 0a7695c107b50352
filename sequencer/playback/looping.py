"""Where playing goes when it does not simply go on: round a loop, or to where a jump leads."""

from typing import NamedTuple

from sequencer.timeline.clip import Clip, Span


class Jump(NamedTuple):
    at: int
    to: int
    leaves_loop: bool = False


class ResumePoint(NamedTuple):
    """All that it takes to go on in a clip, neither repeating an event nor skipping one."""

    position_ns: int = 0
    wait_ns: int = 0  # what is left of a pre-wait
    loop: Span | None = None  # None once it is about to be left
    muted: frozenset[int] = frozenset()
    soloed: frozenset[int] = frozenset()
    repeated: Span | None = None  # what a loop has played, where `once` tracks are now skipped
    jump: Jump | None = None

    def later(self, clip: Clip, played_ns: int) -> "tuple[ResumePoint, int]":
        """Where it is after so much more music, and by how much that is past the clip's end."""
        point, position = self._replace(wait_ns=0), self.position_ns
        if jump := self.jump:
            if position + played_ns < jump.at:
                return point._replace(position_ns=position + played_ns), 0
            played_ns -= jump.at - position
            point, position = point._replace(jump=None), jump.to
        reached = position + played_ns
        if (loop := self.loop) and position < loop.end_ns:
            if reached >= loop.end_ns:
                reached = loop.start_ns + (reached - loop.end_ns) % (loop.end_ns - loop.start_ns)
                point = point._replace(repeated=with_pass(self.repeated, position, loop, clip))
            return point._replace(position_ns=reached), 0
        end = clip.end_ns
        return point._replace(position_ns=min(reached, end)), max(reached - end, 0)


def end_from(position: int, clip: Clip, loop: Span | None) -> int:
    """Where playing on from a position leads, if no jump is waiting."""
    return loop.end_ns if loop and position < loop.end_ns else max(clip.end_ns, position)


def with_pass(repeated: Span | None, entered_at: int, loop: Span, clip: Clip) -> Span:
    """What has been repeated, once one more pass has come to the loop's end."""
    takes_last_events = loop.end_ns >= clip.timeline.duration_ns
    start = min(repeated.start_ns, entered_at) if repeated else entered_at
    return Span(start, loop.end_ns + 1 if takes_last_events else loop.end_ns)
