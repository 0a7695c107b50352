"""Plays FSEQ frames into their runs' looks, where they fade and layer like any other levels.

Its rules:

1. The frame that shows is a function of the run's position, so a seek, a loop, a rate and a
   recovery need nothing of their own. A chase leaves the track alone, and this puts it right.
2. Frames have no deadlines. They go in the gaps between the scheduler's, a few universes at a time.
3. A frame that is not in memory is left out: the lights stay, and their outputs show a problem.
4. Frames fire nothing, so a file that is saved again takes over as soon as it has been loaded.
"""

import logging
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import trio

from sequencer.engine.loading.frame_cache import Batch, FrameCache, batches_in
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model.position import SECOND
from sequencer.playback.mixer import Mixer
from sequencer.playback.transport import State, Transport
from sequencer.show.clips import Clips
from sequencer.show.run import Run
from sequencer.show.show import Show
from sequencer.timeline.streamed import StreamedFrames

log = logging.getLogger(__name__)

_AHEAD_NS = 2 * SECOND  # of what is playing
_READY_NS = SECOND  # of what may start
_PARTS_AT_ONCE, _FEEDING_NS = 16, 350_000
_LONG_GAP = 4  # times those, where there is room: each piece costs a transaction and a deadline
_JUST_AFTER_NS = 1_000  # so that rounding cannot wake it before the frame's time
_STARVED_NS = SECOND
_LONGEST_WAIT_SECONDS = 5


class _Frame(NamedTuple):
    frames: StreamedFrames
    number: int


class FrameFeeder:
    def __init__(self, show: Show, mixer: Mixer, scheduler: Scheduler, clips: Clips) -> None:
        self.problems: dict[str, str] = {}  # by the output's name
        self._show, self._mixer, self._scheduler, self._clips = show, mixer, scheduler, clips
        self._wakeup, self._feeding = Wakeup(), trio.Lock()
        self._cache = FrameCache(self._wanted, self._wakeup.set, scheduler)
        self._shown: dict[Run, _Frame] = {}
        self._missing_since: dict[tuple[Run, StreamedFrames], int] = {}

    def wake(self) -> None:
        """Call after every change of the show."""
        self._wakeup.set()

    async def wait_until_ready(self) -> None:
        """For the frames of all that may start."""
        await self._wait_for(self._wanted)

    async def catch_up(self) -> None:
        """After a crash the looks are as they were last saved. Show the frames that are due."""
        await self._wait_for(self._playing)
        self._shown.clear()
        await self.feed()

    async def feed(self) -> None:
        """Play the frames that are due. DMX outputs wait for this, so they send no half of one."""
        if not self._feeding.locked():
            self._feeding.acquire_nowait()  # which saves a turn of Trio's loop
        else:
            await self._feeding.acquire()
        try:
            for run in self._runs():
                await self._feed(run)
        finally:
            self._feeding.release()

    async def _wait_for(self, batches: Callable[[], Iterator[Batch]]) -> None:
        with trio.move_on_after(_LONGEST_WAIT_SECONDS):
            while not all(map(self._cache.has_tried, batches())):
                self._cache.wakeup.set()
                await trio.sleep(0.005)

    async def run(self) -> None:
        scheduler = self._scheduler
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._cache.run)
            while True:
                await scheduler.wait_for_gap(_FEEDING_NS)
                began = scheduler.now()
                await self.feed()
                runs = self._runs()
                self._shown = {run: it for run, it in self._shown.items() if run in runs}
                self._note_problems(runs)
                due = min((self._next_look(run, began) for run in runs), default=math.inf)
                if await self._wakeup.wait((due + _JUST_AFTER_NS - scheduler.now()) / SECOND):
                    self._cache.wakeup.set()

    def _runs(self) -> list[Run]:
        return [run for _, run in self._show.runs() if _frames_of(run.transport)]

    def _next_look(self, run: Run, now: int) -> float:
        transport, frames = run.transport, _frames_of(run.transport)
        if transport.state is not State.PLAYING or not frames:
            return now + _STARVED_NS if self._missing_since else math.inf
        following = (transport.position(now) // frames.step_ns + 1) * frames.step_ns
        if transport.playhead.rate <= 0:  # a leader has halted
            return now + frames.step_ns
        return min(transport.playhead.clock_at(following), now + _STARVED_NS)

    async def _feed(self, run: Run) -> None:
        strip, shown = run.strip, self._shown.get(run)
        due = _frame_due(run, self._scheduler.now())
        if due and not self._cache.find(*due):
            self._missing_since.setdefault((run, due.frames), self._scheduler.now())
            return
        self._missing_since = {
            key: at for key, at in self._missing_since.items() if key[0] is not run
        }
        if not due or (due == shown and not strip.was_chased):
            return
        frames = due.frames
        if shown and shown.frames is not frames:
            self._darken(run, shown.frames)
        left = frames.parts
        while left:
            await self._scheduler.wait_for_gap(_FEEDING_NS)
            has_room = self._scheduler.has_gap(_LONG_GAP * _FEEDING_NS)
            count = _PARTS_AT_ONCE * (_LONG_GAP if has_room else 1)
            parts, left = left[:count], left[count:]
            with self._scheduler.transaction() as now:
                latest = _frame_due(run, now)  # anything may have happened during the wait
                found = latest and latest.frames is frames and self._cache.find(*latest)
                if not found or strip not in self._mixer:
                    return
                for part in parts:
                    self._mixer.play_levels(strip, frames.track, part, part.message(*found))
                if not (left or strip.is_active):  # a recovery shows frames only of what runs
                    self._show.note_change()
        self._shown[run], strip.was_chased = due, False

    def _darken(self, run: Run, old: StreamedFrames) -> None:
        """An edit has moved its channels, and nothing else would ever set the old ones again."""
        with self._scheduler.transaction():
            if (frames := _frames_of(run.transport)) and run.strip in self._mixer:
                kept, dark = {each.place for each in frames.parts}, bytes(old.size)
                for part in (each for each in old.parts if each.place not in kept):
                    message = part.message(dark, 0)
                    self._mixer.play_levels(run.strip, frames.track, part, message)

    def _playing(self) -> Iterator[Batch]:
        for run in self._runs():
            yield from _coming(run.transport, self._scheduler.now())

    def _wanted(self) -> Iterator[Batch]:
        yield from self._playing()
        show = self._show
        standby, start_ns = show.cues.standby, show.cues.standby_start_ns
        for spec in show.wanted_clips():
            if (clip := self._clips.peek(spec)) and (frames := clip.timeline.frames):
                yield from batches_in(frames, clip.start_ns, clip.start_ns + _READY_NS)
                if start_ns and standby and spec == standby.spec:
                    yield from batches_in(frames, start_ns, start_ns + _READY_NS)

    def _note_problems(self, runs: list[Run]) -> None:
        problems, now = dict[str, str](), self._scheduler.now()
        self._missing_since = {key: at for key, at in self._missing_since.items() if key[0] in runs}
        for run in (each for each in runs if each.strip.is_active):
            if frames := _frames_of(run.transport):
                is_starved = now - self._missing_since.get((run, frames), now) >= _STARVED_NS
                starved = "its frames cannot be read in time" if is_starved else None
                if why := self._cache.trouble_with(frames) or starved:
                    names = {name for part in frames.parts for name in part.outputs}
                    problems |= dict.fromkeys(names, f"{frames.name}: {why}")
        if problems == self.problems:
            return
        for problem in set(problems.values()) - set(self.problems.values()):
            log.warning("%s; the lights stay as they are", problem, extra={"cause": "frames"})
        if not problems:
            log.info("FSEQ frames are no longer missing", extra={"ends": "frames"})
        self.problems.clear()
        self.problems.update(problems)
        with self._scheduler.transaction():
            self._show.note_change()


def _frames_of(transport: Transport) -> StreamedFrames | None:
    if not (frames := transport.clip and transport.clip.timeline.frames):
        return None
    newest = transport.newest.timeline.frames
    is_saved_again = newest and newest.version != frames.version and newest.is_version_of(frames)
    return newest if is_saved_again else frames


def _frame_due(run: Run, now: int) -> _Frame | None:
    transport, strip, frames = run.transport, run.strip, _frames_of(run.transport)
    if not frames or frames.track in strip.silent or not (strip.is_active or strip.was_chased):
        return None
    position, loaded = transport.position(now), transport.loaded.timeline.frames
    assert loaded
    if position > loaded.last_ns or (not position and transport.wait_ns(now)):
        return None  # the rows have played the last frame, or will play the first
    repeated = transport.resume_point(now).repeated if frames.track in strip.once else ()
    if any(each.start_ns <= position < each.end_ns for each in repeated):
        return None
    return _Frame(frames, frames.number_at(position))


def _coming(transport: Transport, now: int) -> Iterator[Batch]:
    """What it will play soon, round a loop and into the next cue too."""
    own, position, course = _frames_of(transport), transport.position(now), transport.course()
    if own and not course:
        yield from batches_in(own, position, position + _READY_NS)
    left = round(_AHEAD_NS * max(transport.playhead.rate, 1))
    for nth, stretch in enumerate(course.stretches() if course else ()):
        start = stretch.start if nth else position
        frames = own if stretch.clip is transport.clip else stretch.clip.timeline.frames
        if frames and left > 0:
            yield from batches_in(frames, start, min(start + left, stretch.end))
        left -= stretch.end - start
