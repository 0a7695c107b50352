import os

import pytest

from devices import realtime
from sequencer import FormatError, load
from sequencer.engine.loading.loader import Loader
from sequencer.timeline.clip import ClipSpec
from tests.playback.deck import ROUTING, Deck, clip_of
from tests.shows import MS, cue, midi, sequence, written


@pytest.fixture
def spec(tmp_path):
    sweep = [midi(n, f"B0 07 {n % 128:02X}") for n in range(20_000)]
    written(tmp_path / "big.tsq1", sweep, [cue(15_000, "/go")]).rename(tmp_path / "big")
    return ClipSpec(("big",), library=tmp_path)


async def test_a_piece_from_the_worker_plays_as_one_made_here(spec):
    with Loader() as loader:
        clips = await loader.load(spec, ROUTING), clip_of(load(spec.library / "big"))
    results = []
    for clip in clips:
        deck = Deck(sequence())
        deck.cue(clip)
        deck.seek(14_000 * MS, 0)
        deck.play(0)
        results.append(deck.run(7000).take())
    assert results[0] == results[1]
    assert len(results[0]) > 6000


async def test_an_error_names_the_file_and_the_loader_goes_on(spec):
    with Loader() as loader:
        with pytest.raises(FormatError, match=r"^gone: No such file"):
            await loader.load(ClipSpec(("gone",), library=spec.library), ROUTING)
        assert (await loader.load(spec, ROUTING)).name == "big"


async def test_a_dead_worker_is_replaced_and_has_no_real_time_priority(spec):
    realtime.raise_priority()
    try:
        with Loader() as loader:
            worker = await loader.start()
            assert os.sched_getscheduler(worker.pid) == os.SCHED_OTHER
            worker.kill()
            await worker.wait()
            assert (await loader.load(spec, ROUTING)).name == "big"
    finally:
        realtime.drop_priority()
