"""Keeps the clips that the show will want loaded, and as their files now are."""

import math

import trio

from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.loading.clip_warnings import log_error
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model.errors import TsqError
from sequencer.show.show import Show
from sequencer.timeline.clip import ClipSpec

_LOOK_SECONDS = 1
_HOUSEKEEPING_NS = 200_000
_LOOKING_NS = 1_000_000


class Prefetcher:
    def __init__(self, clips: ClipCache, show: Show, scheduler: Scheduler) -> None:
        self._clips, self._show, self._scheduler = clips, show, scheduler
        self._wakeup, self._fetched = clips.work_wanted, Wakeup()
        self._said: dict[ClipSpec, str] = {}

    def wake(self) -> None:
        self._wakeup.set()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._watch_files)
            while True:
                await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS)
                wanted, now = self._show.wanted_clips(), trio.current_time()
                self._clips.keep_only(wanted)
                due = {spec: self._clips.due_at(spec) for spec in wanted}
                if spec := next((each for each in wanted if due[each] <= now), None):
                    await self._fetch(spec)
                else:
                    await self._wakeup.wait(min(due.values(), default=math.inf) - now)

    async def _fetch(self, spec: ClipSpec) -> None:
        """A file that is on a drive that is out may be there in a moment."""
        try:
            await self._clips.prefetch(spec)
            self._said.pop(spec, None)
        except TsqError as error:
            if self._said.get(spec) != str(error):
                self._said[spec] = str(error)
                log_error(error)
        await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS)
        with self._scheduler.transaction():
            self._show.note_change()
        self._fetched.set()

    async def _watch_files(self) -> None:
        self._fetched.set()
        while True:
            look_at = trio.current_time() + _LOOK_SECONDS
            while await self._fetched.wait(look_at - trio.current_time()):
                await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS)
                await self._clips.watch()
                if trio.current_time() >= look_at:
                    break
            await self._scheduler.wait_for_gap(_LOOKING_NS)
            await self._clips.look_for_changes()
