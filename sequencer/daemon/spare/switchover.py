"""What happens to the show and its outputs when a daemon takes over or stands down."""

import logging
from collections.abc import Callable

import trio

from sequencer.daemon.saved_state import SavedState
from sequencer.daemon.schedule_memory import Remembered
from sequencer.daemon.spare.gate import Gate
from sequencer.daemon.spare.ledger import Ledger
from sequencer.daemon.spare.messages import Fired, Snapshot
from sequencer.daemon.unattended import Unattended
from sequencer.engine.engine import Engine
from sequencer.engine.wakeup import Wakeup
from sequencer.model import midi, osc
from sequencer.model.text import counted, printable
from sequencer.playback.cable import is_release
from sequencer.timeline.routing import Medium

log = logging.getLogger(__name__)

_MOST_NAMED = 8


class Switchover:
    def __init__(self, engine: Engine, unattended: Unattended, gate: Gate, ledger: Ledger) -> None:
        self._show, self._mixer, self._outputs = engine.show, engine.mixer, engine.outputs
        self._following, self._transaction = engine.following, engine.scheduler.transaction
        self._unattended, self._gate, self._ledger = unattended, gate, ledger
        self._of_peer: Remembered | None = None
        self._scheduling, self._armed = trio.CancelScope(), Wakeup()

    def remembered(self) -> Remembered:
        """By the schedule, which has not yet heard of a takeover at its very instant."""
        return self._of_peer or self._unattended.schedule.remembered()

    def take_over(
        self,
        copied: tuple[Snapshot, SavedState] | None,
        fires: Callable[[Fired], bool],
        *,
        gap_from: int,
        is_planned: bool,
    ) -> int:
        """Return how many triggers fell in the gap. `fires` says whether one is to fire now."""
        show = self._show
        with self._transaction():  # so that the ledger has all that is due by now
            show.leaders.stop()
        with self._transaction() as now:
            if copied:  # cues that were ending or fading out have not been loaded
                for levels in (copied[1].held_levels, *(look.levels for look in copied[1].looks)):
                    self._mixer.owe_offs(levels)
            self._outputs.take_over(now, hushes=not is_planned)
            if copied:
                snapshot, state = copied
                self._of_peer = snapshot.schedule
                if snapshot.is_following and self._following.source:
                    self._following.follow(keeps_count=True)
                if state.is_overruled:
                    self._following.stay_overruled(now)
                elif snapshot.is_leader_running:
                    self._following.take_over(now)
            show.leaders.start(now)
            missed = list(filter(self._is_sendable, self._ledger.take_missed(gap_from)))
            fired = [each for each in missed if fires(each)]
            for name, _, message in fired:
                show.sends.play_now(name, message)
            self._unattended.plays.take_up("the takeover")
        self._armed.set()
        _log_missed(fired, "fired late")
        _log_missed([each for each in missed if each not in fired], "did not fire")
        return len(missed)

    def stand_down(self, *, is_superseded: bool) -> None:
        """If the peer is playing already, or may be, nothing leaves but the ends of notes."""
        self._scheduling.cancel()
        self._outputs.dmx.fall_silent()
        if is_superseded:
            self._gate.hold()
        with self._transaction() as now:
            self._show.leaders.stop()
            self._outputs.disarm(now)
        for due, target, message in {each[1:]: each for each in self._gate.open()}.values():
            if self._mixer.destinations[target].medium is Medium.MIDI and is_release(message):
                self._outputs.devices[target].send(message, due)
        self._unattended.plays.end("left to the spare")

    async def run(self) -> None:
        """The schedule runs only on the leader."""
        while True:
            await self._armed.wait()
            if self._outputs.armed:
                of_peer, self._of_peer = self._of_peer, None
                with trio.CancelScope() as self._scheduling:
                    await self._unattended.schedule.run(of_peer)

    def _is_sendable(self, trigger: Fired) -> bool:
        """A reload may have removed its output."""
        name, _, message = trigger
        return self._mixer.accepts(name, message)


def _log_missed(triggers: list[Fired], fate: str) -> None:
    if triggers:
        names = [_name_of(each) for each in triggers[:_MOST_NAMED]]
        listed = ", ".join([*names, *["and more"] * (len(triggers) > _MOST_NAMED)])
        count = counted(len(triggers), "trigger")
        log.warning("%s fell in the gap of the takeover, and %s: %s", count, fate, listed)


def _name_of(trigger: Fired) -> str:
    output, _, message = trigger
    if message[0] >= midi.NOTE_OFF:
        return f"{message[:16].hex(' ')} to {output}"
    addresses = " ".join(map(osc.address_of, osc.raw_messages_in(message)))
    return f"{printable(addresses[:80])} to {output}"
