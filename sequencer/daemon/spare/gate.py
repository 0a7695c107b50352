"""The last thing before the outputs of a daemon that has a peer.

Its rules:

1. A spare lets nothing through, and notes the triggers.
2. A leader tells its peer of a trigger before it sends it, and before that of any command that led
   to it. If it dies in between, the trigger is lost; but it can never fire twice.
3. A leader that has been held up for so long that the peer may have taken over holds everything
   back, until it knows.
"""

from collections.abc import Callable, Sequence

import trio

from sequencer.daemon.spare.ledger import Ledger
from sequencer.daemon.spare.messages import Fired
from sequencer.engine.engine import Engine
from sequencer.playback.outbox import Outgoing


class Gate:
    """`look_for_stall` may call `hold`. `announce` tells the peer of triggers."""

    def __init__(
        self,
        engine: Engine,
        ledger: Ledger,
        look_for_stall: Callable[[], None],
        note_change: Callable[[], None],
        announce: Callable[[list[Fired]], None],
    ) -> None:
        self.note_change = note_change
        self.has_successor = False
        self._held: list[Outgoing] | None = None
        self._mixer, self._outputs, self._scheduler = engine.mixer, engine.outputs, engine.scheduler
        self._ledger, self._look_for_stall, self._announce = ledger, look_for_stall, announce
        self._held_for, self._opened = self._mixer.outputs, trio.Event()

    @property
    def is_holding(self) -> bool:
        return self._held is not None

    def is_unsure(self) -> bool:
        self._look_for_stall()
        return self.is_holding

    def let_through(self, messages: Sequence[Outgoing]) -> Sequence[Outgoing]:
        if not messages:
            return messages
        outputs = self._mixer.outputs
        if not self._outputs.armed:
            played = (each for each in messages if outputs[each[1]].is_trigger(each[2]))
            self._ledger.note_played(map(self._named, played))
            return ()
        self._look_for_stall()
        if self._held is not None:
            self._held += messages
            return ()
        if triggers := [each for each in messages if outputs[each[1]].is_trigger(each[2])]:
            # The last leader's clock may have been a little ahead of this one.
            if doubled := [each for each in triggers if self._ledger.strike_off(self._named(each))]:
                messages = [each for each in messages if each not in doubled]
            now = self._scheduler.now()  # after a stall they leave long after they were due
            self._announce([self._named((max(due, now), to, it)) for due, to, it in triggers])
        return messages

    async def wait_for_gap(self, work_ns: int) -> None:
        """For the DMX outputs, which send by themselves."""
        await self._scheduler.wait_for_gap(work_ns)
        while self.is_unsure():
            await self._opened.wait()

    def hold(self) -> None:
        if self._held is None:
            self._held, self._held_for, self._opened = [], self._mixer.outputs, trio.Event()

    def open(self) -> list[Outgoing]:
        """Return what was held. A reload may have renumbered the outputs, and then it is lost."""
        held, self._held = self._held or [], None
        self._opened.set()
        return held if self._held_for is self._mixer.outputs else []

    def _named(self, outgoing: Outgoing) -> Fired:
        due, target, message = outgoing
        return self._mixer.destinations[target].name, due, bytes(message)
