"""The spare's side of the mirror: it takes the leader's state, and plays along in silence.

Each state replaces the whole show, by way of a recovery. Between states the spare plays by itself,
so it goes on through loops, waits and later cues when the leader has died.
"""

import logging
from collections.abc import Callable

import msgspec
import trio
from msgspec.structs import replace

from sequencer.daemon import saved_state
from sequencer.daemon.recovery import Recovery
from sequencer.daemon.saved_state import SavedState
from sequencer.daemon.spare.ledger import Ledger
from sequencer.daemon.spare.messages import Snapshot
from sequencer.daemon.state_store import StateStore
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.wakeup import Wakeup
from sequencer.playback.playhead import Playhead

log = logging.getLogger(__name__)

_REST_SECONDS = 0.05  # between two states, so that a fader does not take the whole processor


class Mirror:
    """`on_change` is called after each state."""

    def __init__(
        self,
        engine: Engine,
        clips: ClipCache,
        store: StateStore,
        ledger: Ledger,
        on_change: Callable[[], None],
    ) -> None:
        self.copied: tuple[Snapshot, SavedState] | None = None  # what the show was last made of
        self.problem: str | None = None  # with the last state
        self.is_copying = False
        self._engine, self._clips, self._store = engine, clips, store
        self._ledger, self._on_change = ledger, on_change
        self._coming: tuple[Snapshot, int] | None = None
        self._arrived, self._hurry = Wakeup(), Wakeup()
        self._copying = trio.CancelScope()

    @property
    def is_behind(self) -> bool:
        return self.is_copying or self._coming is not None

    def take(self, snapshot: Snapshot, offset: int) -> None:
        """`offset` is the peer's time less ours."""
        self._coming = snapshot, offset
        self._arrived.set()

    def hurry(self) -> None:
        self._hurry.set()

    def stop(self) -> None:
        """The show is this daemon's own from now on."""
        self._copying.cancel()
        self._coming, self.copied, self.problem, self.is_copying = None, None, None, False

    async def run(self) -> None:
        while True:
            await self._arrived.wait()
            if coming := self._coming:
                self._coming = None
                with trio.CancelScope() as self._copying:
                    await self._copy(*coming)
                self._on_change()
                await self._hurry.wait(_REST_SECONDS)

    async def _copy(self, snapshot: Snapshot, offset: int) -> None:
        try:
            state = saved_state.decode(snapshot.state, msgspec.msgpack.decode)
        except (ValueError, msgspec.DecodeError, RecursionError) as error:
            self._note_problem(f"the leader's state was refused: {error}")
            return
        faults: list[str] = []
        recovery = Recovery(self._engine, self._clips, self._store.library, faults.append)
        playheads = {
            layer: Playhead(each.clock - offset, each.position, each.rate)
            for layer, each in snapshot.anchors.items()
        }
        self.is_copying = True
        try:
            # The leader's playhead already has in it whatever the leader follows.
            silent = replace(state, armed=False, follows=False)
            saved_at = snapshot.clock - offset
            await recovery.play_along(silent, saved_at, playheads, self._ledger.start_again)
            self.copied = snapshot, state
        except Exception as error:  # the next state may well be sound
            faults.append(f"the leader's state was refused: {error!r}")
        finally:
            self.is_copying = False
        with self._engine.scheduler.transaction():
            self._engine.show.note_change()
        self._note_problem(faults[0] if faults else None)

    def _note_problem(self, problem: str | None) -> None:
        problem = problem and problem[:500]
        if problem and problem != self.problem:
            log.error("the spare is not in step: %s", problem, extra={"cause": "mirror"})
        elif self.problem and not problem:
            log.info("the spare is in step again", extra={"ends": "mirror"})
        self.problem = problem
