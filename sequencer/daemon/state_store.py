"""Keeps the state file and the bookmark current."""

import logging
import os
import random
import time
from collections.abc import Callable
from pathlib import Path

import msgspec
import trio

from sequencer.daemon.bookmark import Bookmark
from sequencer.daemon.kept_levels import KeptLevels
from sequencer.daemon.saved_state import VERSION, SavedState, read_state
from sequencer.daemon.saving import show_fields, waiting_triggers
from sequencer.daemon.stored_file import StoredFile
from sequencer.engine.engine import Engine
from sequencer.engine.wakeup import Wakeup
from sequencer.model.position import SECOND
from sequencer.playback.transport import State
from sequencer.show.levels import Levels

log = logging.getLogger(__name__)

# After the power was off for longer than this, it is another day's show.
LONGEST_OUTAGE_NS = 3600 * SECOND

_BOOKMARK_SECONDS = 0.1
_PLAYING_SAVE_SECONDS = 2
_RESTING_SAVE_SECONDS = 60  # so that the age of the file is that of the outage
# The pause after a save grows while changes keep coming, or a fader would wear out a memory card.
_SHORTEST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 0.8
_SAVING_NS = 500_000


class StateStore:
    def __init__(self, path: Path, library: Path, *, armed_at_start: bool = True) -> None:
        self.library = library
        self.path = path
        self._bookmark = Bookmark(path)
        self._run = random.getrandbits(53)
        self._changed = Wakeup()
        self._file = StoredFile(path, "the show would not come back after a crash")
        self._change = self._trigger_changes = 0
        self._armed_at_start = armed_at_start
        self.latest: SavedState | None = None  # as of the last news, unless that was a fader
        self._engine: Engine | None = None
        self._now: Callable[[], int]
        self._unplayed_from: Callable[[int], list[int]]

    @property
    def _library_name(self) -> str:
        return os.fsencode(self.library).decode(errors="backslashreplace")

    def kept_levels(self, levels: Levels) -> KeptLevels:
        return KeptLevels(self.path, self._library_name, levels)

    def interrupted_show(self) -> SavedState | None:
        """What an earlier daemon left, if it did not end in good order."""
        saved = read_state(self.path)
        if saved is None:
            return None
        if saved.library != self._library_name:
            log.warning("the last run did not end in good order, but it had another library")
            return None
        if (marked := self._bookmark.read()) and marked.run == saved.run:
            return marked
        if (outage_ns := time.time_ns() - saved.unix_ns) <= LONGEST_OUTAGE_NS:
            return saved
        log.warning(
            "the last run was cut off %.1f hours ago, as by a power cut, %s. "
            "That is over an hour, so the show starts at the top",
            outage_ns / (3600 * SECOND),
            f"in cue {saved.cue}" if saved.cue else "with no cue running",
        )
        return None

    def forget(self) -> None:
        """Have the next start begin at the top of the show."""
        self._bookmark.remove()
        self._file.close(None)

    def hear(self, *, news: bool) -> None:
        """Call whenever anything has been sent or changed."""
        if (engine := self._engine) is None:  # the show is still being recovered
            return
        if news:
            self._change += 1
            self.latest = self.state_of(engine)
            self._bookmark.write_state(self.latest)
            self._changed.set()
        else:
            places = self._unplayed_from(self._now())
            self._bookmark.write_places(self._change, time.time_ns(), places)
            if engine.mixer.delays.trigger_changes != self._trigger_changes:
                self._trigger_changes = engine.mixer.delays.trigger_changes
                self._bookmark.write_triggers(self._change, waiting_triggers(engine))

    def hear_fader_move(self) -> None:
        """The rest of the state is as it was, and reading it costs more than the move."""
        if self._engine:
            self.hear(news=False)
            self.latest = None
            self._bookmark.write_faders(self._engine.show.levels.moved)
            self._changed.set()

    async def run(self, engine: Engine) -> None:
        scheduler, show = engine.scheduler, engine.show
        self._engine, self._now, self._unplayed_from = engine, scheduler.now, show.unplayed_from
        pause = _SHORTEST_PAUSE_SECONDS
        while True:
            await scheduler.wait_for_gap(_SAVING_NS)
            self._bookmark.write_state(state := self.state_of(engine))
            await self._file.save(msgspec.json.encode(state))
            await trio.sleep(pause)
            if await self._changed.wait(0):
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            else:
                pause = _SHORTEST_PAUSE_SECONDS
                await self._wait_until_stale(state)

    async def _wait_until_stale(self, saved: SavedState) -> None:
        is_playing = any(each.state is State.PLAYING for each in (saved, *saved.layers))
        if not is_playing and all(each.is_paused for each in saved.waits):
            await self._changed.wait(_RESTING_SAVE_SECONDS)
            return
        for _ in range(round(_PLAYING_SAVE_SECONDS / _BOOKMARK_SECONDS)):
            if await self._changed.wait(_BOOKMARK_SECONDS):
                return
            self.hear(news=False)

    def state_of(self, engine: Engine) -> SavedState:
        armed = engine.outputs.armed
        return SavedState(
            version=VERSION,
            library=self._library_name,
            run=self._run,
            change=self._change,
            unix_ns=time.time_ns(),
            armed=None if armed == self._armed_at_start else armed,
            **show_fields(engine),
        )
