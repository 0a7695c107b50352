"""Python's cycle collector, run between deadlines instead of whenever it likes.

A full collection takes as long as there are objects, so it waits for a pause in the show. Meanwhile
only new objects are looked at. A show that never pauses gets one once its memory has grown a lot.
"""

import gc
import sys

import trio

from sequencer.engine.scheduler import Scheduler

_INTERVAL_SECONDS = 5
_YOUNG_OBJECTS = 500
_NS_AN_OBJECT = 200
_PATIENCE_NS = 500_000_000
_PAUSE_NS = 1_000_000_000
# Growth since the last full collection, in Python's blocks of about 100 bytes.
_WORTH_COLLECTING, _MUST_COLLECT = 1_000, 200_000


async def collect_in_the_gaps(scheduler: Scheduler) -> None:
    """Runs until cancelled. Turning the collector off for good would leak, over weeks."""
    was_enabled = gc.isenabled()
    gc.disable()
    gc.freeze()  # what start-up made is never looked at again, so a collection is short
    blocks = sys.getallocatedblocks()
    try:
        while True:
            await trio.sleep(_INTERVAL_SECONDS)
            young = gc.get_count()[0]
            await scheduler.wait_for_gap(max(young, _YOUNG_OBJECTS) * _NS_AN_OBJECT, _PATIENCE_NS)
            enough = _WORTH_COLLECTING if scheduler.has_gap(_PAUSE_NS) else _MUST_COLLECT
            if sys.getallocatedblocks() - blocks > enough:
                gc.collect()
                blocks = sys.getallocatedblocks()
            elif young > _YOUNG_OBJECTS:
                gc.collect(0)
    finally:
        gc.unfreeze()
        if was_enabled:
            gc.enable()
