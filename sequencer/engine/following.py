"""What the show follows, and how a spare takes over from it."""

import logging
import math
from collections import deque
from functools import partial
from typing import NamedTuple

import trio

from devices.link import LinkSession
from sequencer.engine.outputs import Outputs
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.log_limits import RateLimitedLog
from sequencer.model.errors import CommandError
from sequencer.model.position import SECOND
from sequencer.model.timecode import FrameRate
from sequencer.playback.transport import State
from sequencer.show.clips import Clips
from sequencer.show.cue_finder import CueFinder
from sequencer.show.cues import MAIN_LAYER
from sequencer.show.show import Show
from sequencer.sync.clock import ClockReader, PulseMark
from sequencer.sync.follower import DEFAULT_FREEWHEEL_NS, Follower
from sequencer.sync.link import LinkFollower
from sequencer.sync.mtc import MtcReader, TimeMark
from sequencer.sync.reports import Moved, Report, Stopped
from sequencer.sync.steering import Lock, Source

log = logging.getLogger(__name__)

_ON_A_CABLE = (Source.MTC, Source.CLOCK, Source.LTC)
_LINK_POLL_SECONDS = 0.01
_LINK_DISCOVERY_SECONDS = 1.0
_STEERING_NS = 100_000
_STEADY_NS = SECOND


class SyncStatus(NamedTuple):
    source: Source
    lock: Lock
    ahead_ns: int | None


class Following:
    """All but the hearing, `run` and the readings belong inside a transaction."""

    def __init__(self, show: Show, scheduler: Scheduler, outputs: Outputs, clips: Clips) -> None:
        self.source: Source | None = None
        self.follows = True  # False once told to go on alone
        self._show, self._scheduler, self._outputs, self._clips = show, scheduler, outputs, clips
        self._input: str | None = None
        self._fps: FrameRate | None = None
        self._freewheel_ns = DEFAULT_FREEWHEEL_NS
        self._follower: Follower | None = None
        self._link: LinkFollower | None = None
        self._reader: MtcReader | ClockReader | None = None
        self._unheard: deque[tuple[Report, int]] = deque()  # each with its time
        self._ready = trio.Event()
        self._news = Wakeup()
        self._work, self._silence = trio.CancelScope(), trio.CancelScope()
        self._lock_told = Lock.WAITING
        self._log = RateLimitedLog(log, logging.INFO)
        self._problems = RateLimitedLog(log, logging.WARNING)

    def status(self) -> SyncStatus | None:
        follower = self._follower or self._link
        ahead_ns = follower.ahead_ns if follower else None
        return SyncStatus(self.source, self._lock, ahead_ns) if self.source else None

    async def wait_until_ready(self) -> None:
        """Until a start would be in time with whoever is there."""
        await self._ready.wait()

    def configure(
        self, source: Source | None, input_name: str | None, freewheel_ns: int, now: int
    ) -> None:
        self._freewheel_ns = freewheel_ns
        if (source, input_name) != (self.source, self._input):
            self.source, self._input = source, input_name
            self._reader = self._new_reader()
            self._stop_following(now)
            self._start_following()
        if self._follower:
            self._follower.freewheel_ns = freewheel_ns
        cues = self._show.cues
        songs = (cue for cue in cues.all if cue.layer == MAIN_LAYER and not cue.spec.sends)
        untimed = (cue for cue in songs if not (cue.timecode or cue.hotkey))
        if source in (Source.MTC, Source.LTC) and cues.timed and (first := next(untimed, None)):
            log.warning("cue %s has no timecode, so following will never start it", first.number)

    def read_at(self, fps: FrameRate | None) -> None:
        """Have timecode read at this rate, whichever it names."""
        if fps is not self._fps:
            self._fps = fps
            if self.source is Source.MTC:
                self._reader = self._new_reader()

    def follow(self, *, keeps_count: bool = False) -> None:
        """A spare `keeps_count` of the pulses that it has heard while it played along."""
        if self.source is None:
            raise CommandError("there is nothing to follow; see --follow or sync.follow")
        if not self.follows:
            self.follows = True
            if not keeps_count:
                self._reader = self._new_reader()
            self._start_following()

    def go_on_alone(self, now: int) -> int | None:
        """Return the place where the leader vanished, if it did."""
        if self.source is None or not self.follows:
            return None
        self.follows = False
        return self._stop_following(now)

    def arm(self, now: int) -> None:
        if self._outputs.armed:
            return
        show = self._show
        vanished_at = self.go_on_alone(now) if self._follower else None
        # Nobody has heard what was played since, so a spare that has come to rest goes back.
        back_to = None if show.main.transport.state is State.PLAYING else vanished_at
        if back_to is not None:
            show.main.transport.hold(now)
            show.main.transport.stand_at(back_to, 0)
        show.leaders.stop()
        self._outputs.arm(now)
        show.leaders.start(now)
        if back_to is not None:
            show.main.transport.play(now)
        log.info("the outputs are armed")

    def disarm(self, now: int) -> None:
        if self._outputs.armed:
            self._show.leaders.stop()
            self._outputs.disarm(now)
            log.info("the outputs are disarmed")
        if self.source in _ON_A_CABLE:
            self.follow()

    @property
    def is_leader_running(self) -> bool:
        return self._follower is not None and self._lock is not Lock.WAITING

    @property
    def is_overruled(self) -> bool:
        return self._follower is not None and self._follower.is_overruled

    def is_steady_after(self, mark: TimeMark) -> bool:
        """Whether the marks of the next second will only trim the pace, and start no cue."""
        main, cues = self._show.main, self._show.cues
        if self._lock is not Lock.LOCKED or main.transport.state is not State.PLAYING:
            return False
        return not cues.timed or cues.at_timecode(mark.later(_STEADY_NS)) is main.cue

    def stay_overruled(self, now: int) -> None:
        if self._follower:
            self._follower.stay_overruled(now)

    def take_over(self, now: int) -> None:
        """From a peer that was following a leader which is still running."""
        if not self._follower:
            return
        self._follower.take_over(now)
        reader, transport = self._reader, self._show.main.transport
        if isinstance(reader, ClockReader) and transport.state is State.PLAYING:
            if reader.has_stopped:
                self._follower.hear(Stopped(), now, now)
            else:
                clip, head, delay = transport.loaded, transport.playhead, self._outputs.own_delay_ns
                reader.pick_up(lambda at: PulseMark.nearest(head.position_at(at - delay), clip))

    def refuse_if_led(self) -> None:
        """For commands that would start or move the main layer."""
        if self.is_leader_running:
            raise CommandError(f"the show is following {self.source}; /tsq/follow/off ends that")

    def hear(self, message: bytes, arrival: int) -> None:
        """Take a message from the input that is followed."""
        if not (reader := self._reader):
            return
        known, report = reader.problem, reader.read(message, arrival)
        if self._follower and reader.problem not in (None, known):
            self._problems.say("%s: %s", self.source, reader.problem)
        if report:
            self.hear_report(report, arrival)

    def hear_report(self, report: Report, arrival: int) -> None:
        arrival -= self._outputs.own_delay_ns  # it is what we send that has to be in time
        if self._follower:
            self._unheard.append((report, arrival))
            self._update(self._follower)
            self._silence.deadline = self._next_look(self._follower)

    async def run(self) -> None:
        while True:
            with trio.CancelScope() as self._work:
                if self.follows and self.source is Source.LINK:
                    await self._keep_link()
                self._ready.set()
                if self._follower:
                    await self._watch_for_silence(self._follower)
                await trio.sleep_forever()

    @property
    def _lock(self) -> Lock:
        follower = self._follower or self._link
        return follower.lock if follower else Lock.WAITING if self.follows else Lock.OFF

    def _new_reader(self) -> MtcReader | ClockReader:
        return MtcReader(self._fps) if self.source is Source.MTC else ClockReader()

    def _start_following(self) -> None:
        if self.follows and self.source in _ON_A_CABLE:
            self._show.main.is_led = True
            self._follower = CueFinder(self._show, self._clips).follower
            self._follower.freewheel_ns = self._freewheel_ns
        self._work.cancel()
        self._show.note_change()

    def _stop_following(self, now: int) -> int | None:
        follower, self._follower = self._follower, None
        self._unheard.clear()
        self._leave_link(now)
        self._work.cancel()
        self._show.note_change()
        self._show.main.is_led = False
        return follower.let_go(now) if follower else None

    def _leave_link(self, now: int) -> None:
        if self._link:
            self._link.let_go(now)
            self._link = None

    def _tell_lock(self) -> None:
        if self._lock is not self._lock_told:
            self._lock_told = self._lock
            self._news.set()
            self._show.note_change()
            if self._lock is not Lock.LOCKING:
                self._log.say("%s: %s", self.source, self._lock)

    async def _watch_for_silence(self, follower: Follower) -> None:
        while True:
            with trio.move_on_at(self._next_look(follower)) as self._silence:
                await self._news.wait()
            await self._scheduler.wait_for_gap(_STEERING_NS)
            self._update(follower)

    def _next_look(self, follower: Follower) -> float:
        """On Trio's clock. Each report puts it off, so a leader that runs on wakes nobody twice."""
        due = self._unheard[0][1] if self._unheard else follower.next_check
        seconds = math.inf if due is None else (due - self._scheduler.now()) / SECOND
        return trio.current_time() + max(seconds, 0) + 0.001

    def _update(self, follower: Follower) -> None:
        """JACK delivers early, so hold a stop or a jump until its timestamp."""
        unheard = self._unheard
        with self._scheduler.transaction() as now:
            while unheard and (unheard[0][1] <= now or isinstance(unheard[0][0], Moved)):
                follower.hear(*unheard.popleft(), now)
            if not unheard:
                follower.check(now)
            self._tell_lock()

    async def _keep_link(self) -> None:
        session = LinkSession(lambda: self._outputs.own_delay_ns)
        async with trio.open_nursery() as nursery:
            await nursery.start(session.run, partial(self._problems.say, "link: %s"))
            await trio.lowlevel.checkpoint_if_cancelled()
            try:
                self._link = LinkFollower(lambda: self._show.main.transport, session)
                await self._poll_link(self._link)
            finally:
                self._leave_link(self._scheduler.now())

    async def _poll_link(self, link: LinkFollower) -> None:
        discovered_at = trio.current_time() + _LINK_DISCOVERY_SECONDS
        while True:
            await self._scheduler.wait_for_gap(_STEERING_NS)
            await trio.lowlevel.checkpoint_if_cancelled()
            with self._scheduler.transaction() as now:
                link.poll(now)
                self._tell_lock()
            if trio.current_time() > discovered_at:
                self._ready.set()
            await trio.sleep(_LINK_POLL_SECONDS)
