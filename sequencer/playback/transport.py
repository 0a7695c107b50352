"""Play, pause, seek and loop, as a state machine with no I/O and no clock of its own.

Its rules:

1. Commands and "now" go in. Messages go to the mixer, changes come out in `events`, and
   `next_deadline` says when to call `advance`. Call that before a command too, so that nothing due
   is overtaken.
2. Only a jump moves the layer's row back, so nothing is sent twice. For the same reason an edited
   file takes over only at a seek or a stop.
3. Playing runs up to the playhead's end: a waiting jump, else the loop's end, else the clip's end.
4. Whenever playing breaks off, notes end and pedals lift. Whenever it takes up, state is chased.
   A start or a seek waits until the devices have taken that in; a jump within the music cannot.
"""

import copy
from bisect import bisect_right
from collections.abc import Sequence, Set
from enum import StrEnum
from typing import NamedTuple

from sequencer.model.errors import CommandError
from sequencer.playback.course import Course
from sequencer.playback.events import Changed, Ended, Event, Moved, Steered
from sequencer.playback.fade import Fade
from sequencer.playback.mixer import Mixer
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE, Playhead
from sequencer.playback.pulses import PulseSource, PulseSources
from sequencer.timeline.clip import Clip, Span, checked_loop

DEFAULT_LATE_LIMIT_NS = 250_000_000
ALL_ROWS = 2**31

_STALE_PULSE_NS = 50_000_000


class State(StrEnum):
    STOPPED = "stopped"
    PLAYING = "playing"
    PAUSED = "paused"


class ResumePoint(NamedTuple):
    """All that it takes to go on in a clip, neither repeating an event nor skipping one."""

    position_ns: int = 0
    wait_ns: int = 0  # what is left of a pre-wait
    loop: Span | None = None
    muted: frozenset[int] = frozenset()
    soloed: frozenset[int] = frozenset()


class _Jump(NamedTuple):
    at: int
    to: int
    leaves_loop: bool = False


class Transport:
    """Others read its public attributes, and change them only through its methods."""

    def __init__(self, mixer: Mixer) -> None:
        self.events: list[Event] = []
        self.state = State.STOPPED
        self.clip: Clip | None = None
        self.loop: Span | None = None
        self.playhead = Playhead()
        self.has_ended = False  # it is stopped because the clip played to its end
        self.reached = 0  # the position of the last instant played
        self._mixer = mixer
        self._outbox = mixer.outbox
        self._layer = mixer.add_layer()
        self._pulses = PulseSources()
        self._late_limit_ns = DEFAULT_LATE_LIMIT_NS
        self._next: Clip | None = None
        self._edited: Clip | None = None
        self._entered_at = 0  # where playing last took up; the resting place while it does not
        self._wait_left = 0
        self._count_in_ns = 0  # the last part of the wait before playing
        self._speed = 1.0
        self._pace = 1.0
        self._jump: _Jump | None = None
        self._end_row = 0

    @property
    def cued(self) -> Clip:
        if self.clip is None:
            raise CommandError("no file is loaded")
        return self.clip

    @property
    def newest(self) -> Clip:
        """The version of the clip that a seek would land in."""
        return self._edited or self.cued

    @property
    def speed(self) -> float:
        """The rate, apart from the clip's own."""
        if self.clip is None:
            return self._speed
        return round(self.playhead.rate / self._pace / self.clip.rate, 9)

    def wait_ns(self, now: int) -> int:
        """Until the music starts."""
        if self.state is State.PLAYING:
            return max(self.playhead.clock - now, 0)
        return self._wait_left

    def fade_left(self, now: int) -> int | None:
        return max(self._layer.fade.end - now, 0) if self._layer.fade else None

    def position(self, now: int) -> int:
        if self.state is not State.PLAYING:
            return self._entered_at
        return min(max(self.playhead.position_at(now), self._entered_at), self.playhead.end)

    def unplayed_from(self, now: int) -> int:
        position = self.position(now)
        if self.clip is None:
            return position
        times, row = self.clip.timeline.times, self._layer.row
        if row < len(times) and times[row] <= position:
            return times[row]
        return max(position, times[row - 1] + 1) if row else position

    def resume_point(self, now: int) -> ResumePoint:
        loop = None if self._jump and self._jump.leaves_loop else self.loop
        heard = self._layer.muted, self._layer.soloed
        return ResumePoint(self.unplayed_from(now), self._wait_at(now), loop, *heard)

    def course(self) -> Course | None:
        if self.state is not State.PLAYING:
            return None
        jump, layer = self._jump, self._layer
        leaves = jump and jump.leaves_loop
        return Course(
            self.cued,
            self.playhead,
            self._entered_at,
            (self.cued if leaves else self.newest, jump.to) if jump else None,
            None if leaves else self.loop,
            self._next,
            (layer.fade.full_at, layer.fade.end) if layer.fade else None,
            layer.muted,
            layer.soloed,
        )

    def next_deadline(self) -> int | None:
        due, fade = self._music_deadline(), self._layer.fade
        return due if fade is None or (due is not None and due < fade.next_step) else fade.next_step

    def _music_deadline(self) -> int | None:
        if self.state is not State.PLAYING:
            return None
        row, pulse = self._layer.row, self._pulses.next_position
        if self._layer.is_waiting and pulse >= self._entered_at:
            return self.playhead.clock_at(self._entered_at)
        position = self.cued.timeline.times[row] if row < self._end_row else self.playhead.end
        return self.playhead.clock_at(pulse if pulse < position else position)

    def advance(self, now: int, most_rows: int = ALL_ROWS) -> None:
        """Send what is due, or the first `most_rows` of it."""
        while most_rows > 0 and (due := self.next_deadline()) is not None and due <= now:
            first, times = self._layer.row, self.cued.timeline.times
            pulse, at_end = self._pulses.next_position, first >= self._end_row
            self._outbox.set_time(due)
            if (fade := self._layer.fade) and fade.next_step == due:
                self._step_fade(fade, now)
            elif self._layer.is_waiting and pulse >= self._entered_at:
                self._mixer.end_wait(self._layer)
            elif pulse < self.playhead.end and (at_end or pulse <= times[first]):
                self._send_pulse(due, now)
            elif at_end:
                self._pass_end(due, now)
                most_rows -= 1
            else:
                self.reached = times[first]
                limit = min(first + most_rows, self._end_row)
                last = bisect_right(times, self.reached, first, limit)
                late = now - due > self._late_limit_ns
                self._mixer.play(self._layer, last, late=late)
                if late and not self.events:
                    self.events.append(Changed())
                most_rows -= last - first

    def cue(self, clip: Clip) -> None:
        """Stop, and stand at the start of another clip."""
        self._mixer.end(self._layer)
        self._change_clip(clip, is_new_cue=True)
        self._next, self.loop, self.has_ended = None, clip.loop, False
        self._rewind()

    def line_up(self, clip: Clip | None) -> None:
        """Have this follow the end of the clip, without a gap."""
        self._next = clip

    def update(self, clip: Clip, now: int) -> None:
        """Take another version of the clip, as soon as that can double nothing."""
        old = self.cued
        if clip.is_same_music(old):
            repeated, times = self._layer.repeated, old.timeline.times
            self._layer.row = clip.timeline.row_at(self.unplayed_from(now))
            self._change_clip(clip)
            if repeated:
                ends = times[repeated[0]], times[repeated[-1]] + 1
                self._layer.repeated = range(*map(clip.timeline.row_at, ends))
            self._plan(self.position(now))
            if self.state is not State.STOPPED:
                self._mixer.restore()
            return
        self._edited = clip
        if self.state is State.STOPPED:
            moved_to = self._entered_at
            self.stop()
            if old.start_ns != moved_to <= clip.end_ns:
                self.stand_at(moved_to, 0)

    def play(self, now: int, count_in_ns: int = 0) -> None:
        if self.state is State.PLAYING:
            return
        clip, was_stopped = self.cued, self.state is State.STOPPED
        self._set_state(State.PLAYING)
        self._chase(thorough=was_stopped, may_reset=True)
        start = max(now + self._wait_left, self._ready_at(now)) + count_in_ns
        self.playhead = self.playhead.placed(start, self._entered_at)
        self._wait_left, self._count_in_ns = 0, count_in_ns
        self._plan(self._entered_at)
        self._pulses.locate(clip, self._entered_at, rolling=True)

    def stand_at(self, position: int, wait_ns: int) -> None:
        """While not playing, take a place without sending anything; `play` will chase."""
        self._check_reachable(position, self.cued)
        self._entered_at, self._wait_left = position, wait_ns
        self._layer.row = self.cued.timeline.row_at(position)
        self._plan(position)

    def take_up(self, point: ResumePoint) -> None:
        """Like `stand_at`."""
        self.set_heard(point.muted, point.soloed)
        self.loop = point.loop
        self.stand_at(point.position_ns, point.wait_ns)

    def pause(self, now: int) -> None:
        if self.state is State.PLAYING:
            self.hold(now)

    def hold(self, now: int) -> None:
        """Be paused, even if stopped."""
        self._entered_at, self._wait_left = self.position(now), self._wait_at(now)
        self._set_state(State.PAUSED)
        self._mixer.release(self._layer)
        self._pulses.break_off(self._entered_at)
        self.events.append(Moved(self.playhead))

    def stop(self) -> None:
        self._mixer.end(self._layer)
        if self.clip:
            self._take_edit()
            self.loop = self.loop or self.clip.loop
            self._rewind()

    def fade_out(self, length_ns: int, now: int, *, is_replaced: bool = False) -> None:
        """Stop when it has run out. A second fade goes on from where the first has got to."""
        fade = Fade(now, length_ns, self._layer.fade, is_replaced=is_replaced)
        self._mixer.start_fade(self._layer, fade)
        self.events.append(Changed())

    def fade_aside(self, length_ns: int, now: int) -> "Transport":
        """Return a transport that has taken over what is playing. Give this one another clip."""
        other, layer = copy.copy(self), self._mixer.add_layer()
        other.events, other._pulses, other._edited = [], PulseSources(), None
        other.fade_out(length_ns, now, is_replaced=True)
        layer.muted, layer.soloed = self._layer.muted, self._layer.soloed
        self._layer = layer
        return other

    def close(self) -> None:
        """Call when it is stopped for good."""
        self._mixer.remove_layer(self._layer)

    def check_reachable(self, position: int) -> None:
        self._check_reachable(position, self.newest)

    def seek(self, position: int, now: int) -> None:
        self.check_reachable(position)
        self._take_edit()
        self._layer.repeated = range(0)
        self._jump, self._wait_left = None, 0
        self.playhead = self.playhead.placed(now, position)
        self._land(position, sought_at=now)

    def seek_at_bar_line(self, position: int, now: int) -> None:
        """Seek when the next bar would begin, so that the beat goes on."""
        if self.state is not State.PLAYING:
            self.seek(position, now)
            return
        self._check_reachable(position, self.newest)
        self._jump_at_bar_line(position, now, leaves_loop=False)

    def set_loop(self, loop: Span, now: int) -> None:
        """If the loop has already been passed, go back to its start."""
        clip = self.cued
        self._check_reachable(checked_loop(loop).start_ns, clip)
        if loop.end_ns > clip.end_ns != clip.timeline.duration_ns:
            self._check_reachable(loop.end_ns, clip)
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
            raise CommandError("there is no loop to leave")
        is_inside = self.loop.start_ns <= self.position(now) < self.loop.end_ns
        if is_inside and self.state is State.PLAYING:
            self._jump_at_bar_line(self.loop.end_ns, now, leaves_loop=True)
        else:
            self.clear_loop(now)

    def set_rate(self, rate: float, now: int) -> None:
        if not SLOWEST_RATE <= rate <= FASTEST_RATE:
            limits = f"{SLOWEST_RATE:g} to {FASTEST_RATE:g}"
            raise CommandError(f"the rate must be {limits}, not {rate:g}")
        self._speed = rate
        rate *= self._pace
        self.playhead = self.playhead.at_rate(rate * (self.clip.rate if self.clip else 1), now)
        self.events.append(Moved(self.playhead))

    def set_pace(self, pace: float, now: int) -> None:
        """Keep time with a sound card, whose seconds pass so much faster than the clock's."""
        self.playhead = self.playhead.at_rate(self.playhead.rate * pace / self._pace, now)
        self._pace = pace

    def steer(self, rate: float, clock: int, position: int | None = None) -> None:
        """For followers: run at any rate, through a position if one is given. No row is skipped."""
        if position is None:
            self.playhead = self.playhead.at_rate(rate, clock)
        else:
            self.playhead = Playhead(clock, position, rate, self.playhead.end)
        self.events.append(Steered(self.playhead))

    def set_heard(self, muted: Set[int], soloed: Set[int]) -> None:
        count = len(self.cued.timeline.track_names)
        if unknown := [track for track in muted | soloed if not 1 <= track <= count]:
            raise CommandError(f"there is no track {unknown[0]}; the file has {count}")
        self._mixer.set_heard(self._layer, frozenset(muted), frozenset(soloed))
        if self.state is State.PLAYING:
            self._restore()
        self.events.append(Changed())

    def set_late_limit(self, limit_ns: int) -> None:
        self._late_limit_ns = limit_ns

    def add_pulses(self, sources: Sequence[PulseSource], now: int | None = None) -> None:
        """Given the time, those that come in the middle of playing are told the place."""
        if now is not None and self.state is State.PLAYING:
            for source in sources:
                source.locate(self.cued, self.position(now), rolling=True)
        self._pulses.join(sources)

    def remove_pulses(self, sources: Sequence[PulseSource]) -> None:
        self._pulses.dismiss(sources)

    def resend_pulses(self, target: int, now: int) -> None:
        self._pulses.resend(target, self.position(now))

    def _wait_at(self, now: int) -> int:
        """A count-in that is broken off starts afresh, so it is no part of what is left."""
        counting = self._count_in_ns if self.state is State.PLAYING else 0
        return max(self.wait_ns(now) - counting, 0)

    def _set_state(self, state: State) -> None:
        self.state, self._layer.rolling = state, state is State.PLAYING
        if state is not State.STOPPED:
            self.has_ended = False
            self._mixer.begin(self._layer)

    def _change_clip(self, clip: Clip, *, is_new_cue: bool = False) -> None:
        # In another file the same numbers are other tracks.
        old, layer = self.clip, self._layer
        is_same_file = old is not None and old.name == clip.name
        tracks = range(1, len(clip.timeline.track_names) + 1) if is_same_file else ()
        muted = layer.muted.intersection(tracks)
        if old is None or is_new_cue or old.muted != clip.muted:
            muted = (muted - (old.muted if old else set())) | clip.muted
        if clip.rate != (old.rate if old else 1):
            self.playhead = self.playhead._replace(rate=self._speed * self._pace * clip.rate)
        self.clip, self._edited, layer.once, layer.repeated = clip, None, clip.once, range(0)
        self._mixer.bind(layer, clip.timeline)
        self._mixer.set_heard(layer, muted, layer.soloed.intersection(tracks))
        if layer.fade:
            layer.row = min(layer.row, len(clip.timeline.times))
            self._mixer.start_fade(layer, layer.fade)

    def _take_edit(self) -> None:
        if edited := self._edited:
            is_operators = self.loop != self.cued.loop
            if not is_operators or (self.loop and self.loop.start_ns > edited.end_ns):
                self.loop = edited.loop
            self._change_clip(edited)

    def _chase(self, *, thorough: bool, may_reset: bool) -> None:
        """At the place where playing takes up. Held notes are left for when the music starts."""
        layer = self._layer
        layer.position, layer.is_waiting = self._entered_at, True
        self._restore(thorough=thorough, may_reset=may_reset)
        layer.is_waiting = self._mixer.owes_notes(layer)

    def _restore(self, *, thorough: bool = False, may_reset: bool = False) -> None:
        times, row = self.cued.timeline.times, self._layer.row
        is_due = self._layer.rolling and row < len(times) and times[row] == self._entered_at
        self._mixer.restore(self._layer, thorough=thorough, row_is_due=is_due, may_reset=may_reset)

    def _ready_at(self, now: int) -> int:
        """Notes would only pile up behind a dump or a reset, and then sound all at once."""
        outputs, rate = self._mixer.readiness(self._layer), self.playhead.rate
        return max([now, *(ready_at - round(needed / rate) for ready_at, needed in outputs)])

    def _check_reachable(self, position: int, clip: Clip) -> None:
        clip.check_inside(position, self.loop.end_ns if self.loop else None)

    def _step_fade(self, fade: Fade, now: int) -> None:
        """After a stall the steps between are left out, but no row before the end is."""
        music = self._music_deadline()
        clock = max(fade.next_step, min(now, fade.end, fade.end if music is None else music))
        fade.move_to(clock)
        self._mixer.step_fade(self._layer)
        if clock >= fade.end:
            self.stop()
            self.events.append(Ended(continued=False, faded=True))

    def _jump_at_bar_line(self, to: int, now: int, *, leaves_loop: bool) -> None:
        position = self.position(now)
        at = min(self.cued.timeline.ruler.next_bar_line(position), self._natural_end(position))
        self._jump = _Jump(at, to, leaves_loop)
        self._plan(position)

    def _rewind(self) -> None:
        clip, self._jump, self._layer.repeated = self.cued, None, range(0)
        self._set_state(State.STOPPED)
        self.stand_at(clip.start_ns, clip.pre_wait_ns)
        self._pulses.rewind(clip)

    def _land(self, position: int, sought_at: int | None = None) -> None:
        self._entered_at, self._layer.row = position, self.cued.timeline.row_at(position)
        self._mixer.release(self._layer)
        self._chase(thorough=sought_at is not None, may_reset=sought_at is not None)
        if sought_at is not None and self._layer.rolling:
            self.playhead = self.playhead.placed(self._ready_at(sought_at), position)
        self._plan(position)
        self._pulses.locate(self.cued, position, rolling=self._layer.rolling)

    def _send_pulse(self, due: int, now: int) -> None:
        if now - due > _STALE_PULSE_NS:
            self._pulses.skip_to(self.position(now))
        else:
            self._pulses.send_next()

    def _natural_end(self, position: int) -> int:
        if self.loop and position < self.loop.end_ns:
            return self.loop.end_ns
        return max(self.cued.end_ns, position)

    def _plan(self, position: int) -> None:
        timeline, end = self.cued.timeline, self._jump.at if self._jump else None
        end = self._natural_end(position) if end is None else end
        self._end_row = len(timeline.times) if end >= timeline.duration_ns else timeline.row_at(end)
        self.playhead = Playhead(*self.playhead[:3], end)
        self.events.append(Moved(self.playhead))

    def _pass_end(self, due: int, now: int) -> None:
        jump, self._jump, loop = self._jump, None, self.loop
        if jump and jump.leaves_loop:
            self.loop = None
            self._leap(jump.to)
        elif jump:
            is_edited = self._edited is not None
            self._take_edit()
            self._leap(jump.to, lands=is_edited)
        elif loop and self._entered_at < loop.end_ns == self.playhead.end:
            length = loop.end_ns - loop.start_ns
            overdue = max(now - due - self._late_limit_ns, 0) * self.playhead.rate
            lost = int(overdue // length) * length  # passes wholly lost to a stall
            self.playhead = self.playhead.shifted(-lost)
            played, entered = self._layer.repeated, self.cued.timeline.row_at(self._entered_at)
            first = min(played.start, entered) if played else entered
            self._layer.repeated = range(first, self._end_row)
            self._leap(loop.start_ns)
        elif self._layer.fade:
            self.stop()
            self.events.append(Ended(continued=False, faded=True))
        elif following := self._next:
            self.cue(following)
            self.play(due)
            self.events.append(Ended(continued=True))
        else:
            self.stop()
            self.has_ended = True
            self.events.append(Ended(continued=False))

    def _leap(self, position: int, *, lands: bool = False) -> None:
        if position == self.playhead.end and not lands:  # no gap in the music, so notes ring on
            self._entered_at = position
            self._plan(position)
        else:
            self.playhead = self.playhead.shifted(position - self.playhead.end)
            self._land(position)
