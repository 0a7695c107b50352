"""Changes to a song's form while it plays: a section once more, or another one next.

Its rules:

1. Each is one jump in the transport, which takes everything with it. The newest takes the place of
   any that is waiting, so a switch that is pressed twice still repeats once.
2. A section ends at the next marker, or at the end of a loop if that comes first.
3. The operator goes by what is heard, which is behind the transport. A command that comes just
   after a section's end was meant for that section: it is refused, and not applied to the next.
"""

from enum import StrEnum

from sequencer.model.errors import CommandError
from sequencer.playback.looping import Jump, SectionCommand
from sequencer.playback.transport import State, Transport
from sequencer.timeline.sections import Section, section_at, start_of

LATE_FOOT_NS = 250_000_000  # a press this long after a section's end still meant that section
DECODING_NS = 50_000_000  # to read stems from a place that is not kept ready


class When(StrEnum):
    END = "end"
    BAR = "bar"
    NOW = "now"


class SectionControl:
    """For one command, given at `now`. The music is heard `latency_ns` after it is played."""

    def __init__(self, transport: Transport, now: int, latency_ns: int) -> None:
        self._transport, self._now = transport, now
        self._position = transport.position(now)
        point = transport.resume_point(now)
        self._loop, self._waiting = point.loop, point.jump
        self._late_ns = latency_ns + LATE_FOOT_NS
        seam_at = transport.seam_at
        self._is_just_past_seam = seam_at is not None and now - seam_at < self._late_ns

    def again(self) -> None:
        if self._transport.state is State.STOPPED:
            self._refuse_if_just_ended()
            raise CommandError("nothing is playing")
        section = self._section_in_time()
        if self._cut_by_loop(section.end_ns) < section.end_ns:
            raise CommandError("a loop ends before the section does; leave the loop first")
        self._queue(section.end_ns, section.start_ns, "again")

    def go_to(self, name: str, when: When) -> None:
        """A song that is not playing moves there at once."""
        transport, position = self._transport, self._position
        if transport.state is not State.PLAYING:
            self._refuse_if_just_ended()
            transport.seek(start_of(transport.newest, name, position), self._now)
            return
        clip = transport.loaded
        to = start_of(clip, name, position)
        if when is When.NOW:
            self._queue(transport.unplayed_from(self._now), to, "section")
            return
        section = self._section_in_time() if when is When.END else self._section()
        at, soonest, ruler = section.end_ns, position, clip.timeline.ruler
        if clip.sounds and to not in (section.start_ns, section.end_ns):
            soonest += round(DECODING_NS * transport.playhead.rate)
        if when is When.BAR:
            if ruler.bar_beat_at(soonest) is None:
                raise CommandError("the song has no bars here; go at the section's end, or now")
            at = min(ruler.next_bar_line(soonest), max(section.end_ns, clip.end_ns))
        at = self._cut_by_loop(at)
        if at < soonest:
            raise CommandError(f"too late: the stems need {DECODING_NS // 10**6} ms to get there")
        self._queue(at, to, "section")

    def call_off(self) -> None:
        """Any jump that is waiting, a devamp too."""
        if self._waiting:
            self._transport.queue(None, self._now)
        elif self._is_just_past_seam:
            raise CommandError("too late: nothing is queued any more")
        else:
            raise CommandError("nothing is queued")

    def _queue(self, at: int, to: int, command: SectionCommand) -> None:
        """A loop that was about to be left is still left."""
        waiting = self._waiting
        leaves_loop = waiting is not None and waiting.leaves_loop
        asked_at = waiting.asked_at if waiting and waiting.command else self._position
        self._transport.queue(Jump(at, to, leaves_loop, command, asked_at), self._now)

    def _refuse_if_just_ended(self) -> None:
        if self._transport.has_ended and self._is_just_past_seam:
            raise CommandError("too late: the song has ended")

    def _section(self) -> Section:
        section = section_at(self._transport.loaded, self._position)
        if section is None:
            raise CommandError("the song has no markers, and so no sections")
        return section

    def _section_in_time(self) -> Section:
        """The one that is playing, unless the operator must have meant the one before."""
        section, transport = self._section(), self._transport
        if self._position >= section.end_ns:
            raise CommandError("too late: the last section has ended")
        if transport.state is State.PLAYING:
            played, length = self._position - section.start_ns, section.end_ns - section.start_ns
            has_just_begun = played < min(self._late_ns * transport.playhead.rate, length / 2)
            was_played_into = transport.entered_at < section.start_ns or self._is_just_past_seam
            if has_just_begun and was_played_into:
                name = repr(section.name[:80]) if section.name else "the opening"
                raise CommandError(f"too late: {name} has just begun")
        return section

    def _cut_by_loop(self, end: int) -> int:
        loop = self._loop
        return min(loop.end_ns, end) if loop and self._position < loop.end_ns else end


def places_to_keep_ready(transport: Transport, now: int) -> list[int]:
    """Where a repeat or its calling off would lead, so that they work up to the last instant."""
    if transport.state is not State.PLAYING or not transport.loaded.sounds:
        return []
    section = section_at(transport.loaded, transport.position(now))
    jump = transport.resume_point(now).jump
    places = [section.start_ns] if section else []
    return [*places, jump.at] if jump else places
