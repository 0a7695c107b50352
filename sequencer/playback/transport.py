"""Play, pause, seek and loop, as a state machine with no I/O and no clock of its own.

Its rules:

1. Commands and "now" go in. Messages come out in `mixer.outbox`, and `next_deadline` says when to
   call `advance`. Call `advance` before a command too, so that nothing due is overtaken.
2. `_row` is the next row to send. Only a jump moves it back, so nothing is sent twice.
3. Playing runs up to a boundary: a waiting jump, else the loop's end, else the clip's end.
4. Whenever playing breaks off, notes end and pedals lift. Whenever it takes up, state is chased.
"""

from bisect import bisect_right
from enum import StrEnum
from typing import NamedTuple

from sequencer.model.errors import PositionError, TsqError
from sequencer.model.position import clock_text
from sequencer.playback.mixer import Mixer
from sequencer.playback.output_state import Place
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE, Playhead
from sequencer.playback.pulses import PulseSources
from sequencer.timeline.clip import Clip, Span, checked_loop

DEFAULT_LATE_LIMIT_NS = 250_000_000

_WIRE_NS_PER_BYTE = 320_000
_LONGEST_UNNOTICED_SETUP = 300  # bytes
_STALE_PULSE_NS = 50_000_000


class TransportError(TsqError):
    """A command makes no sense as things stand. Nothing has changed."""


class State(StrEnum):
    STOPPED = "stopped"
    PLAYING = "playing"
    PAUSED = "paused"


class _Jump(NamedTuple):
    at: int
    to: int
    leaves_loop: bool = False


class Transport:
    def __init__(self, mixer: Mixer, late_limit_ns: int = DEFAULT_LATE_LIMIT_NS) -> None:
        self.mixer = mixer
        self.late_limit_ns = late_limit_ns
        self.state = State.STOPPED
        self.clip: Clip | None = None
        self.following: Clip | None = None  # runs on from the end of `clip` without a gap
        self.loop: Span | None = None
        self.playhead = Playhead()
        self.pulses = PulseSources()
        self.changes = 0  # grows with everything but the mere passing of time
        self.endings = 0  # grows when a clip plays to its end
        self.reached = 0  # the position of the last instant played
        self._row = 0
        self._entered_at = 0  # where playing last took up; the resting place while it does not
        self._wait_left = 0
        self._jump: _Jump | None = None
        self._boundary = 0
        self._boundary_row = 0

    @property
    def cued(self) -> Clip:
        if self.clip is None:
            raise TransportError("no file is loaded")
        return self.clip

    @property
    def lasting_loop(self) -> Span | None:
        """The loop, unless it is about to be left."""
        return None if self._jump and self._jump.leaves_loop else self.loop

    def position(self, now: int) -> int:
        if self.state is not State.PLAYING:
            return self._entered_at
        return min(max(self.playhead.position_at(now), self._entered_at), self._boundary)

    def unplayed_from(self, now: int) -> int:
        """The position from which playing would neither repeat an event nor skip one."""
        position = self.position(now)
        if self.clip is None:
            return position
        times, row = self.clip.timeline.times, self._row
        if row < len(times) and times[row] <= position:
            return times[row]
        return max(position, times[row - 1] + 1) if row else position

    def wait_left(self, now: int) -> int:
        """How much of a pre-wait is still to run."""
        if self.state is State.PLAYING:
            return max(self.playhead.origin_clock - now, 0)
        return self._wait_left

    def next_deadline(self) -> int | None:
        if self.state is not State.PLAYING:
            return None
        row, pulse = self._row, self.pulses.next_position
        position = self.cued.timeline.times[row] if row < self._boundary_row else self._boundary
        return self.playhead.clock_at(pulse if pulse < position else position)

    def advance(self, now: int, most_rows: int = 2**31) -> None:
        """Send what is due, or the first `most_rows` of it."""
        while most_rows > 0 and (due := self.next_deadline()) is not None and due <= now:
            first, timeline, pulse = self._row, self.cued.timeline, self.pulses.next_position
            if pulse < self._boundary and (
                first >= self._boundary_row or pulse <= timeline.times[first]
            ):
                self._send_pulse(due, now)
                continue
            if first >= self._boundary_row:
                self._cross_boundary(due, now)
                most_rows -= 1
                continue
            limit = min(first + most_rows, self._boundary_row)
            self.reached = timeline.times[first]
            self._row = bisect_right(timeline.times, self.reached, first, limit)
            late = now - due > self.late_limit_ns
            self.mixer.play(timeline, first, self._row, late=late)
            self.changes += late
            most_rows -= self._row - first

    def cue(self, clip: Clip) -> None:
        """Stop, and stand at the start of another clip."""
        self.mixer.rest()
        if self.clip is None or self.clip.name != clip.name:
            self.mixer.set_heard(set(), set(), 0)  # the same numbers are other tracks now
        self.clip, self.following, self.loop = clip, None, clip.loop
        self._rewind()

    def play(self, now: int) -> None:
        if self.state is State.PLAYING:
            return
        already = len(self.mixer.outbox)
        self.mixer.restore(self._place(rolling=True), thorough=self.state is State.STOPPED)
        # Notes would only pile up behind a long dump, and then sound all at once.
        setup = sum(len(each) for _, each in self.mixer.outbox[already:] if each[0] == 0xF0)
        settling = setup * _WIRE_NS_PER_BYTE if setup > _LONGEST_UNNOTICED_SETUP else 0
        self.playhead.place(now + max(self._wait_left, settling), self._entered_at)
        self.state, self._wait_left = State.PLAYING, 0
        self._plan(self._entered_at)
        self.pulses.locate(self.cued, self._entered_at, rolling=True)

    def stand_at(self, position: int, wait_ns: int) -> None:
        """While not playing, take a place without sending anything; `play` will chase."""
        self._check_reachable(position)
        self._entered_at, self._row = position, self.cued.timeline.row_at(position)
        self._wait_left = wait_ns
        self._plan(position)

    def pause(self, now: int) -> None:
        if self.state is State.PLAYING:
            self.hold(now)

    def hold(self, now: int) -> None:
        """Be paused, even if stopped."""
        self._entered_at, self._wait_left = self.position(now), self.wait_left(now)
        self.state = State.PAUSED
        self.mixer.release()
        self.pulses.break_off(self._entered_at)
        self.changes += 1

    def stop(self) -> None:
        self.mixer.rest()
        if self.clip:
            self.loop = self.loop or self.clip.loop
            self._rewind()

    def panic(self) -> None:
        """Stop, and silence even what tsq did not start."""
        self.stop()
        self.mixer.hush(self.clip.timeline if self.clip else None)

    def seek(self, position: int, now: int) -> None:
        self._check_reachable(position)
        self._jump, self._wait_left = None, 0
        self.playhead.place(now, position)
        self._land(position, thorough=True)

    def seek_at_bar_line(self, position: int, now: int) -> None:
        """Seek when the next bar would begin, so that the beat goes on."""
        if self.state is not State.PLAYING:
            self.seek(position, now)
            return
        self._check_reachable(position)
        self._jump_at_bar_line(position, now, leaves_loop=False)

    def set_loop(self, loop: Span, now: int) -> None:
        """If the loop has already been passed, go back to its start."""
        self._check_reachable(checked_loop(loop).start_ns)
        if loop.end_ns > self.cued.end_ns != self.cued.timeline.duration_ns:
            self._check_reachable(loop.end_ns)
        self.loop = loop
        if self._jump and (self._jump.leaves_loop or self._jump.at > loop.end_ns):
            self._jump = None
        if self.position(now) >= loop.end_ns:
            self.seek(loop.start_ns, now)
        else:
            self._plan(self.position(now))

    def clear_loop(self, now: int) -> None:
        """Play on through the loop's end."""
        if self.loop:
            self.loop = None
            self._plan(self.position(now))

    def devamp(self, now: int) -> None:
        """At the next bar line, or at the loop's end if that is sooner, go on from its end."""
        if self.loop is None:
            raise TransportError("there is no loop to leave")
        if (
            self.state is State.PLAYING
            and self.loop.start_ns <= self.position(now) < self.loop.end_ns
        ):
            self._jump_at_bar_line(self.loop.end_ns, now, leaves_loop=True)
        else:
            self.clear_loop(now)

    def set_rate(self, rate: float, now: int) -> None:
        if not SLOWEST_RATE <= rate <= FASTEST_RATE:
            raise TransportError(
                f"the rate must be {SLOWEST_RATE:g} to {FASTEST_RATE:g}, not {rate:g}"
            )
        self.playhead.set_rate(rate, now)
        self.changes += 1

    def set_heard(self, muted: set[int], soloed: set[int]) -> None:
        timeline = self.cued.timeline
        count = len(timeline.track_names)
        if unknown := [track for track in muted | soloed if not 1 <= track <= count]:
            raise TransportError(f"there is no track {unknown[0]}; the file has {count}")
        self.mixer.set_heard(muted, soloed, count)
        if self.state is State.PLAYING:
            self.mixer.restore(self._place(rolling=True), thorough=False)
        self.changes += 1

    def replace_clip(self, clip: Clip, now: int) -> None:
        """Carry on from the same place in the same music, routed anew. Release the notes first."""
        position = self.position(now)
        self._row = clip.timeline.row_at(self.unplayed_from(now))
        self.clip, self.following = clip, None
        self._plan(position)
        if self.state is not State.STOPPED:
            self.mixer.restore(self._place(self.state is State.PLAYING), thorough=False)

    def resend(self, target: int) -> None:
        """Put right an output that has missed messages: silence it, and give it the state."""
        timeline = self.clip.timeline if self.clip else None
        self.mixer.hush(timeline, only=target)
        self.mixer.feeds[target].forget()
        if timeline and self.state is not State.STOPPED:
            rolling = self.state is State.PLAYING
            self.mixer.restore(self._place(rolling), thorough=True, only=target)

    def _place(self, rolling: bool) -> Place:
        timeline, row = self.cued.timeline, self._row
        at_row = row < len(timeline.times) and timeline.times[row] == self._entered_at
        return Place(timeline, row, rolling, row_is_due=rolling and at_row)

    def _check_reachable(self, position: int) -> None:
        end = max(self.cued.end_ns, self.loop.end_ns if self.loop else 0)
        if not 0 <= position <= end:
            place = clock_text(position) if position > 0 else "a negative time"
            raise PositionError(f"{place} is outside the piece, which ends at {clock_text(end)}")

    def _jump_at_bar_line(self, to: int, now: int, *, leaves_loop: bool) -> None:
        position = self.position(now)
        at = min(self.cued.timeline.ruler.next_bar_line(position), self._natural_end(position))
        self._jump = _Jump(at, to, leaves_loop)
        self._plan(position)

    def _rewind(self) -> None:
        clip = self.cued
        self.state, self._jump = State.STOPPED, None
        self.stand_at(clip.start_ns, clip.pre_wait_ns)
        self.pulses.rewind(clip)

    def _land(self, position: int, *, thorough: bool) -> None:
        timeline, rolling = self.cued.timeline, self.state is State.PLAYING
        self._entered_at, self._row = position, timeline.row_at(position)
        self.mixer.release()
        self.mixer.restore(self._place(rolling), thorough=thorough)
        self._plan(position)
        self.pulses.locate(self.cued, position, rolling=rolling)

    def _send_pulse(self, due: int, now: int) -> None:
        if now - due > _STALE_PULSE_NS:
            self.pulses.skip_to(self.position(now))
        else:
            self.pulses.send_next()

    def _natural_end(self, position: int) -> int:
        if self.loop and position < self.loop.end_ns:
            return self.loop.end_ns
        return max(self.cued.end_ns, position)

    def _plan(self, position: int) -> None:
        timeline = self.cued.timeline
        self._boundary = self._jump.at if self._jump else self._natural_end(position)
        ends_file = self._boundary >= timeline.duration_ns
        self._boundary_row = len(timeline.times) if ends_file else timeline.row_at(self._boundary)
        self.changes += 1

    def _cross_boundary(self, due: int, now: int) -> None:
        jump, self._jump, loop = self._jump, None, self.loop
        if jump:
            self.loop = None if jump.leaves_loop else loop
            self._leap(jump.to)
        elif loop and self._entered_at < loop.end_ns == self._boundary:
            length = loop.end_ns - loop.start_ns
            overdue = max(now - due - self.late_limit_ns, 0) * self.playhead.rate
            self.playhead.shift(-int(overdue // length) * length)  # passes wholly lost to a stall
            self._leap(loop.start_ns)
        else:
            self._finish(due)

    def _leap(self, position: int) -> None:
        if position == self._boundary:  # no gap in the music, so notes may ring on
            self._entered_at = position
            self._plan(position)
        else:
            self.playhead.shift(position - self._boundary)
            self._land(position, thorough=False)

    def _finish(self, due: int) -> None:
        self.endings += 1
        if self.following:
            self.cue(self.following)
            self.play(due)
        else:
            self.stop()
