"""The leader's side of the mirror: what it sends, and when."""

import time
from collections.abc import Callable

import msgspec

from sequencer.daemon.saved_state import SavedState
from sequencer.daemon.schedule_memory import Remembered
from sequencer.daemon.spare import messages
from sequencer.daemon.spare.link import Link
from sequencer.daemon.spare.messages import Anchor, Fired, Kept, Snapshot, Triggers
from sequencer.daemon.state_store import StateStore
from sequencer.engine.engine import Engine
from sequencer.model.position import SECOND
from sequencer.playback.transport import State
from sequencer.show.levels import Level

# A change is sent at once, unless it follows another this closely; then it goes with the next beat.
_SHORTEST_PAUSE_NS = 5_000_000
# Without a change it is sent again all the same, since the two machines drift apart.
_PLAYING_REPEAT_NS = SECOND
_RESTING_REPEAT_NS = 10 * SECOND


class Feed:
    """`term` and `schedule` give what they are now."""

    def __init__(
        self,
        engine: Engine,
        store: StateStore,
        link: Link,
        term: Callable[[], int],
        schedule: Callable[[], Remembered],
    ) -> None:
        self._engine, self._now, self._store, self._link = engine, engine.scheduler.now, store, link
        self._term, self._schedule = term, schedule
        self._has_changed, self._sent_at = True, self._now() - _RESTING_REPEAT_NS
        self._kept: tuple[Level, ...] | None = None
        self._call: int | None = None  # which of the peer's connections is being fed

    @property
    def _is_open(self) -> bool:
        return self._call == self._link.calls_taken and self._link.is_clear

    def switch(self, *, on: bool) -> None:
        """Switch it on only just after a beat from which the peer can tell this clock."""
        call = self._link.calls_taken if on else None
        if call != self._call:
            self._call, self._has_changed, self._kept = call, True, None

    def note_change(self) -> None:
        self._has_changed = True

    def hear_news(self) -> None:
        """Call straight after the store has heard it."""
        self._has_changed = True
        if self._now() - self._sent_at >= _SHORTEST_PAUSE_NS and self._is_open:
            self._send(self._store.latest)

    def announce(self, triggers: list[Fired]) -> None:
        self.flush()
        self._link.send(Triggers(triggers))

    def flush(self) -> None:
        if self._has_changed and self._is_open:
            self._send()

    def is_due(self) -> bool:
        show = self._engine.show
        is_running = show.acting.waits or any(not each.is_stopped for each in show.layers())
        repeat_ns = _PLAYING_REPEAT_NS if is_running else _RESTING_REPEAT_NS
        self._has_changed |= self._now() - self._sent_at >= repeat_ns
        return self._has_changed and self._is_open

    def _send(self, state: SavedState | None = None) -> None:
        engine, now = self._engine, self._now()
        show, following = engine.show, engine.following
        state = state or self._store.state_of(engine)
        is_following = following.source is not None and following.follows
        anchors = {}
        for layer in show.layers():
            if layer.transport.state is State.PLAYING:
                head = layer.transport.playhead
                clock = max(now, head.clock)
                rate = head.rate if is_following and layer is show.main else 0.0
                anchors[layer.name] = Anchor(clock, head.position_at(clock), rate)
        if show.levels.kept is not self._kept:
            self._kept = show.levels.kept
            self._link.send(Kept(self._kept))
        snapshot = Snapshot(
            clock=self._now() - (time.time_ns() - state.unix_ns),
            term=self._term(),
            state=msgspec.Raw(messages.encode(state)),
            anchors=anchors,
            is_following=is_following,
            is_leader_running=following.is_leader_running,
            schedule=self._schedule(),
        )
        self._link.send(snapshot)
        self._has_changed, self._sent_at = False, now
