"""Has what is slow made in the background, for the clips that the show will want.

It has a process of its own, so that no load waits behind it. That runs only while there is work.
"""

import logging

from sequencer.compiler.load_clip import draw_waveforms
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.loading.clip_warnings import log_error
from sequencer.engine.loading.loader import Loader
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model.errors import TsqError
from sequencer.show.show import Show
from sequencer.timeline.clip import Clip
from sequencer.timeline.columns import Overview

log = logging.getLogger(__name__)

_HOUSEKEEPING_NS = 200_000


class Preparer:
    def __init__(self, clips: ClipCache, show: Show, scheduler: Scheduler) -> None:
        self._clips, self._show, self._scheduler = clips, show, scheduler
        self._wakeup = Wakeup()
        self._worker = Loader(in_background=True)
        self._worker.wait_for_gap = scheduler.wait_for_gap

    def wake(self) -> None:
        self._wakeup.set()

    async def run(self, draws: bool) -> None:
        """`draws`: whether a console can connect, to see waveforms."""
        with self._worker:
            while True:
                await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS)
                undrawn = (each for each in self._wanted() if each.prepared.lacks_waveforms)
                if draws and (clip := next(undrawn, None)):
                    await self._draw(clip)
                else:
                    self._worker.kill_worker()
                    await self._wakeup.wait()

    def _wanted(self) -> list[Clip]:
        """What is playing comes first. It may be older than the cache's clip of the same files."""
        now = self._scheduler.now()
        playing = [layer.status(now).clip for layer in self._show.layers()]
        coming = map(self._clips.peek, self._show.wanted_clips())
        return [each for each in dict.fromkeys((*playing, *coming)) if each and each.sounds]

    async def _draw(self, clip: Clip) -> None:
        flat = Overview(clip.overview.json[:], clip.overview.checksum)
        try:
            made = await self._worker.call(clip.name, draw_waveforms, flat, clip.sounds)
        except TsqError as error:
            log_error(error)
        else:
            clip.prepared.overview, warnings = made
            for warning in warnings:
                log.warning("%s", warning)
        clip.prepared.lacks_waveforms = False
