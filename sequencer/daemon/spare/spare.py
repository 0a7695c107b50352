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
from typing import Any

import trio

from sequencer.control.dispatcher import Dispatcher
from sequencer.control.reports.status import StatusReader
from sequencer.daemon.recovery import Recovery
from sequencer.daemon.spare.differences import Differences
from sequencer.daemon.spare.early_commands import EarlyCommands
from sequencer.daemon.spare.feed import Feed
from sequencer.daemon.spare.gate import Gate
from sequencer.daemon.spare.ledger import Ledger
from sequencer.daemon.spare.link import Link
from sequencer.daemon.spare.messages import Beat, Digests, Fired, Kept, Message, Snapshot, Triggers
from sequencer.daemon.spare.mirror import Mirror
from sequencer.daemon.spare.peer import BEAT_NS, STALLED_NS, Peer
from sequencer.daemon.spare.switchover import Switchover
from sequencer.daemon.state_store import StateStore
from sequencer.daemon.unattended import Unattended
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.wakeup import Wakeup
from sequencer.model import midi
from sequencer.model.errors import CommandError
from sequencer.model.position import SECOND
from sequencer.model.text import printable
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
        self.election_problem: str | None = None  # why this machine would not be elected
        self._engine, self._clips, self._store = engine, clips, store
        self._show, self._outputs, self._scheduler = engine.show, engine.outputs, engine.scheduler
        self._now, self._settings = engine.scheduler.now, settings.spare
        self._history, self._wakeup = unattended.history, Wakeup()
        self._peer, self._ledger = Peer(self._now), Ledger()
        listen = settings.control.listen or DEFAULT_LISTEN
        link = Link(settings.spare.peers, listen, self._scheduler, self._hear, self._hear_of_end)
        self.link, cache = link, store.path.with_suffix(".digests")
        self.mirror = Mirror(engine, clips, store, self._ledger, self._hear_of_copy)
        self.differences = Differences(self._scheduler, link, cache, self._wakeup.set)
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
        self._armed_at = self._calls_told = self._takeovers = 0
        self._started_at = self._beat_at = self._asked_at = self._peer_may_lead_at = self._now()
        self._arming_since: int | None = None
        self._offered_at: int | None = None
        self._wants_show = False
        self._is_fed = False  # a state has come on the present connection
        self._has_peer_stopped = False  # for certain, and it told of every trigger until then
        self._took_over: dict[str, Any] | None = None
        self._told: dict[str, Any] | None = None

    def join(self, dispatcher: Dispatcher, status: StatusReader) -> None:
        self._output_health = status.output_health
        self._early = EarlyCommands(self._engine, dispatcher, self._expects_show, self._refusal)

    def configure(self, settings: Settings) -> None:
        self._settings = settings.spare or self._settings

    # Readings

    @property
    def is_leading(self) -> bool:
        return self._outputs.armed

    @property
    def peer_leads(self) -> bool | None:
        """None while it is not heard."""
        return beat.leads if (beat := self._peer.present) else None

    @property
    def is_in_step(self) -> bool:
        """Whether one of the two leads, and the other plays along."""
        if (beat := self._peer.present) is None or beat.leads == self.is_leading:
            return False
        return beat.is_in_step if self.is_leading else self._plays_along

    def status(self) -> dict[str, Any]:
        peer, problem, leads = self.link.peer, self._problem(), self.peer_leads
        return {
            "role": _role(self.is_leading),
            "peer": peer.name if peer else None,
            "peer_role": None if leads is None else _role(leads),
            "ready": problem is None,
            "problem": problem,
            "differences": self.differences.found or [],
            "takeovers": self._takeovers,
            "took_over": self._took_over,
        }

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
        if not self.is_in_step:
            raise CommandError(f"the spare is not in step: {self._problem()}")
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
            if self.is_leading and (self.is_in_step or self._gate.is_holding):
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
            self._gate.has_successor = self.is_leading and self.is_in_step
            self._lower_priority()
            self._tell_status()
            is_waiting = self._arming_since is not None or self._gate.is_holding
            pause_ns = _LOOKING_NS if is_waiting else self._beat_at + BEAT_NS - self._now()
            await self._wakeup.wait((pause_ns + 1000) / SECOND)

    def _send_beat(self, *, asks: bool = False) -> None:
        if not asks:
            self._look_for_stall()
        now, heard, leads = self._now(), self._peer.last, self.is_leading
        is_offered = self._offered_at is not None and now - self._offered_at < SECOND
        self._beat_at = now
        self.link.send(
            Beat(
                sent=now,
                echo=heard.sent if heard else None,
                held=now - self._peer.heard_at,
                leads=leads,
                term=self._term,
                armed_at=self._armed_at,
                extra_priority=self._outputs.dmx.extra_priority,
                is_in_step=self._plays_along,
                problem=None if leads else self._own_problem(),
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
        offset = self._peer.offset
        match message:
            case Beat():
                self._hear_beat(message)
            case Digests(packed):
                self.differences.hear(packed)
            case Triggers(fired) if offset is not None:
                self._ledger.note_fired((name, due - offset, each) for name, due, each in fired)
            case Snapshot() if offset is not None and not self.is_leading:
                self._is_fed = True
                self.mirror.take(message, offset)
            case Kept(levels) if not self.is_leading:
                self._show.levels.restore(kept=levels)

    def _hear_beat(self, beat: Beat) -> None:
        before = self._peer.last
        self._peer.hear(beat)
        if beat.leads:
            self._has_peer_stopped = False
        elif before and before.leads:
            self._has_peer_stopped = self._is_fed
        if self.is_leading and beat.leads:
            if (beat.term, -beat.armed_at) > (self._term, -self._armed_at):
                self._stand_down(f"{self._peer_name} has taken over", is_superseded=True)
        elif self.is_leading and beat.wants_show:
            self._stand_down(f"{self._peer_name} is taking over")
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
        if self._peer.last and self._peer.last.leads:
            self._has_peer_stopped = self._is_fed and self.link.has_closed
        self._is_fed = False
        self._peer.forget()
        self.differences.hear(None)
        self._wakeup.set()

    # After a stall

    def _look_for_stall(self) -> None:
        now = self._now()
        if now - self._beat_at > STALLED_NS and self.is_leading:
            had_peer = self._beat_at - self._peer.heard_at < SECOND
            if had_peer or now - self._beat_at > _UNSEEN_START_NS:
                self._gate.hold()
                self._asked_at = now
                self._send_beat(asks=True)
                self._wakeup.set()

    def _look_for_answer(self) -> None:
        """If the peer has taken over, its first beat has already ended this."""
        self.link.catch_up()
        beat = self._peer.last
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
        peer, mirror = self._peer.live, self.mirror
        is_calling = self._peer.last is None and self.link.problem is None
        if is_calling and self._now() - self._started_at < _FIRST_CALL_NS:
            return False
        if mirror.is_behind:
            mirror.hurry()
            return False
        if peer and (peer.leads or peer.term > self._term) and not self._is_fed:
            return False
        if peer and peer.leads:
            if not self._wants_show:
                self._wants_show = True
                self._send_beat()
            return False
        return True

    def _take_over(self) -> None:
        copied, is_planned = self.mirror.copied, self._wants_show and self.peer_leads is False
        self.mirror.stop()
        self._arming_since, self._wants_show, self._is_fed = None, False, False
        if copied or not self._term:
            self._term += 1
        self._armed_at, self._beat_at = time.time_ns(), self._now()
        if copied:
            self._outputs.dmx.raise_priority(self._peer.extra_priority + 1)
        self._peer_may_lead_at = self._now()
        recovery = Recovery(self._engine, self._clips, self._store.library)
        missed = self._switchover.take_over(
            copied,
            recovery,
            lambda each: self._fires(each, is_planned),
            gap_from=self._peer.led_at,
            is_planned=is_planned,
        )
        self._has_peer_stopped = False
        self._send_beat()
        if not copied:
            log.info("the outputs are armed")
            return
        self._takeovers += 1
        self._took_over = {"at": self._armed_at / SECOND, "planned": is_planned, "missed": missed}
        if is_planned:
            self._say(f"{self._peer_name} has handed the show over")
        else:
            log.warning("took the show over from %s", self._peer_name)

    def _fires(self, trigger: Fired, is_planned: bool) -> bool:
        """A leader whose network cable is cut still sends MIDI, and cannot say so."""
        _, due, message = trigger
        if not (is_planned or self._settings.fires_missed) or self._now() - due > _LONGEST_GAP_NS:
            return False
        is_brief = self._now() - self._peer.led_at < _LONGEST_UNSURE_GAP_NS
        return self._has_peer_stopped or (is_brief and message[0] < midi.NOTE_OFF)

    def _stand_down(self, why: str, *, is_superseded: bool = False) -> None:
        self._look_for_stall()
        is_superseded |= self._gate.is_holding
        if not is_superseded:
            self._feed.flush()
        self._switchover.stand_down(is_superseded=is_superseded)
        self._offered_at, self._peer.extra_priority = None, self._outputs.dmx.extra_priority
        self._send_beat()
        self._wakeup.set()
        self._say(f"{why}; this daemon is now the spare")

    def _lower_priority(self) -> None:
        if self.peer_leads is not False:
            self._peer_may_lead_at = self._now()
        elif self._now() - self._peer_may_lead_at > _RAISED_NS:
            self._outputs.dmx.raise_priority(0)

    # The status

    @property
    def _peer_name(self) -> str:
        return self.link.peer.name if self.link.peer else "the peer"

    @property
    def _plays_along(self) -> bool:
        return bool(self._is_fed and self.mirror.copied and not self.mirror.problem)

    def _own_problem(self) -> str | None:
        if self.election_problem:
            return f"on the spare, {self.election_problem}"
        if not self._plays_along:
            return self.mirror.problem or "it is still loading the show"
        # Other problems show only in sending, so the spare could never tell that they are over.
        troubled = (each for each in self._output_health() if not each["connected"])
        return next((f"its output {it['name']} is not connected"[:500] for it in troubled), None)

    def _problem(self) -> str | None:
        if self.election_problem:
            return f"on this machine, {self.election_problem}"
        if (beat := self._peer.present) is None:
            return self.link.problem or f"{self._peer_name} does not answer"
        if beat.leads == self.is_leading:
            return "both daemons are armed" if beat.leads else "neither daemon is armed"
        differences = self.differences
        if differences.found:
            return "the two shows differ"
        if problem := beat.problem if self.is_leading else self._own_problem():
            return problem
        if differences.found is None:
            return differences.problem or "the two shows are being compared"
        return None

    def _expects_show(self) -> bool:
        peer = self._peer.live
        return self._arming_since is not None or not (peer and peer.leads)

    def _refusal(self) -> str:
        cure = f"{self._peer_name} has the show" if self.peer_leads else "/tsq/arm makes it lead"
        return f"this daemon is the spare; {cure}"

    def _tell_status(self) -> None:
        if (status := self.status()) == self._told:
            return
        told, self._told = self._told or {}, status
        has_led = told.get("role") == status["role"] == "leader"
        if status["differences"] not in ([], told.get("differences")):
            listed = printable(", ".join(status["differences"]))
            log.warning("the two shows differ in %s", listed, extra={"cause": "spare"})
        elif has_led and told["ready"] and not status["ready"]:
            log.warning("the spare is not ready: %s", status["problem"], extra={"cause": "spare"})
        elif status["ready"] and not told.get("ready"):
            log.info("the spare is ready", extra={"ends": "spare"})
        with self._scheduler.transaction():
            self._show.note_change()
        for watcher in self.watchers:
            watcher()

    def _say(self, text: str) -> None:
        log.info("%s", text)
        self._history.note(text)


def _role(leads: bool) -> str:
    return "leader" if leads else "spare"
