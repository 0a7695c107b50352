import gc
import weakref

import pytest
import trio

from sequencer.engine.garbage_collection import collect_in_the_gaps


class Gaps:
    """A scheduler whose next deadline is always so far away."""

    def __init__(self, ns):
        self.ns = ns

    def has_gap(self, work_ns):
        return work_ns < self.ns

    async def wait_for_gap(self, work_ns, patience_ns):
        return self.has_gap(work_ns)


class Cycle:
    def __init__(self, size):
        self.parts = [self, *map(float, range(size))]


@pytest.mark.parametrize(
    ("gap_ms", "size", "is_freed"), [(5, 20_000, False), (5, 300_000, True), (2000, 20_000, True)]
)
async def test_old_garbage_waits_for_a_pause_unless_there_is_much(
    autojump_clock, gap_ms, size, is_freed
):
    async with trio.open_nursery() as nursery:
        nursery.start_soon(collect_in_the_gaps, Gaps(gap_ms * 10**6))
        await trio.sleep(1)
        old = Cycle(size)
        gc.collect(0)
        old, young = weakref.ref(old), [weakref.ref(Cycle(0)) for _ in range(1000)]
        await trio.sleep(60)
        assert (old() is None, young[0]()) == (is_freed, None)
        nursery.cancel_scope.cancel()
