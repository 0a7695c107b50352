"""Python's cycle collector, run between deadlines instead of whenever it likes."""

import gc

import trio

from sequencer.engine.scheduler import Scheduler

_INTERVAL_SECONDS = 5
_YOUNG_OBJECTS = 2_000
_PATIENCE_NS = 500_000_000


async def collect_in_the_gaps(scheduler: Scheduler) -> None:
    """Runs until cancelled. Turning the collector off for good would leak, over weeks."""
    was_enabled = gc.isenabled()
    gc.disable()
    gc.freeze()  # what start-up made is never looked at again, so a collection is short
    cost_ns = 1_000_000
    try:
        while True:
            await trio.sleep(_INTERVAL_SECONDS)
            if await scheduler.wait_for_gap(2 * cost_ns, _PATIENCE_NS):
                began = scheduler.now()
                gc.collect()
                cost_ns = scheduler.now() - began
            elif gc.get_count()[0] > _YOUNG_OBJECTS:
                gc.collect(0)
    finally:
        gc.unfreeze()
        if was_enabled:
            gc.enable()
