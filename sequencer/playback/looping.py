"""Where playing goes when it does not simply go on: round a loop, or to where a jump leads."""

from typing import NamedTuple

from sequencer.timeline.clip import Clip, Span, checked_loop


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


class Looping:
    """One transport's loop and waiting jump. Positions are in `clip`."""

    def __init__(self) -> None:
        self.loop: Span | None = None
        self.jump: Jump | None = None
        self.repeated: Span | None = None

    @property
    def lasting_loop(self) -> Span | None:
        """The loop, unless it is about to be left."""
        return None if self.jump and self.jump.leaves_loop else self.loop

    def end_from(self, position: int, clip: Clip) -> int:
        """How far playing goes straight on."""
        return self.jump.at if self.jump else end_from(position, clip, self.loop)

    def check_reachable(self, position: int, clip: Clip) -> None:
        """A loop may close on a bar line that is past the clip's last event."""
        clip.check_inside(position, self.loop.end_ns if self.loop else None)

    def set_loop(self, loop: Span, clip: Clip) -> None:
        self.check_reachable(checked_loop(loop).start_ns, clip)
        is_cut_short = clip.end_ns != clip.timeline.duration_ns
        if is_cut_short and loop.end_ns > clip.end_ns:
            self.check_reachable(loop.end_ns, clip)
        self.loop = loop
        if self.jump and (self.jump.leaves_loop or self.jump.at > loop.end_ns):
            self.jump = None

    def jump_at_bar_line(self, position: int, to: int, clip: Clip, *, leaves_loop: bool) -> None:
        """Or at the end of the loop or the clip, if that is sooner."""
        at = min(clip.timeline.ruler.next_bar_line(position), end_from(position, clip, self.loop))
        self.jump = Jump(at, to, leaves_loop)

    def change_clip(self, old: Clip, edited: Clip) -> None:
        """A loop that the operator set stays, if it can still be reached."""
        is_operators = self.loop != old.loop
        if not is_operators or (self.loop and self.loop.start_ns > edited.end_ns):
            self.loop = edited.loop


def end_from(position: int, clip: Clip, loop: Span | None) -> int:
    """Where playing on from a position leads, if no jump is waiting."""
    return loop.end_ns if loop and position < loop.end_ns else max(clip.end_ns, position)


def with_pass(repeated: Span | None, entered_at: int, loop: Span, clip: Clip) -> Span:
    """What has been repeated, once one more pass has come to the loop's end."""
    takes_last_events = loop.end_ns >= clip.timeline.duration_ns
    start = min(repeated.start_ns, entered_at) if repeated else entered_at
    return Span(start, loop.end_ns + 1 if takes_last_events else loop.end_ns)
