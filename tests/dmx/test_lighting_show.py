"""Looks, fades and effects through a show: over other cues, and under seeks, loops and crashes."""

from itertools import pairwise
from random import Random

import pytest
import trio

from sequencer.daemon.saved_state import read_state
from tests.dmx.wire import NODE, RIG

pytestmark = pytest.mark.slow

FX = 'layer = "fx"'
LOOKS = '[looks]\nnight = ["dmx par blue", "dmx house 40"]\n'
SETTINGS = NODE + RIG + LOOKS
FRAME = 1 / 44


def levels(app, count=4):
    return [*app.report()["universes"][0]["levels"], *[0] * count][:count]


@pytest.mark.smoke
async def test_a_fade_starts_from_what_an_earlier_cue_left(show, autojump_clock):
    sheets = "0,dmx par red / 0,dmx house 240", "0,look night over 2s / 9,end"
    async with show(*sheets, settings=SETTINGS) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=1.01)
        assert levels(app) == [140, 128, 0, 127]
        await trio.sleep(2)
        houses = [each[0] for each in app.node.looks()]
        assert (houses[0], houses[-1]) == (240, 40)
        assert all(0 <= a - b <= 4 for a, b in pairwise(houses))
        await app.do("/tsq/pause")
        await app.do("/tsq/seek", 1.01)
        assert levels(app) == [140, 128, 0, 127]
        await app.do("/tsq/seek", 0)
        assert levels(app) == [240, 255, 0, 0]


async def test_a_fade_cut_short_by_the_next_cues_goes_on_from_where_it_is(show, autojump_clock):
    sheets = "0,dmx house 200", "0,fade dmx house to 0 over 4s", "0,fade dmx house to 200 over 2s"
    async with show(*sheets, settings=SETTINGS) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=2.01)
        await app.do("/tsq/go", wait=3)
        houses = [each[0] for each in app.node.looks()]
    assert (min(houses), houses[-1]) == (100, 200)
    assert all(abs(a - b) <= 3 for a, b in pairwise(houses))


async def test_a_lamp_that_fades_out_keeps_the_colour_that_it_was_left_in(show, autojump_clock):
    async with show("0,dmx spot red", "0,fade dmx spot to off over 2s", settings=SETTINGS) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=1.01)
        assert levels(app, 10)[6:] == [128, 255, 0, 0]


async def test_an_effect_on_a_layer_gives_the_lamps_back_to_the_song(show, autojump_clock):
    song = "0,dmx par blue / 1,dmx par green / 60,end"
    effect = "0,effect cycle par red white every 1s for 2s / 9,end"
    async with show(song, effect, settings=SETTINGS, cues=["", FX]) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=3)
        await app.do("/tsq/layer/fx/fade", 1, wait=2)
        frames = [bytes(each[1:]).ljust(3, b"\0").hex() for each in app.node.looks()]
    assert frames == ["0000ff", "ff0000", "ffffff", "00ff00"]


async def test_an_effect_that_fills_a_looping_cue_has_no_gap_at_the_seam(show, autojump_clock):
    sheets = "0,dmx par blue", "0,effect cycle par red green every 1s / 2,end"
    async with show(*sheets, settings=SETTINGS, cues=["", "loop = true"]) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=3.5)
        assert app.node.looks()[1:] == [[0, 255], [0, 0, 255]] * 2


async def test_a_fade_of_on_stop_starts_from_what_is_showing(show, autojump_clock):
    settings = NODE + 'on_stop = ["look night over 2s"]\n' + RIG + LOOKS
    async with show("0,dmx par red / 0,dmx house 240 / 60,end", settings=settings) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/stop", wait=1.01)
        assert levels(app) == [140, 128, 0, 127]
        await trio.sleep(2)
        assert levels(app) == [40, 0, 0, 255]


async def test_a_cue_may_send_a_look_and_a_later_one_take_a_lamp_from_it(show, autojump_clock):
    cues = ["", f'{FX}\nsend = "look night over 2s"', f'{FX}\nsend = "dmx house 7"']
    sheets = "0,dmx par red / 0,dmx house 240", "0,end", "0,end"
    async with show(*sheets, settings=SETTINGS, cues=cues) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=0.6)
        await app.do("/tsq/go", wait=0.41)
        assert levels(app) == [7, 128, 0, 127]


@pytest.mark.parametrize("rate", [1, 1.5])
async def test_a_step_is_at_the_node_within_a_frame_of_its_beat(show, autojump_clock, rate):
    rows = (
        "bar:1,tempo 131 / bar:2,tempo 87 / bar:1,effect cycle par red green every 1b for 2 bars"
        " / 0,effect pulse house every 1s for 5s"
    )
    async with show(rows, settings=SETTINGS, cues=[f"rate = {rate}"]) as app:
        await app.do("/tsq/go", wait=5)
        packets = app.node.take()
    steps = [b.seconds for a, b in pairwise(packets) if a.levels[1:] != b.levels[1:]]
    beats = [(min(n, 4) * 60 / 131 + max(n - 4, 0) * 60 / 87) / rate for n in range(1, 9)]
    lags = [step - packets[0].seconds - beat for step, beat in zip(steps, beats, strict=True)]
    assert all(-1e-5 <= lag <= FRAME + 1e-5 for lag in lags)


def random_sheet(random):
    def length():
        return random.choice(("1b", "1/2b", "1 bar", "700ms", "2s"))

    rows = [f"bar:{bar},tempo {random.randint(70, 170)}" for bar in (1, 2, 3)]
    for _ in range(8):
        lamps, colour = random.choice(("wash", "par", "spot")), random.choice(("red", "cyan"))
        timing = f"every {length()} for {length()} spread {random.choice((0, 50, 100))}%"
        send = random.choice(
            (
                f"effect {random.choice(('chase', 'pulse', 'strobe'))} {lamps} {colour} {timing}",
                f"effect cycle {lamps} {colour} amber {timing}",
                f"effect rainbow {lamps} {timing}",
                f"effect sweep spot {timing}",
                f"fade dmx {lamps} to {random.choice((colour, 'off', '60%'))} over {length()}",
                f"fade dmx {lamps} from off to full over {length()}",
                f"look night over {length()}",
                f"dmx {lamps} {colour}",
            )
        )
        at = random.choice((f"bar:{random.randint(1, 2)}.{random.randint(1, 4)}", "0", "1.3"))
        rows.append(f"{at},{send}")
    return " / ".join([*rows, "20,end"])


@pytest.mark.parametrize("seed", range(12))
async def test_the_frame_at_a_position_is_the_same_however_it_was_reached(
    show, autojump_clock, tmp_path, seed
):
    random = Random(seed)
    sheets = "0,dmx wash purple 70% / 0,dmx spot/pan 20% / 0,dmx house 99", random_sheet(random)
    places = sorted(random.randint(1, 4999) / 1000 + 0.000_31 for _ in range(5))
    state = tmp_path / "state.json"

    async def play_to(place):
        await trio.sleep(place - app.console.status()["position"])
        return levels(app, 10)

    async with show(*sheets, settings=SETTINGS, state_file=state) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=0.0001)
        played = {place: await play_to(place) for place in places}
        await app.do("/tsq/loop", 0.0005, 5.5, wait=0.0001)
        await trio.sleep(5.5 - places[-1])
        assert {place: await play_to(place) for place in places} == played
        await app.do("/tsq/pause")
        for place in random.sample(places, len(places)):
            await app.do("/tsq/seek", place)
            assert levels(app, 10) == played[place]
        saved = read_state(state)
    async with show(*sheets, settings=SETTINGS, saved=saved) as app:
        assert levels(app, 10) == played[place]


@pytest.mark.parametrize(
    ("fade", "blinder", "name"),
    [
        ("fade dmx wash from off to full over 10s,Wash", "dmx house full,Blinder", "Blinder"),
        ("fade dmx wash from off to full over 10s", "dmx house full", "dmx house"),
        ("fade /wash from 0 to 1 over 10s,Wash", "/blinder 1,Blinder", "/blinder 1"),
        ("effect rainbow wash every 1s for 10s", "look night", "look night"),
    ],
)
async def test_the_countdown_counts_to_a_cue_in_the_middle_of_a_fade(
    show, autojump_clock, fade, blinder, name
):
    async with show(f"0,{fade} / 6,{blinder}", settings=SETTINGS) as app:
        await app.do("/tsq/go", wait=1)
        coming = app.console.status()["next_send"]
    assert (coming["name"], round(coming["in"], 1)) == (name, 5)
