"""One run's place in its clip: play, pause, seek and loop, with no I/O and no clock of its own.

Its rules:

1. Commands and "now" go in. Messages go to the mixer, changes come out in `events`, and
   `next_deadline` says when to call `advance`. Call that before a command too, so that nothing due
   is overtaken.
2. Only a jump moves the strip's row back, so nothing is sent twice. For the same reason an edited
   file takes over only at a seek or a stop.
3. Playing runs up to the playhead's end: a waiting jump, else the loop's end, else the clip's end.
4. Whenever playing breaks off, notes end and pedals lift. Whenever it goes on, state is chased.
   A start or a seek waits until the devices have taken that in; a jump within the music cannot.
"""

from bisect import bisect_right
from collections.abc import Set
from enum import StrEnum

from sequencer.model.errors import CommandError
from sequencer.playback.course import Course
from sequencer.playback.events import Changed, Ended, Event, Moved, Started, Steered
from sequencer.playback.looping import Jump, Looping, ResumePoint, Spans, after_jump, with_pass
from sequencer.playback.mixer import Mixer
from sequencer.playback.playhead import Playhead, checked_rate
from sequencer.playback.pulses import NEVER, PulseSources
from sequencer.timeline.clip import Clip, Span, same_tracks

DEFAULT_LATE_LIMIT_NS = 250_000_000
ALL_ROWS = 2**31

_STALE_PULSE_NS = 50_000_000


class State(StrEnum):
    STOPPED = "stopped"
    PLAYING = "playing"
    PAUSED = "paused"


class Transport:
    """Others read its attributes, and set only `lined_up` and `late_limit_ns`."""

    def __init__(self, mixer: Mixer, *, is_main: bool = False) -> None:
        self.events: list[Event] = []
        self.state = State.STOPPED
        self.clip: Clip | None = None
        self.playhead = Playhead()
        self.has_ended = False  # it is stopped because the clip played to its end
        self.reached = 0  # the position of the last instant played
        self.entered_at = 0  # where playing last started or landed; where it stands otherwise
        # The clock when it last went round a loop, took a jump or ended. A seek clears it.
        self.seam_at: int | None = None
        self.is_changing_section = False  # true while the pulse sources are told of such a jump
        self.strip = mixer.add_strip(is_main=is_main)
        self.pulses = PulseSources()
        self.lined_up: Clip | None = None  # what the show will start the instant that this ends
        self.late_limit_ns = DEFAULT_LATE_LIMIT_NS
        self._mixer = mixer
        self._edited: Clip | None = None
        self._wait_left = 0
        self._count_in_ns = 0  # the last part of the wait before playing
        self._speed = 1.0
        self._pace = 1.0
        self._looping = Looping()
        self._end_row = 0

    def successor(self) -> "Transport":
        """For the layer's next run. It takes over the speed, the mutes and the pulses.

        Call `load` on it once this one has been stopped, or set fading.
        """
        new = Transport(self._mixer, is_main=self.strip.is_main)
        new.pulses, self.pulses, self.lined_up = self.pulses, PulseSources(), None
        new.playhead, new._speed, new._pace = self.playhead, self._speed, self._pace
        new.clip, new.late_limit_ns, self._edited = self.clip, self.late_limit_ns, None
        new.seam_at = self.seam_at if self.has_ended else None
        new.strip.muted, new.strip.soloed = self.strip.muted, self.strip.soloed
        return new

    # Readings

    @property
    def loaded(self) -> Clip:
        if self.clip is None:
            raise CommandError("no file is loaded")
        return self.clip

    @property
    def newest(self) -> Clip:
        """The version of the clip that a seek would land in."""
        return self._edited or self.loaded

    @property
    def loop(self) -> Span | None:
        return self._looping.loop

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

    def position(self, now: int) -> int:
        if self.state is not State.PLAYING:
            return self.entered_at
        return min(max(self.playhead.position_at(now), self.entered_at), self.playhead.end)

    def unplayed_from(self, now: int) -> int:
        position = self.position(now)
        if self.clip is None:
            return position
        times, row = self.clip.timeline.times, self.strip.row
        if row < len(times) and times[row] <= position:
            return times[row]
        return max(position, times[row - 1] + 1) if row else position

    def playing_at(self, now: int) -> tuple[Clip, int] | None:
        """The clip and the position, if it is playing."""
        return (self.loaded, self.position(now)) if self.state is State.PLAYING else None

    def resume_point(self, now: int) -> ResumePoint:
        looping, strip = self._looping, self.strip
        return ResumePoint(
            self.unplayed_from(now),
            self._wait_at(now),
            looping.lasting_loop,
            strip.muted,
            strip.soloed,
            looping.repeated,
            looping.jump,
            looping.played_from,
        )

    def course(self) -> Course | None:
        if self.state is not State.PLAYING:
            return None
        jump, strip = self._looping.jump, self.strip
        return Course(
            self.loaded,
            self.playhead,
            self.entered_at,
            (self.newest if jump.takes_edit else self.loaded, jump.to) if jump else None,
            self._looping.lasting_loop,
            self.lined_up,
            (strip.fade.full_at, strip.fade.end) if strip.fade else None,
            strip.muted,
            strip.soloed,
            jump.asked_at if jump else None,
        )

    # Playing

    def next_deadline(self) -> int | None:
        if self.state is not State.PLAYING:
            return None
        row, pulse = self.strip.row, self.pulses.next_position
        if self.strip.is_waiting and pulse >= self.entered_at:
            return self.playhead.clock_at(self.entered_at)
        position = self.loaded.timeline.times[row] if row < self._end_row else self.playhead.end
        return self.playhead.clock_at(pulse if pulse < position else position)

    def advance(self, now: int, most_rows: int = ALL_ROWS, before: int = NEVER) -> None:
        """Send what is due, or the first `most_rows` of it, but nothing from `before` on."""
        strip, until = self.strip, now if now < before else before - 1
        while most_rows > 0 and (due := self.next_deadline()) is not None and due <= until:
            first, times = strip.row, self.loaded.timeline.times
            pulse, at_end = self.pulses.next_position, first >= self._end_row
            self._mixer.outbox.set_time(due)
            if strip.is_waiting and pulse >= self.entered_at:
                self._mixer.end_wait(strip)
            elif pulse < self.playhead.end and (at_end or pulse <= times[first]):
                self._send_pulse(due, now)
            elif at_end:
                self._pass_end(due, now)
                most_rows -= 1
            else:
                self.reached = times[first]
                limit = min(first + most_rows, self._end_row)
                last = bisect_right(times, self.reached, first, limit)
                late = now - due > self.late_limit_ns
                self._mixer.play(strip, last, late=late)
                if late and not self.events:
                    self.events.append(Changed())
                most_rows -= last - first

    # The clip

    def load(self, clip: Clip) -> None:
        """Stand at the start of the clip that this transport is for."""
        self._change_clip(clip, 0, is_new_run=True)
        self._looping.loop = clip.loop
        self._rewind()

    def update(self, clip: Clip, now: int) -> None:
        """Take another version of the clip, as soon as that can double nothing."""
        old = self.loaded
        if clip.is_same_music(old):
            self.strip.row = clip.timeline.row_at(self.unplayed_from(now))
            self._change_clip(clip, now)
            self._plan(self.position(now))
            if self.state is not State.STOPPED:
                self._mixer.restore()
            return
        self._edited = clip
        if self.state is State.STOPPED:
            moved_to = self.entered_at
            self._take_edit(now)
            if clip.loop != old.loop:
                self._looping.loop = self.loop or clip.loop
            self._rewind()
            if moved_to != old.start_ns and moved_to <= clip.end_ns:
                self.stand_at(moved_to, 0)

    # Commands

    def play(self, now: int, count_in_ns: int = 0) -> None:
        if self.state is State.PLAYING:
            return
        clip, was_stopped = self.loaded, self.state is State.STOPPED
        self._set_state(State.PLAYING)
        self._chase(thorough=was_stopped, may_reset=True)
        start = max(now + self._wait_left, self._ready_at(now)) + count_in_ns
        self.playhead = self.playhead.placed(start, self.entered_at)
        self._wait_left, self._count_in_ns = 0, count_in_ns
        self._plan(self.entered_at)
        self.pulses.locate(clip, self.entered_at, rolling=True)
        if was_stopped:
            self.events.append(Started())

    def stand_at(self, position: int, wait_ns: int) -> None:
        """While not playing, take a place without sending anything; `play` will chase."""
        self._looping.check_reachable(position, self.loaded)
        self.entered_at, self._wait_left = position, wait_ns
        self._looping.played_from = position
        self._mixer.move(self.strip, self.loaded.timeline.row_at(position))
        self._plan(position)

    def return_to(self, point: ResumePoint) -> None:
        """Like `stand_at`. A place that the loop or an edit has left past the end is the end."""
        self.set_heard(point.muted, point.soloed)
        self._looping.loop, self._looping.jump = point.loop, point.jump
        self._set_repeated(point.repeated)
        last = self._looping.last_position(self.loaded)
        self.stand_at(min(point.position_ns, last), point.wait_ns)
        if point.played_from is not None:
            self._looping.played_from = point.played_from

    def pause(self, now: int) -> None:
        if self.state is State.PLAYING:
            self.hold(now)

    def hold(self, now: int) -> None:
        """Be paused, even if stopped."""
        self.entered_at, self._wait_left = self.position(now), self._wait_at(now)
        self._set_state(State.PAUSED)
        self._mixer.release(self.strip)
        self.pulses.break_off(self.entered_at)
        self.events.append(Moved(self.playhead))

    def stop(self) -> None:
        self._mixer.end(self.strip)
        if self.clip:
            self._take_edit(0)
            self._looping.loop = self.loop or self.clip.loop
            self._rewind()

    def skip_to_end(self, now: int) -> None:
        """Leave the levels and settings that playing to the end would, and fire nothing."""
        self.hold(now)
        self._looping.jump = None
        self.stand_at(self.loaded.end_ns, 0)
        self._mixer.move(self.strip, self._end_row)
        self._mixer.restore()
        self._end(now)

    def check_reachable(self, position: int) -> None:
        self._looping.check_reachable(position, self.newest)

    def seek(self, position: int, now: int) -> None:
        self.check_reachable(position)
        self._take_edit(now)
        self._set_repeated(())
        self._looping.jump, self._wait_left = None, 0
        self._looping.played_from, self.seam_at = position, None
        self.playhead = self.playhead.placed(now, position)
        self._land(position, sought_at=now)

    def seek_at_bar_line(self, position: int, now: int) -> None:
        """Seek when the next bar would begin, so that the beat goes on."""
        if self.state is not State.PLAYING:
            self.seek(position, now)
            return
        self._looping.check_reachable(position, self.newest)
        self._jump_at_bar_line(position, now, leaves_loop=False)

    def queue(self, jump: Jump | None, now: int) -> None:
        """In place of any jump that is waiting. It must not lie behind the position."""
        self._looping.jump = jump
        self._plan(self.position(now))

    def set_loop(self, loop: Span, now: int) -> None:
        """If the loop has already been passed, go back to its start."""
        self._looping.set_loop(loop, self.loaded)
        if self.position(now) >= loop.end_ns:
            self.seek(loop.start_ns, now)
        else:
            self._plan(self.position(now))

    def clear_loop(self, now: int) -> None:
        """Play on through the loop's end."""
        if self.loop:
            self._looping.loop = None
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

    def set_heard(self, muted: Set[int], soloed: Set[int]) -> None:
        count = len(self.loaded.timeline.track_names)
        if unknown := [track for track in muted | soloed if not 1 <= track <= count]:
            raise CommandError(f"there is no track {unknown[0]}; the file has {count}")
        self._mixer.set_heard(self.strip, frozenset(muted), frozenset(soloed))
        if self.state is State.PLAYING:
            self._restore()
        self.events.append(Changed())

    # Speed

    def set_rate(self, rate: float, now: int) -> None:
        self._speed = checked_rate(rate)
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

    def _wait_at(self, now: int) -> int:
        """A count-in that is broken off starts afresh, so it is no part of what is left."""
        counting = self._count_in_ns if self.state is State.PLAYING else 0
        return max(self.wait_ns(now) - counting, 0)

    def _set_state(self, state: State) -> None:
        self.state, self.strip.rolling = state, state is State.PLAYING
        if state is not State.STOPPED:
            self.has_ended = False
            self._mixer.begin(self.strip)

    def _set_repeated(self, repeated: Spans) -> None:
        self._looping.repeated, row_at = repeated, self.loaded.timeline.row_at
        self.strip.repeated = tuple(filter(None, (range(*map(row_at, each)) for each in repeated)))

    def _change_clip(self, clip: Clip, now: int, *, is_new_run: bool = False) -> None:
        old, strip = self.clip, self.strip
        muted, soloed = (same_tracks(each, old, clip) for each in (strip.muted, strip.soloed))
        if old is None or is_new_run or old.muted != clip.muted:
            muted = muted - same_tracks(old.muted if old else (), old, clip) | clip.muted
        if clip.rate != (old.rate if old else 1):
            self.playhead = self.playhead.at_rate(self._speed * self._pace * clip.rate, now)
        self.clip, self._edited, strip.once = clip, None, clip.once
        strip.row = min(strip.row, len(clip.timeline.times))
        self._set_repeated(self._looping.repeated)
        self._mixer.bind(strip, clip.timeline)
        self._mixer.set_heard(strip, muted, soloed)

    def _take_edit(self, now: int) -> None:
        if edited := self._edited:
            self._looping.change_clip(self.loaded, edited)
            self._change_clip(edited, now)

    def _chase(self, *, thorough: bool, may_reset: bool) -> None:
        """At the place where playing goes on. Held notes are left for when the music starts."""
        strip = self.strip
        strip.position, strip.is_waiting = self.entered_at, True
        self._restore(thorough=thorough, may_reset=may_reset)
        strip.is_waiting = self._mixer.owes_notes(strip)

    def _restore(self, *, thorough: bool = False, may_reset: bool = False) -> None:
        times, row = self.loaded.timeline.times, self.strip.row
        is_due = self.strip.rolling and row < len(times) and times[row] == self.entered_at
        self._mixer.restore(self.strip, thorough=thorough, row_is_due=is_due, may_reset=may_reset)

    def _ready_at(self, now: int) -> int:
        """Notes would only pile up behind a dump or a reset, and then sound all at once."""
        outputs, rate = self._mixer.readiness(self.strip), self.playhead.rate
        return max([now, *(ready_at - round(needed / rate) for ready_at, needed in outputs)])

    def _jump_at_bar_line(self, to: int, now: int, *, leaves_loop: bool) -> None:
        position = self.position(now)
        self._looping.jump_at_bar_line(position, to, self.loaded, leaves_loop=leaves_loop)
        self._plan(position)

    def _rewind(self) -> None:
        clip, self._looping.jump = self.loaded, None
        self._set_repeated(())
        self._set_state(State.STOPPED)
        self.stand_at(clip.start_ns, clip.pre_wait_ns)
        self.pulses.rewind(clip)

    def _land(self, position: int, sought_at: int | None = None) -> None:
        self.entered_at = position
        self._mixer.move(self.strip, self.loaded.timeline.row_at(position))
        self._mixer.release(self.strip)
        self._chase(thorough=sought_at is not None, may_reset=sought_at is not None)
        if sought_at is not None and self.strip.rolling:
            self.playhead = self.playhead.placed(self._ready_at(sought_at), position)
        self._plan(position)
        self.pulses.locate(self.loaded, position, rolling=self.strip.rolling)

    def _send_pulse(self, due: int, now: int) -> None:
        if now - due > _STALE_PULSE_NS:
            self.pulses.skip_to(self.position(now))
        else:
            self.pulses.send_next()

    def _plan(self, position: int) -> None:
        end = self._looping.end_from(position, self.loaded)
        self._end_row = self._looping.end_row(end, self.loaded)
        self.playhead = Playhead(*self.playhead[:3], end)
        self.events.append(Moved(self.playhead))

    def _pass_end(self, due: int, now: int) -> None:
        looping, loop, self.seam_at = self._looping, self.loop, due
        if looping.jump:
            self._take_jump(looping.jump, due)
        elif loop and self.entered_at < loop.end_ns and self.playhead.end == loop.end_ns:
            length = loop.end_ns - loop.start_ns
            overdue = max(now - due - self.late_limit_ns, 0) * self.playhead.rate
            lost = int(overdue // length) * length  # passes wholly lost to a stall
            self.playhead = self.playhead.shifted(-lost)
            self._set_repeated(with_pass(looping.repeated, looping.played_from, loop, self.loaded))
            looping.played_from = loop.start_ns
            self._leap(loop.start_ns)
        else:
            self._end(due)

    def _take_jump(self, jump: Jump, due: int) -> None:
        looping = self._looping
        looping.loop, looping.jump = looping.lasting_loop, None
        repeated, looping.played_from = after_jump(looping.repeated, looping.played_from, jump)
        self._set_repeated(repeated)
        if jump.takes_edit and self._edited:
            self._take_edit(due)  # which may change the rate
            self.playhead = self.playhead.placed(due, jump.to)
            self._land(jump.to)
        else:
            self.is_changing_section = jump.command is not None
            self._leap(jump.to)
            self.is_changing_section = False

    def _end(self, clock: int) -> None:
        is_faded, pulses = self.strip.fade is not None, self.pulses
        if self.lined_up and not is_faded:
            self.pulses = PulseSources()  # or a follower would be sent to this clip's start
        self.stop()
        self.has_ended, self.pulses = not is_faded, pulses
        self.events.append(Ended(clock, is_faded))

    def _leap(self, position: int) -> None:
        if position == self.playhead.end:  # no gap in the music, so notes ring on
            self.entered_at = position
            self._plan(position)
        else:
            self.playhead = self.playhead.shifted(position - self.playhead.end)
            self._land(position)
