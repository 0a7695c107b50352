"""What the show leads and follows, and whether its outputs are armed."""

import logging
import math
from typing import TYPE_CHECKING, Any

import trio

from devices.background import off_loop
from devices.link import LinkSession
from sequencer.control.commands.arguments import CommandError
from sequencer.log_limits import RateLimitedLog
from sequencer.model.position import SECOND
from sequencer.playback.pulses import PulseSource
from sequencer.playback.transport import State
from sequencer.settings.sync_schema import Source, SyncSettings
from sequencer.show.cue_finder import CueFinder
from sequencer.sync.clock import ClockReader
from sequencer.sync.follower import Follower
from sequencer.sync.leaders import leaders_for
from sequencer.sync.link import LinkFollower
from sequencer.sync.mtc import MtcReader
from sequencer.sync.steering import Lock

if TYPE_CHECKING:
    from sequencer.show.show import Show

log = logging.getLogger(__name__)

_LINK_POLL_SECONDS = 0.01
_LINK_DISCOVERY_SECONDS = 1.0
_STEERING_NS = 100_000


class Sync:
    """All but `hear`, `run` and the readings belong inside the show's a transaction."""

    def __init__(self, show: "Show") -> None:
        self.settings = SyncSettings()
        self.armed_at_start = True
        self.follows = True  # False once told to go on alone
        self.ready = trio.Event()  # set when a start would be in time with whoever is there
        self._show = show
        self._leaders: list[PulseSource] = []
        self._follower: Follower | None = None
        self._link: LinkFollower | None = None
        self._reader: MtcReader | ClockReader | None = None
        self._news = trio.Event()
        self._work = trio.CancelScope()
        self._lock_told = Lock.WAITING
        self._log = RateLimitedLog(log, logging.INFO)

    @property
    def is_led(self) -> bool:
        """Whether a leader's position decides what plays."""
        return self._follower is not None

    @property
    def lock(self) -> Lock:
        follower = self._follower or self._link
        return follower.lock if follower else Lock.WAITING if self.follows else Lock.OFF

    def status(self) -> dict[str, Any] | None:
        if self.settings.follow is None:
            return None
        follower = self._follower or self._link
        ahead_ns = follower.ahead_ns if follower else None
        return {
            "source": self.settings.follow.value,
            "state": self.lock.value,
            "locked": self.lock is Lock.LOCKED,
            "offset_ms": None if ahead_ns is None else round(ahead_ns / 1e6, 3),
        }

    def configure(self, settings: SyncSettings, now: int) -> None:
        old, self.settings = self.settings, settings
        if (old.follow, old.input) != (settings.follow, settings.input):
            self._let_go(now)
            self._take_hold()
        if self._follower:
            self._follower.freewheel_ns = settings.freewheel_ns
        cues = self._show.cues
        if settings.follow is Source.MTC and 0 < len(cues.timed) < len(cues.cues):
            first = next(cue for cue in cues.cues if not cue.timecode)
            log.warning("cue %s has no timecode, so following will never start it", first.label)

    def stop_leading(self) -> None:
        self._show.transport.pulses.dismiss(self._leaders)

    def lead(self, now: int) -> None:
        """On the outputs as they are now."""
        transport = self._show.transport
        self._leaders = list(leaders_for(transport.mixer))
        if transport.state is State.PLAYING:
            for leader in self._leaders:
                leader.locate(transport.cued, transport.position(now), rolling=True)
        transport.pulses.join(self._leaders)

    def follow(self) -> None:
        if self.settings.follow is None:
            raise CommandError("there is nothing to follow; see --follow or sync.follow")
        if not self.follows:
            self.follows = True
            self._take_hold()

    def go_on_alone(self, now: int) -> int | None:
        """Return the place where the leader vanished, if it did."""
        if self.settings.follow is None or not self.follows:
            return None
        self.follows = False
        return self._let_go(now)

    def arm(self, now: int) -> None:
        show, transport = self._show, self._show.transport
        if show.scheduler.armed:
            return
        vanished_at = self.go_on_alone(now) if self.is_led else None
        # Nobody has heard what was played since, so a spare that has come to rest goes back.
        back_to = None if transport.state is State.PLAYING else vanished_at
        if back_to is not None:
            transport.hold(now)
            transport.stand_at(back_to, 0)
        self.stop_leading()
        show.engine.arm()
        self.lead(now)
        if back_to is not None:
            show.play(now)
        log.info("the outputs are armed")
        show.touch()

    def disarm(self) -> None:
        if self._show.scheduler.armed:
            self.stop_leading()
            self._show.engine.disarm()
            log.info("the outputs are disarmed")
        if self.settings.needs_input:
            self.follow()
        self._show.touch()

    def refuse_if_led(self) -> None:
        if self.is_led and self.lock is not Lock.WAITING:
            raise CommandError(
                f"the show is following {self.settings.follow}; /tsq/follow/off ends that"
            )

    def hear(self, message: bytes, arrival: int) -> None:
        """Take a message from the input that is followed."""
        if self._follower and self._reader and (report := self._reader.read(message, arrival)):
            with self._show.transaction() as now:
                self._follower.hear(report, arrival, now)
            self._tell_lock()

    async def run(self) -> None:
        while True:
            with trio.CancelScope() as self._work:
                if self.follows and self.settings.follow is Source.LINK:
                    await self._keep_link()
                self.ready.set()
                if self._follower:
                    await self._watch_for_silence(self._follower)
                await trio.sleep_forever()

    def _take_hold(self) -> None:
        if self.follows and self.settings.needs_input:
            self._reader = MtcReader() if self.settings.follow is Source.MTC else ClockReader()
            self._follower = CueFinder(self._show).follower
            self._follower.freewheel_ns = self.settings.freewheel_ns
        self._work.cancel()
        self._show.touch()

    def _let_go(self, now: int) -> int | None:
        follower, self._follower = self._follower, None
        self._leave_link(now)
        self._work.cancel()
        self._show.touch()
        return follower.let_go(now) if follower else None

    def _leave_link(self, now: int) -> None:
        if self._link:
            playhead = self._show.transport.playhead
            playhead.set_rate(playhead.rate, now)  # so that the rate changes from here on
            self._show.transport.pulses.dismiss([self._link])
            self._link = None

    def _tell_lock(self) -> None:
        if self.lock is not self._lock_told:
            self._lock_told = self.lock
            self._news.set()
            self._show.touch()
            if self.lock is not Lock.LOCKING:
                self._log.say("%s: %s", self.settings.follow, self.lock)

    async def _watch_for_silence(self, follower: Follower) -> None:
        while True:
            self._news, due = trio.Event(), follower.next_check
            seconds = math.inf if due is None else (due - self._show.scheduler.timer.now()) / SECOND
            with trio.move_on_after(max(seconds, 0) + 0.001):
                await self._news.wait()
            await self._show.scheduler.wait_for_gap(_STEERING_NS)
            with self._show.transaction() as now:
                follower.check(now)
            self._tell_lock()

    async def _keep_link(self) -> None:
        show, session = self._show, await off_loop(LinkSession)
        try:
            link = self._link = LinkFollower(show.transport, session)
            show.transport.pulses.join([link])
            discovered_at = trio.current_time() + _LINK_DISCOVERY_SECONDS
            while True:
                await show.scheduler.wait_for_gap(_STEERING_NS)
                await trio.lowlevel.checkpoint_if_cancelled()
                with show.transaction() as now:
                    link.poll(now)
                self._tell_lock()
                if trio.current_time() > discovered_at:
                    self.ready.set()
                await trio.sleep(_LINK_POLL_SECONDS)
        finally:
            self._leave_link(show.scheduler.timer.now())
            with trio.CancelScope(shield=True):
                await off_loop(session.close)
