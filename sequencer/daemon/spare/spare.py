"""Which of a pair of daemons has the show, and how it goes from one to the other.

Its rules:

1. A daemon starts as the spare. Only `arm` makes it the leader; it never decides that itself.
2. A spare that is armed while it hears the leader asks for the show, and starts to send when the
   leader has stopped. It does not wait for one that has gone silent.
3. A leader that has itself been silent for that long asks the peer before it sends again.
4. Of two leaders that hear each other, the one that took over from the other stays. If neither
   did, the one that was armed first does, since a machine that returns knows nothing of the show.
5. After a takeover sACN goes out at a higher priority than the last leader's, until that is known
   to have stopped.
"""

import logging
import time
from collections.abc import Callable

import trio

from sequencer.control.dispatcher import Dispatcher
from sequencer.control.reports.status import StatusReader
from sequencer.daemon.spare.differences import Differences
from sequencer.daemon.spare.early_commands import EarlyCommands
from sequencer.daemon.spare.feed import Feed
from sequencer.daemon.spare.gate import Gate
from sequencer.daemon.spare.ledger import Ledger
from sequencer.daemon.spare.link import Link
from sequencer.daemon.spare.messages import Beat, Digests, Fired, Kept, Message, Snapshot, Triggers
from sequencer.daemon.spare.mirror import Mirror
from sequencer.daemon.spare.peer import BEAT_NS, STALLED_NS, Peer
from sequencer.daemon.spare.readiness import Readiness
from sequencer.daemon.spare.switchover import Switchover
from sequencer.daemon.state_store import StateStore
from sequencer.daemon.unattended import Unattended
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.wakeup import Wakeup
from sequencer.model import midi
from sequencer.model.errors import CommandError
from sequencer.model.position import SECOND
from sequencer.settings.schema import DEFAULT_LISTEN, Settings

log = logging.getLogger(__name__)

_LONGEST_ASKING_NS = 250_000_000
_UNSEEN_START_NS = 2 * SECOND  # a stall in which a peer that was off may have started
_FIRST_CALL_NS = SECOND
_LONGEST_TAKEOVER_NS = 5 * SECOND  # of waiting for a file, or for a leader that will not stop
_LOOKING_NS = 5_000_000  # between two looks at what a takeover waits for
_RAISED_NS = 3 * SECOND  # sACN receivers keep a source that has gone silent for 2.5 s
_LONGEST_GAP_NS = 10 * SECOND  # after which a trigger is too old to fire
_LONGEST_UNSURE_GAP_NS = SECOND
_BEATING_NS, _FEEDING_NS = 600_000, 1_200_000  # of work, much of it the kernel sending


class Spare:
    """`watchers` are called after each change of the status."""

    def __init__(
        self,
        settings: Settings,
        engine: Engine,
        clips: ClipCache,
        store: StateStore,
        unattended: Unattended,
    ) -> None:
        assert settings.spare
        self.watchers: list[Callable[[], None]] = []
        self._engine = engine
        self._show, self._outputs, self._scheduler = engine.show, engine.outputs, engine.scheduler
        self._now, self._settings = engine.scheduler.now, settings.spare
        self._history, self._wakeup = unattended.history, Wakeup()
        self.peer, self._ledger = Peer(self._now), Ledger()
        listen = settings.control.listen or DEFAULT_LISTEN
        link = Link(settings.spare.peers, listen, self._scheduler, self._hear, self._hear_of_end)
        self.link, cache = link, store.path.with_suffix(".digests")
        self.mirror = Mirror(engine, clips, store, self._ledger, self._hear_of_copy)
        self.differences = Differences(self._scheduler, link, cache, self._wakeup.set)
        self.readiness = Readiness(self._outputs, link, self.peer, self.mirror, self.differences)
        self._feed: Feed = Feed(
            engine, store, link, lambda: self._term, lambda: self._switchover.remembered()
        )
        self._gate = Gate(
            engine, self._ledger, self._look_for_stall, self._feed.note_change, self._feed.announce
        )
        self._switchover = Switchover(engine, unattended, self._gate, self._ledger)
        self._scheduler.set_gate(self._gate)
        self._outputs.dmx.wait_for_gap = self._gate.wait_for_gap
        self._outputs.plays_along = True
        self._term: int = 0
        self._armed_at = self._calls_told = 0
        self._started_at = self._beat_at = self._asked_at = self._peer_may_lead_at = self._now()
        self._arming_since: int | None = None
        self._offered_at: int | None = None
        self._wants_show = False

    def join(self, dispatcher: Dispatcher, status: StatusReader) -> None:
        self.readiness.output_health = status.output_health
        self._early = EarlyCommands(self._engine, dispatcher, self._expects_show, self._refusal)

    def configure(self, settings: Settings) -> None:
        self._settings = settings.spare or self._settings

    @property
    def is_leading(self) -> bool:
        return self._outputs.armed

    # Commands

    def arm(self) -> None:
        """The outputs open a moment later."""
        if not self.is_leading and self._arming_since is None:
            self._arming_since = self._now()
            self._wakeup.set()

    def disarm(self) -> None:
        self._arming_since, self._wants_show = None, False
        if self.is_leading:
            self._stand_down("the outputs are disarmed")

    def hand_over(self) -> None:
        if not self.readiness.is_in_step:
            raise CommandError(f"the spare is not in step: {self.readiness.problem()}")
        show = self._show
        if any(run.strip.fade for _, run in show.runs()) or show.acting.sends.last_values():
            raise CommandError("a fade is running, which would jump to its end; wait for it")
        self._offered_at = self._now()
        self._send_beat()

    def hear_news(self) -> None:
        if self.is_leading:
            self._feed.hear_news()

    async def run(self) -> None:
        self._started_at = self._now()
        try:
            async with trio.open_nursery() as nursery:
                for part in (self.link, self.mirror, self.differences, self._switchover):
                    nursery.start_soon(part.run)
                nursery.start_soon(self._history.run)
                await self._keep_beating()
        finally:
            # With a spare, the end of this daemon is not the end of the show.
            if self.is_leading and (self.readiness.is_in_step or self._gate.is_holding):
                self._stand_down("the show is left to the peer")
            self._scheduler.gate = None

    # Beats

    async def _keep_beating(self) -> None:
        while True:
            await self._scheduler.wait_for_gap(_BEATING_NS)
            self._look_for_stall()
            if self._gate.is_holding:
                self._look_for_answer()
            if self._arming_since is not None:
                self._try_to_take_over(self._arming_since)
            if self._now() - self._beat_at >= BEAT_NS or self._calls_told != self.link.calls_taken:
                self._send_beat()
            if self._feed.is_due():
                await self._scheduler.wait_for_gap(_FEEDING_NS)
                self._feed.flush()
            self._early.look()
            self._gate.has_successor = self.is_leading and self.readiness.is_in_step
            self._lower_priority()
            self._tell_status()
            is_waiting = self._arming_since is not None or self._gate.is_holding
            pause_ns = _LOOKING_NS if is_waiting else self._beat_at + BEAT_NS - self._now()
            await self._wakeup.wait((pause_ns + 1000) / SECOND)

    def _send_beat(self, *, asks: bool = False) -> None:
        if not asks:
            self._look_for_stall()
        now, heard, leads = self._now(), self.peer.last, self.is_leading
        is_offered = self._offered_at is not None and now - self._offered_at < SECOND
        self._beat_at = now
        self.link.send(
            Beat(
                sent=now,
                echo=heard.sent if heard else None,
                held=now - self.peer.heard_at,
                leads=leads,
                term=self._term,
                armed_at=self._armed_at,
                extra_priority=self._outputs.dmx.extra_priority,
                is_in_step=self.readiness.plays_along,
                problem=None if leads else self.readiness.problem_as_spare(),
                asks=asks,
                wants_show=self._wants_show,
                offers_show=is_offered,
            )
        )
        if self._calls_told != self.link.calls_taken:
            self._calls_told = self.link.calls_taken
            self.differences.tell_peer()
        # With no leader, the one that saw more of the show passes it on.
        self._feed.switch(on=bool(heard and not heard.leads and (leads or self._term > heard.term)))

    def _hear(self, message: Message) -> None:
        offset = self.peer.offset
        match message:
            case Beat():
                self._hear_beat(message)
            case Digests(packed):
                self.differences.hear(packed)
            case Triggers(fired) if offset is not None:
                self._ledger.note_fired((name, due - offset, each) for name, due, each in fired)
            case Snapshot() if offset is not None and not self.is_leading:
                self.peer.is_feeding = True
                self.mirror.take(message, offset)
            case Kept(levels) if not self.is_leading:
                self._show.levels.restore(kept=levels)

    def _hear_beat(self, beat: Beat) -> None:
        before = self.peer.last
        self.peer.hear(beat)
        if self.is_leading and beat.leads:
            if (beat.term, -beat.armed_at) > (self._term, -self._armed_at):
                self._stand_down(f"{self.link.peer_name} has taken over", is_superseded=True)
        elif self.is_leading and beat.wants_show:
            self._stand_down(f"{self.link.peer_name} is taking over")
        elif beat.leads and beat.offers_show:
            self.arm()
        if beat.asks or before is None:
            self._send_beat()
        if self._arming_since is not None or self._gate.is_holding:
            self._wakeup.set()

    def _hear_of_copy(self) -> None:
        if self.mirror.copied:
            self._term = self.mirror.copied[0].term
        self._wakeup.set()

    def _hear_of_end(self) -> None:
        self.peer.forget(has_closed=self.link.has_closed)
        self.differences.hear(None)
        self._wakeup.set()

    # After a stall

    def _look_for_stall(self) -> None:
        now = self._now()
        if now - self._beat_at > STALLED_NS and self.is_leading:
            had_peer = self._beat_at - self.peer.heard_at < SECOND
            if had_peer or now - self._beat_at > _UNSEEN_START_NS:
                self._gate.hold()
                self._asked_at = now
                self._send_beat(asks=True)
                self._wakeup.set()

    def _look_for_answer(self) -> None:
        """If the peer has taken over, its first beat has already ended this."""
        self.link.catch_up()
        beat = self.peer.last
        has_answered = beat and beat.echo is not None and beat.echo >= self._asked_at
        if has_answered or self._now() - self._asked_at > _LONGEST_ASKING_NS:
            self._scheduler.send(self._gate.open())
            with self._scheduler.transaction():
                self._show.note_change()  # the card has had no plan meanwhile

    # Changing roles

    def _try_to_take_over(self, since: int) -> None:
        self.link.catch_up()
        if self._now() - since > _LONGEST_TAKEOVER_NS or self._may_take_over():
            self._take_over()

    def _may_take_over(self) -> bool:
        peer, mirror = self.peer.live, self.mirror
        is_calling = self.peer.last is None and self.link.problem is None
        if is_calling and self._now() - self._started_at < _FIRST_CALL_NS:
            return False
        if mirror.is_behind:
            mirror.hurry()
            return False
        if peer and (peer.leads or peer.term > self._term) and not self.peer.is_feeding:
            return False
        if peer and peer.leads:
            if not self._wants_show:
                self._wants_show = True
                self._send_beat()
            return False
        return True

    def _take_over(self) -> None:
        copied, is_planned = self.mirror.copied, self._wants_show and self.peer.leads is False
        self.mirror.stop()
        self._arming_since, self._wants_show, self.peer.is_feeding = None, False, False
        if copied or not self._term:
            self._term += 1
        self._armed_at, self._beat_at = time.time_ns(), self._now()
        if copied:
            self._outputs.dmx.raise_priority(self.peer.extra_priority + 1)
        self._peer_may_lead_at = self._now()
        missed = self._switchover.take_over(
            copied,
            lambda each: self._fires(each, is_planned),
            gap_from=self.peer.led_at,
            is_planned=is_planned,
        )
        self.peer.has_stopped = False
        self._send_beat()
        if not copied:
            log.info("the outputs are armed")
            return
        self.readiness.note_takeover(self._armed_at, is_planned=is_planned, missed=missed)
        if is_planned:
            self._say(f"{self.link.peer_name} has handed the show over")
        else:
            log.warning("took the show over from %s", self.link.peer_name)

    def _fires(self, trigger: Fired, is_planned: bool) -> bool:
        """A leader whose network cable is cut still sends MIDI, and cannot say so."""
        _, due, message = trigger
        if not (is_planned or self._settings.fires_missed) or self._now() - due > _LONGEST_GAP_NS:
            return False
        is_brief = self._now() - self.peer.led_at < _LONGEST_UNSURE_GAP_NS
        return self.peer.has_stopped or (is_brief and message[0] < midi.NOTE_OFF)

    def _stand_down(self, why: str, *, is_superseded: bool = False) -> None:
        self._look_for_stall()
        is_superseded |= self._gate.is_holding
        if not is_superseded:
            self._feed.flush()
        self._switchover.stand_down(is_superseded=is_superseded)
        self._offered_at, self.peer.extra_priority = None, self._outputs.dmx.extra_priority
        self._send_beat()
        self._wakeup.set()
        self._say(f"{why}; this daemon is now the spare")

    def _lower_priority(self) -> None:
        if self.peer.leads is not False:
            self._peer_may_lead_at = self._now()
        elif self._now() - self._peer_may_lead_at > _RAISED_NS:
            self._outputs.dmx.raise_priority(0)

    # The operator

    def _expects_show(self) -> bool:
        peer = self.peer.live
        return self._arming_since is not None or not (peer and peer.leads)

    def _refusal(self) -> str:
        name = self.link.peer_name
        cure = f"{name} has the show" if self.peer.leads else "/tsq/arm makes it lead"
        return f"this daemon is the spare; {cure}"

    def _tell_status(self) -> None:
        if not self.readiness.log_news():
            return
        with self._scheduler.transaction():
            self._show.note_change()
        for watcher in self.watchers:
            watcher()

    def _say(self, text: str) -> None:
        log.info("%s", text)
        self._history.note(text)
