"""Levels that last less than a frame."""

from itertools import pairwise

import pytest

from tests.dmx.wire import NODE

ROUTE = '[[routes]]\nto = "node"\ntracks = ["Drums"]\nnotes = { 36 = "1/1" }\n'
FADE = "0,fade dmx 1/2 from 0 to 255 over 3s,Wash"


def times_raised(frames):
    levels = [[*each.levels, 0][0] for each in frames]
    return sum(now == 255 != before for before, now in pairwise([0, *levels])), levels[-1]


@pytest.mark.parametrize("keys", ["", "every_frame = true\n"])
@pytest.mark.parametrize("rate", [1, 2])
async def test_every_drum_hit_is_seen_beside_a_fade(show, autojump_clock, keys, rate):
    hits = [f"{0.1 + n * 0.137:.3f},note 36 127 for 5ms,Drums" for n in range(20)]
    sheet = " / ".join([FADE, *hits])
    async with show(sheet, settings=NODE + keys + ROUTE, cues=[f"rate = {rate}"]) as app:
        await app.do("/tsq/go", wait=4)
        assert times_raised(app.node.take()) == (20, 0)


async def test_so_is_a_flash_over_a_dim_look(show, autojump_clock):
    rows = [FADE, "0,dmx 1/1 40", "1.003,dmx 1/1 full", "1.006,dmx 1/1 40"]
    async with show(" / ".join(rows)) as app:
        await app.do("/tsq/go", wait=4)
        assert times_raised(app.node.take()) == (1, 40)


async def test_a_spare_does_not_save_up_flashes_for_when_it_is_armed(show, autojump_clock):
    async with show("0,dmx 1/2 9 / 1,dmx 1/1 full / 1.005,dmx 1/1 off / 9,end") as app:
        await app.do("/tsq/go")
        await app.do("/tsq/disarm", wait=2)
        await app.do("/tsq/arm")
        assert app.node.looks() == [[0, 9]]
