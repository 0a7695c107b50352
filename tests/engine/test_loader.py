import os

import pytest

from devices import realtime
from sequencer import FormatError, load
from sequencer.engine.loader import Loader
from sequencer.timeline.clip import Order
from tests.playback.deck import ROUTING, Deck, piece_of
from tests.shows import MS, cue, midi, sequence, written


@pytest.fixture
def order(tmp_path):
    sweep = [midi(n, f"B0 07 {n % 128:02X}") for n in range(20_000)]
    written(tmp_path / "big.tsq1", sweep, [cue(15_000, "/go")]).rename(tmp_path / "big")
    return Order(("big",), library=tmp_path)


async def test_a_piece_from_the_worker_plays_as_one_made_here(order):
    with Loader() as loader:
        pieces = await loader.load(order, ROUTING), piece_of(load(order.library / "big"))
    results = []
    for piece in pieces:
        deck = Deck(sequence())
        deck.cue(piece)
        deck.seek(14_000 * MS, 0)
        deck.play(0)
        results.append(deck.run(7000).take())
    assert results[0] == results[1]
    assert len(results[0]) > 6000


async def test_an_error_names_the_file_and_the_loader_goes_on(order):
    with Loader() as loader:
        with pytest.raises(FormatError, match=r"^gone: No such file"):
            await loader.load(Order(("gone",), library=order.library), ROUTING)
        assert (await loader.load(order, ROUTING)).name == "big"


async def test_a_dead_worker_is_replaced_and_has_no_real_time_priority(order):
    realtime.raise_priority()
    try:
        with Loader() as loader:
            worker = await loader.start()
            assert os.sched_getscheduler(worker.pid) == os.SCHED_OTHER
            worker.kill()
            await worker.wait()
            assert (await loader.load(order, ROUTING)).name == "big"
    finally:
        realtime.drop_priority()
