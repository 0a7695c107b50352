"""Where playing goes when it does not simply go on: round a loop, or to where a jump leads."""

from typing import Literal, NamedTuple

from sequencer.timeline.clip import Clip, Span, checked_loop

SectionCommand = Literal["again", "section"]
Spans = tuple[Span, ...]  # in order, and apart from each other


class Jump(NamedTuple):
    at: int
    to: int
    leaves_loop: bool = False
    command: SectionCommand | None = None  # None for a plain jump or a devamp
    asked_at: int | None = None  # where it was queued, since a `fade_out` may have begun by then

    @property
    def takes_edit(self) -> bool:
        """A plain jump is a seek. The others are part of the music, as a loop's seam is."""
        return not (self.leaves_loop or self.command)


class ResumePoint(NamedTuple):
    """All that it takes to go on in a clip, neither repeating an event nor skipping one."""

    position_ns: int = 0
    wait_ns: int = 0  # what is left of a pre-wait
    loop: Span | None = None  # None once it is about to be left
    muted: frozenset[int] = frozenset()
    soloed: frozenset[int] = frozenset()
    repeated: Spans = ()  # played and then left by a loop or a section: `once` tracks skip these
    jump: Jump | None = None
    played_from: int | None = None  # since when it has played straight on; None: the position

    def later(self, clip: Clip, played_ns: int) -> "tuple[ResumePoint, int]":
        """Where it is after so much more music, and by how much that is past the clip's end."""
        position = self.position_ns
        first = position if self.played_from is None else self.played_from
        point = self._replace(wait_ns=0, played_from=first)
        if jump := self.jump:
            if position + played_ns < jump.at:
                return point._replace(position_ns=position + played_ns), 0
            played_ns -= jump.at - position
            repeated, first = after_jump(point.repeated, first, jump)
            point = point._replace(jump=None, repeated=repeated, played_from=first)
            position = jump.to
        reached = position + played_ns
        if (loop := self.loop) and position < loop.end_ns:
            if reached >= loop.end_ns:
                reached = loop.start_ns + (reached - loop.end_ns) % (loop.end_ns - loop.start_ns)
                repeated = with_pass(point.repeated, first, loop, clip)
                point = point._replace(repeated=repeated, played_from=loop.start_ns)
            return point._replace(position_ns=reached), 0
        end = clip.end_ns
        return point._replace(position_ns=min(reached, end)), max(reached - end, 0)


class Looping:
    """One transport's loop and waiting jump. Positions are in `clip`."""

    def __init__(self) -> None:
        self.loop: Span | None = None
        self.jump: Jump | None = None
        self.repeated: Spans = ()
        self.played_from = 0

    @property
    def lasting_loop(self) -> Span | None:
        """The loop, unless it is about to be left."""
        return None if self.jump and self.jump.leaves_loop else self.loop

    def end_from(self, position: int, clip: Clip) -> int:
        """How far playing goes straight on."""
        return self.jump.at if self.jump else end_from(position, clip, self.loop)

    def check_reachable(self, position: int, clip: Clip) -> None:
        clip.check_inside(position, self.last_position(clip))

    def last_position(self, clip: Clip) -> int:
        """A loop or a section may close on a bar line that is past the clip's last event."""
        loop, jump = self.loop, self.jump
        return max(clip.end_ns, loop.end_ns if loop else 0, jump.at if jump and jump.command else 0)

    def end_row(self, end: int, clip: Clip) -> int:
        """The first row that is not played on the way to `end`.

        Rows at the file's very end are part of a loop. They are no part of its last section, or
        the cue that closes the song would also fire before that section is repeated.
        """
        timeline, leaves_section = clip.timeline, self.jump and self.jump.command
        if end >= timeline.duration_ns and not leaves_section:
            return len(timeline.times)
        return timeline.row_at(end)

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


def with_pass(repeated: Spans, played_from: int, loop: Span, clip: Clip) -> Spans:
    """What has been repeated, once one more pass has come to the loop's end."""
    takes_last_events = loop.end_ns >= clip.timeline.duration_ns
    return _joined(repeated, played_from, loop.end_ns + 1 if takes_last_events else loop.end_ns)


def after_jump(repeated: Spans, played_from: int, jump: Jump) -> tuple[Spans, int]:
    """`repeated` and `played_from` after the jump. What a devamp leaves out counts as played."""
    if jump.command:
        return _joined(repeated, played_from, jump.at), jump.to
    return repeated, played_from if jump.leaves_loop else jump.to


def _joined(spans: Spans, start: int, end: int) -> Spans:
    if end <= start:
        return spans
    apart = []
    for span in spans:
        if span.end_ns < start or end < span.start_ns:
            apart.append(span)
        else:
            start, end = min(start, span.start_ns), max(end, span.end_ns)
    return tuple(sorted([*apart, Span(start, end)]))
