"""A show joined to a clock and to its outputs, with the promise that nothing is left sounding."""

import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from typing import TypeVar

import trio

from devices import realtime
from devices.background import off_loop, start_threads
from devices.output import Output
from devices.timer import Timer, best_timer
from sequencer.engine.following import Following
from sequencer.engine.frame_feeder import FrameFeeder
from sequencer.engine.garbage_collection import collect_in_the_gaps
from sequencer.engine.outputs import Outputs
from sequencer.engine.scheduler import Publish, Scheduler
from sequencer.playback.mixer import Mixer
from sequencer.show.clips import Clips
from sequencer.show.cues import CueList
from sequencer.show.show import Show
from sequencer.timeline.routing import Destination

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Engine:
    """`devices` has one entry for each destination."""

    def __init__(
        self,
        destinations: Sequence[Destination],
        devices: Sequence[Output],
        cues: CueList,
        clips: Clips,
        publish: Publish,
        timer: Timer | None = None,
    ) -> None:
        self._timer = timer or best_timer()
        mixer = self.mixer = Mixer(destinations, lambda: time.time_ns() - self._timer.now())
        self.show = Show(mixer, cues, clips)
        self.scheduler = Scheduler(self.show, mixer, self._timer, publish)
        self.frames = FrameFeeder(self.show, mixer, self.scheduler, clips)
        self.outputs = Outputs(devices, mixer, self.show, self.scheduler, self.frames)
        self.following = Following(self.show, self.scheduler, self.outputs, clips)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Play at real-time priority. On the way out, silence and close the outputs."""
        if refusal := realtime.raise_priority():
            log.warning(
                "no real-time priority, so other programs can make events late: %s", refusal
            )
        start_threads()
        failed = False
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.scheduler.run)
                nursery.start_soon(collect_in_the_gaps, self.scheduler)
                nursery.start_soon(self.outputs.run)
                nursery.start_soon(self.frames.run)
                nursery.start_soon(_keep_priority)
                yield
                nursery.cancel_scope.cancel()
        except Exception:
            failed = True
            raise
        finally:
            self.outputs.close(after_error=failed)
            self._timer.close()
            realtime.drop_priority()


async def _keep_priority() -> None:
    was_lost = False
    while realtime.is_from_realtimekit():
        await trio.sleep(realtime.CHECK_SECONDS)
        if is_lost := realtime.has_lost_priority():
            await off_loop(realtime.regain_priority)
            is_lost = realtime.has_lost_priority()
        if is_lost and not was_lost:
            log.warning("RealtimeKit has taken real-time priority back, so events can be late")
        elif was_lost and not is_lost:
            log.info("real-time priority is back")
        was_lost = is_lost


def run_loop(main: Callable[[], Awaitable[Result]]) -> Result:
    """`trio.run`, but an error comes out as itself, and Ctrl-C never splits a send in two."""
    try:
        return trio.run(main, restrict_keyboard_interrupt_to_checkpoints=True)
    except BaseExceptionGroup as group:
        error: BaseException = group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        raise error from error.__cause__
