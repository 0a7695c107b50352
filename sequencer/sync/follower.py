"""Keeps a transport with a leader that sends MIDI clock or timecode.

Its rules:

1. A mark near the last one heard, or between that and the playhead, *continues* the music. The
   transport's next row then stays as it is, so nothing is repeated or skipped.
2. Any other mark is a jump: locate, with chase.
3. Without marks it freewheels, and then pauses.
4. An operator's stop holds until the leader jumps or starts again, also through a crash.
"""

from collections.abc import Callable

from sequencer.model.position import SECOND
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.playback.transport import State, Transport
from sequencer.sync.reports import Located, Mark, Moved, Report
from sequencer.sync.steering import Lock, closing_rate, lock_at
from sequencer.sync.tracker import Tracker
from sequencer.timeline.clip import Clip, ClipSpec

DEFAULT_FREEWHEEL_NS = SECOND
DROPOUT_NS = 150_000_000
CATCH_UP_NS = 500_000_000  # what locking took this long to reach is played late, not lost

_JUMP_NS = 250_000_000
_JUMP_TO_THE_TOP_NS = 100_000_000
_UNREPORTED_NS = 50_000_000  # how far a leader may get beyond the last mark that we hear
_RELOCKING_NS = 5 * SECOND  # after a crash, to hear a leader that has been running all along
_MARKS_TO_LOCK, _MARKS_TO_KNOW_THE_RATE = 12, 100

# Starts the cue that a mark belongs to, if need be, and returns its clip. It is told whether the
# leader is running, and the time.
Chooser = Callable[[Mark, bool, int], Clip | None]


class Follower:
    """Call `hear` with every report, and `check` at `next_check`, each after `advance`."""

    def __init__(self, transport: Callable[[], Transport], choose: Chooser) -> None:
        self.freewheel_ns = DEFAULT_FREEWHEEL_NS
        self.lock = Lock.WAITING
        self.ahead_ns: int | None = None
        self._current_transport = transport
        self._choose = choose
        self._tracker = Tracker()
        self._steady_rate = 1.0
        self._spec: ClipSpec | None = None  # of the clip that the positions below are in
        self._heard = 0
        self._heard_at = 0
        self._located: int | None = None  # where the leader said that it would run from
        self._resting_at: int | None = None  # where we left the transport; None while it rolls
        self._past_end = False
        self._overruled = False
        # What the operator had stopped before a crash, and until when that stop holds.
        self._stopped_before: tuple[ClipSpec, int] | None = None
        self._vanished = False  # the leader fell silent without saying that it stopped

    @property
    def _transport(self) -> Transport:
        """Each run has its own, so choosing a cue changes it."""
        return self._current_transport()

    @property
    def next_check(self) -> int | None:
        if self.lock is Lock.WAITING:
            return None
        return self._heard_at + (self.freewheel_ns if self.lock is Lock.FREEWHEEL else DROPOUT_NS)

    @property
    def is_overruled(self) -> bool:
        """Whether the operator has stopped what the leader is running, or is fading it out."""
        transport, is_rolling = self._transport, self._spec and self._resting_at is None
        if not is_rolling or self._past_end or transport.has_ended:
            return self._overruled
        return transport.state is not State.PLAYING or transport.strip.fade is not None

    def stay_overruled(self, now: int) -> None:
        """After a crash, once the transport is back where it was."""
        if clip := self._transport.clip:
            self._stopped_before = clip.spec, now + _RELOCKING_NS

    def take_over(self, now: int) -> None:
        """Another daemon has kept the transport with the leader so far, so that is no jump."""
        if playing := self._transport.playing_at(now):
            self._spec, self._heard, self._heard_at = playing[0].spec, playing[1], now

    def hear(self, report: Report, arrival: int, now: int) -> None:
        self._notice_transport()
        if isinstance(report, Moved):
            self._run(report.mark, arrival, now)
        elif isinstance(report, Located):
            self._stand(report.mark, now)
        else:
            self._play_out(now)
            self._halt(now)

    def check(self, now: int) -> None:
        while (due := self.next_check) is not None and due <= now:
            self._notice_transport()
            if self.lock is Lock.FREEWHEEL or self._located is not None:
                vanished = self._located is None and not self._overruled
                self._halt(now)
                self._vanished = vanished
            else:
                self.lock, self.ahead_ns = Lock.FREEWHEEL, None
                self._transport.steer(self._tracker.rate, now)

    def continues(self, mark: Mark, now: int) -> bool:
        transport, clip = self._transport, self._transport.clip
        if clip is None or clip.spec != self._spec:
            return False
        if not self._past_end and self._resting_at not in (None, transport.unplayed_from(now)):
            return False  # somebody has moved it since
        position = mark.position_in(clip)
        reached = clip.end_ns if self._past_end else transport.position(now)
        to_the_top = position <= clip.start_ns < self._heard
        back = _JUMP_TO_THE_TOP_NS if to_the_top else _JUMP_NS
        return self._heard - back <= position <= max(self._heard, reached) + _JUMP_NS

    def is_playing_out(self, mark: Mark) -> bool:
        """Whether the leader is still running on from a clip that has ended here."""
        clip = self._transport.clip
        return bool(clip and self._past_end and mark.position_in(clip) >= self._heard)

    def let_go(self, now: int) -> int | None:
        """Give the transport back. If the leader vanished, return the place where it did."""
        self._notice_transport()
        transport, clip, rate = self._transport, self._transport.clip, self._steady_rate
        rate /= clip.rate if clip else 1
        rate = 1.0 if abs(rate - 1) < 0.02 else round(rate, 2)
        transport.set_rate(min(max(rate, SLOWEST_RATE), FASTEST_RATE), now)
        if clip is None or clip.spec != self._spec:
            return None
        if clip.loop and self._heard < clip.loop.end_ns:
            transport.set_loop(clip.loop, now)
        running = self.lock is not Lock.WAITING and self._located is None and not self._overruled
        if (self._vanished or running) and self._heard < clip.end_ns:
            return min(max(self._heard + _UNREPORTED_NS, clip.start_ns), clip.end_ns)
        return None

    def _notice_transport(self) -> None:
        transport, was_rolling = self._transport, self._spec and self._resting_at is None
        if was_rolling and transport.has_ended:
            self._past_end = True
        elif was_rolling and not self._past_end and transport.state is not State.PLAYING:
            self._overruled = True

    def _run(self, mark: Mark, arrival: int, now: int) -> None:
        was_running = self.lock is not Lock.WAITING
        clip, jumped = self._clip_for(mark, now, running=True)
        self._heard_at, self._vanished = now, False
        if clip is None:
            self.lock, self.ahead_ns, self._located = Lock.LOCKED, None, None
            return
        position, tracker = mark.position_in(clip), self._tracker
        near_top = 0 <= position - clip.start_ns <= CATCH_UP_NS
        stopped_spec, holds_until = self._stopped_before or (None, 0)
        if clip.spec == stopped_spec and now < holds_until and not near_top:
            self._spec, self._overruled, self._stopped_before = clip.spec, True, None
        elif jumped:
            self._locate(clip, clip.start_ns if near_top else position, now)
        self._heard, self._located = position, None
        if jumped or not was_running or abs(position - tracker.position_at(arrival)) > _JUMP_NS:
            tracker.begin(arrival, position)
            self.lock = Lock.LOCKING
        else:
            tracker.add(arrival, position)
        if tracker.marks >= _MARKS_TO_KNOW_THE_RATE:
            self._steady_rate = tracker.rate
        if self._past_end or self._overruled:
            self.lock, self.ahead_ns = Lock.LOCKED, None
        else:
            self._keep_up(clip, now)

    def _stand(self, mark: Mark, now: int) -> None:
        """A leader may name its place in passing, so only a jump stops the music at once."""
        clip, jumped = self._clip_for(mark, now, running=False)
        self._heard_at, self._vanished = now, False
        if clip and not jumped:
            self._located = mark.position_in(clip)
            if self.lock is Lock.FREEWHEEL:
                self._halt(now)
            return
        self._halt(now)
        if clip:
            self._heard = self._located = mark.position_in(clip)
            self._locate(clip, self._heard, now)

    def _clip_for(self, mark: Mark, now: int, *, running: bool) -> tuple[Clip | None, bool]:
        """The mark's clip, and whether the leader has jumped."""
        if not self.continues(mark, now):
            self._play_out(now)
        clip = self._choose(mark, running, now)
        if clip is None:
            self._transport.pause(now)
            self._spec = None
            return None, True
        if self.continues(mark, now):
            return clip, False
        located, position = self._located, mark.position_in(clip)
        if running and located is not None and clip.spec == self._spec:
            # It took so long to read the time that the leader is well on its way.
            untouched = self._resting_at == self._transport.unplayed_from(now)
            return clip, not (untouched and 0 <= position - located <= CATCH_UP_NS)
        return clip, True

    def _keep_up(self, clip: Clip, now: int) -> None:
        transport, tracker = self._transport, self._tracker
        target = tracker.position_at(now)
        if self._resting_at is not None:
            if target < clip.start_ns - CATCH_UP_NS:
                self.lock, self.ahead_ns = Lock.LOCKED, None
                return
            transport.clear_loop(now)  # the leader does the looping
            transport.play(now)
            self._resting_at = None
            self._take_place(target, now)
        elif abs(transport.playhead.position_at(now) - target) > _JUMP_NS:
            self._take_place(target, now)
        self.ahead_ns = transport.playhead.position_at(now) - target
        transport.steer(closing_rate(self.ahead_ns, tracker.rate), now)
        if self.lock is Lock.LOCKED or tracker.marks >= _MARKS_TO_LOCK:
            self.lock = lock_at(self.ahead_ns, self.lock)
        else:
            self.lock = Lock.LOCKING

    def _take_place(self, position: int, now: int) -> None:
        """Back, the next event waits for its time. Forward, those passed are played now."""
        self._transport.steer(self._tracker.rate, now, position)
        self._play_until(now)

    def _play_until(self, clock: int) -> None:
        """Deadline by deadline, so that no note counts as stale."""
        transport = self._transport
        while (due := transport.next_deadline()) is not None and due <= clock:
            transport.advance(due)

    def _play_out(self, now: int) -> None:
        """A leader that stops at the very end must not cost the last events."""
        transport = self._transport
        if self._spec and self._resting_at is None and transport.state is State.PLAYING:
            end = transport.loaded.end_ns
            if end - transport.position(now) <= _UNREPORTED_NS:
                self._play_until(transport.playhead.clock_at(end))
                self._notice_transport()

    def _locate(self, clip: Clip, position: int, now: int) -> None:
        transport = self._transport
        self._spec, self._overruled, self._past_end = clip.spec, False, position > clip.end_ns
        self._stopped_before = None
        if clip.start_ns < position <= clip.end_ns:
            transport.hold(now)
            transport.seek(position, now)
        elif transport.state is not State.STOPPED or transport.position(now) != clip.start_ns:
            transport.stop()
        self._resting_at = transport.unplayed_from(now)

    def _halt(self, now: int) -> None:
        if self._overruled:
            self._spec, self._overruled = None, False
        if self._spec and self._resting_at is None:
            self._transport.steer(self._tracker.rate, now)
            self._transport.pause(now)
            self._resting_at = self._transport.unplayed_from(now)
        self.lock, self.ahead_ns, self._vanished = Lock.WAITING, None, False
