"""Has what is slow made in the background, by a process that runs only while there is work.

In this order, and a job gives way as soon as there is one of the first kind:

1. The stems of the clips that are playing or wanted, in their key and for their speed.
2. The waveforms of those clips.
3. The stems of the rest of the set list, as far as the cache can hold them.
"""

import logging
import math
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import trio

from sequencer.compiler.load_clip import draw_waveforms, stretch_sound
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.loading.clip_warnings import log_error
from sequencer.engine.loading.loader import Loader
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model.errors import TsqError
from sequencer.show.cues import MAIN_LAYER, Cue
from sequencer.show.show import Show
from sequencer.timeline.clip import Clip, Prepared
from sequencer.timeline.columns import Overview
from sequencer.timeline.pitch import stretch_of
from sequencer.timeline.sounds import MOST_CACHE_BYTES, Sound

log = logging.getLogger(__name__)

_HOUSEKEEPING_NS = 200_000
_LISTING_NS_A_CUE = 100
_SETTLING_SECONDS = 0.3  # a fader that sets the rate must not start a process at each step
_RETRY_SECONDS = 30
# With more, the last songs would push the first out of the cache.
_MOST_BYTES_AHEAD = MOST_CACHE_BYTES * 3 // 4

_Need = tuple[Clip, float]  # and the speed at which its pitch is to be kept


class _Failure(NamedTuple):
    retry_at: float
    progress: dict[str, Any]


class Preparer:
    def __init__(self, clips: ClipCache, show: Show, scheduler: Scheduler) -> None:
        self.go_resets_rate = False  # as the settings say
        self._clips, self._show, self._scheduler = clips, show, scheduler
        self._wakeup = Wakeup()
        self._worker = Loader(in_background=True)
        self._worker.wait_for_gap = scheduler.wait_for_gap
        self._failures = WeakKeyDictionary[Prepared, _Failure]()
        self._listed: tuple[Cue, ...] = ()
        self._ahead, self._bytes_ahead = deque[Cue](), 0
        self._progress: dict[str, Any] | None = None

    def progress(self) -> dict[str, Any] | None:
        """Of the stems that are being made, or that could not be, for the status."""
        for clip, speed in self._wanted() if self._failures else ():
            if clip.prepared.speed != speed and (failure := self._failures.get(clip.prepared)):
                return failure.progress
        return self._progress

    def wake(self) -> None:
        self._wakeup.set()

    async def run(self, draws: bool) -> None:
        """`draws`: whether a console can connect, to see waveforms."""
        with self._worker:
            while True:
                await self._list_cues()
                need = self._first_need()
                if job := self._job(need, draws=draws):
                    await self._do(job, need)
                else:
                    self._worker.kill_worker()
                    await self._wakeup.wait(_RETRY_SECONDS if self._failures else math.inf)

    async def _list_cues(self) -> None:
        is_new = self._show.cues.all is not self._listed
        listing_ns = _LISTING_NS_A_CUE * len(self._show.cues.all) if is_new else 0
        await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS + listing_ns)
        if self._show.cues.all is not self._listed:
            self._listed, self._bytes_ahead = self._show.cues.all, 0
            self._ahead = deque(cue for cue in self._listed if cue.spec.key or cue.spec.keep_pitch)

    def _wanted(self) -> Iterator[_Need]:
        """What is playing comes first. A leader's changes of speed cannot be known ahead."""
        show, now = self._show, self._scheduler.now()
        statuses = [layer.status(now) for layer in show.layers()]
        main_rate, resets = 1.0 if show.main.is_led else statuses[0].rate, self.go_resets_rate
        rehearsed = show.clips_at_main_speed(go_resets_rate=resets) if main_rate != 1 else set()
        users = [(each.clip, each.layer == MAIN_LAYER) for each in statuses]
        users += [(self._clips.peek(spec), spec in rehearsed) for spec in show.wanted_clips()]
        seen = set()
        for clip, is_rehearsed in users:
            if clip and clip.sounds and clip not in seen:
                seen.add(clip)
                speed = clip.rate * (main_rate if is_rehearsed else 1)
                yield clip, speed if clip.spec.keep_pitch else 1

    def _first_need(self) -> _Need | None:
        for clip, speed in self._wanted():
            failure = self._failures.get(clip.prepared)
            is_due = not failure or trio.current_time() >= failure.retry_at
            if clip.prepared.speed != speed and is_due:
                return clip, speed
        return None

    def _job(self, need: _Need | None, *, draws: bool) -> Callable[[], Awaitable[None]] | None:
        if need:
            return partial(self._stretch, *need)
        for clip, _ in self._wanted() if draws else ():
            if clip.prepared.lacks_waveforms:
                return partial(self._draw, clip)
        if self._ahead and self._bytes_ahead < _MOST_BYTES_AHEAD:
            return self._stretch_ahead
        return None

    async def _do(self, job: Callable[[], Awaitable[None]], need: _Need | None) -> None:
        """Until it is done, or something else is needed first."""

        async def work() -> None:
            await job()
            nursery.cancel_scope.cancel()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(work)
            while self._first_need() == need:
                await self._wakeup.wait()
                await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS)
            nursery.cancel_scope.cancel()
        if self._progress:
            self._progress = None
            await self._tell_change()  # and so the card is sent the new stems

    async def _stretch(self, clip: Clip, speed: float) -> None:
        try:
            sounds, _ = await self._stretched(clip, speed)
        except TsqError as error:
            if clip.prepared not in self._failures:
                log_error(error)
            progress = (self._progress or {}) | {"problem": str(error)}
            self._failures[clip.prepared] = _Failure(trio.current_time() + _RETRY_SECONDS, progress)
        else:
            clip.prepared.sounds, clip.prepared.speed = sounds, speed
            self._failures.pop(clip.prepared, None)

    async def _stretch_ahead(self) -> None:
        try:
            clip = await self._worker.load(self._ahead[0].spec, self._clips.routing)
            speed = clip.rate if clip.spec.keep_pitch else 1
            self._bytes_ahead += (await self._stretched(clip, speed))[1]
        except TsqError as error:
            log_error(error)
        self._ahead.popleft()

    async def _stretched(self, clip: Clip, speed: float) -> tuple[tuple[Sound, ...], int]:
        """All of its sounds, and the bytes that they take in the cache."""
        sounds, size = list(clip.sounds), 0
        stretches = [stretch_of(each, clip.spec.key, speed) for each in sounds]
        places = [place for place, stretch in enumerate(stretches) if stretch != 1]
        progress: dict[str, Any] = {"cue": self._label_of(clip), "done": 0, "total": len(places)}
        self._progress = progress
        await trio.sleep(_SETTLING_SECONDS if clip.prepared.speed and places else 0)
        for done, place in enumerate(places, 1):
            job = stretch_sound, sounds[place], stretches[place]
            sounds[place], taken = await self._worker.call(sounds[place].name, *job)
            progress["done"], size = done, size + taken
            await self._tell_change()
        return tuple(sounds), size

    def _label_of(self, clip: Clip) -> str | None:
        running = [layer.cue for layer in self._show.layers()]
        cues = filter(None, (*running, self._show.cues.standby, *self._ahead))
        return next((cue.number for cue in cues if cue.spec == clip.spec), None)

    async def _tell_change(self) -> None:
        await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS)
        with self._scheduler.transaction():
            self._show.note_change()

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
