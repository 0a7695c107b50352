"""Keeps the state file and the bookmark current."""

import logging
import os
import random
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec
import trio

from devices.background import off_loop
from sequencer.daemon.bookmark import Bookmark
from sequencer.daemon.saved_state import VERSION, SavedState, read_state
from sequencer.files import write_atomically
from sequencer.model.errors import TsqError
from sequencer.model.position import SECOND
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.playback.transport import State
from sequencer.show.show import Show

log = logging.getLogger(__name__)

# After the power was off for longer than this, it is another day's show.
LONGEST_OUTAGE_NS = 3600 * SECOND

_BOOKMARK_SECONDS = 0.1
_PLAYING_SAVE_SECONDS = 2
_LEAST_SECONDS_BETWEEN_SAVES = 0.05
_SAVING_NS = 500_000


class StateStore:
    def __init__(self, path: Path, library: Path) -> None:
        self.library = library
        self._path = path
        self._bookmark = Bookmark(path)
        self._run = random.getrandbits(53)
        self._changed = trio.Event()
        self._disk = threading.Lock()
        self._forgotten = False
        self._trouble = ""
        self._marked_change = -1

    @property
    def _library_name(self) -> str:
        return os.fsencode(self.library).decode(errors="backslashreplace")

    def interrupted_show(self) -> SavedState | None:
        """What an earlier daemon left, if it did not end in good order."""
        saved = read_state(self._path)
        if saved is None or saved.library != self._library_name:
            return None
        if (marked := self._bookmark.read()) and marked.run == saved.run:
            return marked
        return saved if time.time_ns() - saved.unix_ns <= LONGEST_OUTAGE_NS else None

    def forget(self) -> None:
        """Have the next start begin at the top of the show."""
        with self._disk, suppress(OSError):
            self._forgotten = True
            self._bookmark.remove()
            self._path.unlink()

    async def run(self, show: Show) -> None:
        show.watchers.append(lambda: self._changed.set())
        show.scheduler.on_sent = partial(self._mark, show)
        show.on_commanded = partial(self._mark_change, show)
        while True:
            self._changed = trio.Event()
            await show.scheduler.wait_for_gap(_SAVING_NS)
            with show.transaction():  # which brings the cue list up to date
                state = self._state_of(show)
                self._write_bookmark(state)
            await self._save(msgspec.json.encode(state))
            await trio.sleep(_LEAST_SECONDS_BETWEEN_SAVES)
            await self._wait_until_stale(show)

    async def _wait_until_stale(self, show: Show) -> None:
        if show.transport.state is not State.PLAYING:
            await self._changed.wait()
        for _ in range(round(_PLAYING_SAVE_SECONDS / _BOOKMARK_SECONDS)):
            with trio.move_on_after(_BOOKMARK_SECONDS):
                await self._changed.wait()
                return
            self._mark(show)

    def _mark(self, show: Show) -> None:
        transport = show.transport
        if transport.changes == self._marked_change:  # or the place may be in another cue
            place = transport.unplayed_from(show.scheduler.timer.now())
            self._bookmark.write_place(transport.changes, time.time_ns(), place)

    def _mark_change(self, show: Show) -> None:
        if show.transport.changes != self._marked_change:
            self._write_bookmark(self._state_of(show))

    def _write_bookmark(self, state: SavedState) -> None:
        self._bookmark.write_state(state)
        self._marked_change = state.change

    def _state_of(self, show: Show) -> SavedState:
        transport, cues, now = show.transport, show.cues, show.scheduler.timer.now()
        own = transport.clip.name if transport.clip else None
        rate, armed = transport.playhead.rate, show.scheduler.armed
        return SavedState(
            version=VERSION,
            library=self._library_name,
            run=self._run,
            change=transport.changes,
            unix_ns=time.time_ns(),
            state=transport.state,
            file=own,
            cue=cues.running.label if cues.running else None,
            standby=cues.standby.label if cues.standby else None,
            position_ns=transport.unplayed_from(now),
            wait_ns=transport.wait_left(now),
            rate=1.0 if show.sync.is_led else min(max(rate, SLOWEST_RATE), FASTEST_RATE),
            loop=transport.lasting_loop,
            muted=tuple(sorted(transport.mixer.muted)),
            soloed=tuple(sorted(transport.mixer.soloed)),
            armed=None if armed == show.sync.armed_at_start else armed,
            follows=show.sync.follows,
        )

    async def _save(self, data: bytes) -> None:
        def write() -> None:
            with self._disk:
                if not self._forgotten:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                    write_atomically(self._path, data)

        trouble = ""
        try:
            await off_loop(write)
        except (OSError, TsqError) as error:
            trouble = str(error)
            if trouble != self._trouble:
                log.warning("the show would not come back after a crash: %s", error)
        self._trouble = trouble
