"""What a node is sent through a show, on the virtual clock."""

from itertools import pairwise

import pytest
import trio
from msgspec.structs import replace

from sequencer.daemon.saved_state import read_state
from tests.dmx.wire import NODE, RIG, settings_of

SONG = "0,dmx 1/1 10 / 5,dmx 1/1 20 / 5,dmx 1/2 30 / 60,end"
FX = 'layer = "fx"'


async def test_a_seek_chases_both_ways_and_brings_back_what_the_cue_found(show, autojump_clock):
    async with show("0,dmx 1/2-3 99", SONG) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go")
        assert app.node.looks() == [[0, 99, 99], [10, 99, 99]]
        await app.do("/tsq/seek", 30)
        assert app.node.looks()[-1] == [20, 30, 99]
        await app.do("/tsq/seek", 1)
        assert app.node.looks()[-1] == [10, 99, 99]


async def test_levels_hold_through_a_stop_and_the_top_of_the_song_looks_as_it_did(
    show, autojump_clock
):
    async with show(SONG) as app:
        await app.do("/tsq/go", wait=6)
        app.node.take()
        await app.do("/tsq/stop", wait=5)
        assert app.node.looks() == [[20, 30]]
        await app.do("/tsq/play")
        assert app.node.looks()[-1] == [10]


async def test_the_seam_of_a_loop_does_not_flash(show, autojump_clock):
    rows = "0,dmx 1/1 0 / 2,dmx 1/1 100 / 9,end"
    async with show(rows, cues=['start = "2"\nloop = ["2", "3"]']) as app:
        await app.do("/tsq/go", wait=5)
        assert app.node.looks() == [[100]]


async def test_a_muted_tracks_channels_stay_and_catch_up(show, autojump_clock):
    async with show(
        "0,dmx 1/1 1,A / 0,dmx 1/2 2,B / 2,dmx 1/1 3,A / 2,dmx 1/2 4,B / 9,end,A"
    ) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/track/A/mute", wait=3)
        await app.do("/tsq/track/A/mute", 0)
        assert app.node.looks() == [[1, 2], [1, 4], [3, 4]]


async def test_the_newest_layer_wins_its_channels_and_hands_them_back(show, autojump_clock):
    async with show(SONG, "0,dmx 1/1 255 / 0,dmx 1/3 7 / 8,end", cues=["", FX]) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go", wait=10)
        assert app.node.looks() == [[10], [255, 0, 7], [255, 30, 7], [20, 30, 7]]


async def test_a_layer_fades_to_what_is_below_it(show, autojump_clock):
    async with show("0,dmx 1/1 100 / 60,end", "0,dmx 1/1-2 200 / 60,end", cues=["", FX]) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go")
        app.node.take()
        await app.do("/tsq/layer/fx/fade", 2, wait=3)
        *steps, last = app.node.looks()
    assert last == [100]
    assert len(steps) > 40
    assert all(abs(first - (100 + second / 2)) <= 1 for first, second in steps)


async def test_a_fade_dims_each_fixture_once_and_moves_none(show, autojump_clock):
    rows = "0,dmx wash red / 0,dmx spot/pan 50% / 1.5,dmx house 200 / 60,end"
    async with show(rows, settings=NODE + RIG) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/fade", 2, wait=1.03)
        assert app.node.looks()[-1] == [100, 128, 0, 0, 128, 0, 128, 255]
        await trio.sleep(5)
        assert app.node.looks()[-1] == [0, 0, 0, 0, 128, 0, 0, 255]
        await app.do("/tsq/play")
        assert app.node.looks()[-1] == [0, 255, 0, 0, 128, 0, 255, 255]


async def test_a_blackout_is_at_once_and_the_show_goes_on_behind_it(show, autojump_clock):
    slow_desk = '[outputs.slow]\nosc = "127.0.0.1:10"\nlatency_ms = 400\n'
    rows = "0,dmx wash blue / 0,dmx spot/pan 255 / 2,dmx house 9 / 60,end"
    async with show(rows, settings=NODE + slow_desk + RIG) as app:
        await app.do("/tsq/go", wait=1)
        app.node.take()
        await app.do("/tsq/blackout", wait=0.03)
        assert app.node.looks() == [[0, 0, 0, 0, 255, 255, 0, 0, 0, 255]]
        await trio.sleep(3)
        assert len(app.node.looks()) == 1
        assert app.report()["blackout"]
        await app.do("/tsq/blackout", 0)
        assert app.node.looks()[-1] == [9, 0, 0, 255, 255, 255, 255, 0, 0, 255]


async def test_a_blackout_reaches_listed_universes_that_nothing_has_set(show, autojump_clock):
    async with show(SONG, settings=NODE + "universes = [1, 7]") as app:
        assert app.node.take() == []
        await app.do("/tsq/blackout")
        assert {(each.universe, *each.levels) for each in app.node.take()} == {(1,), (7,)}


async def test_a_panic_sends_its_look_and_no_level_that_was_still_waiting(show, autojump_clock):
    settings = NODE + 'on_panic = ["dmx house full"]\n[outputs.slow]\nosc = "127.0.0.1:10"\n'
    rows = "0,dmx 1/20 1 / 1.9,dmx 1/21 255 / 60,end"
    async with show(rows, "0,dmx 1/22 2", settings=settings + "latency_ms = 800" + RIG) as app:
        await app.do("/tsq/go", wait=2)
        await app.do("/tsq/panic", wait=0.03)
        assert app.node.looks()[-1] == [255, *[0] * 18, 1]
        await app.do("/tsq/go", wait=2)
        assert app.node.looks()[-1] == [255, *[0] * 18, 1, 0, 2]


async def test_a_spare_sends_nothing_until_it_is_armed_and_then_the_whole_look(
    show, autojump_clock
):
    async with show("0,dmx 1/3 9", SONG, settings=NODE + "[sync]\narmed = false") as app:
        await app.do("/tsq/go")
        await app.do("/tsq/blackout")
        await app.do("/tsq/blackout", 0)
        await app.do("/tsq/go", wait=12)
        assert app.node.take() == []
        await app.do("/tsq/arm")
        assert app.node.looks() == [[20, 30, 9]]
        await app.do("/tsq/disarm", wait=12)
        assert [each.data[112] for each in app.node.take()] == [0x40] * 3


@pytest.mark.parametrize(("blackout", "looks"), [(0, [[20, 30]]), (1, [[]])])
async def test_after_a_power_cut_the_look_of_the_place_comes_back(
    show, autojump_clock, tmp_path, blackout, looks
):
    async with show(SONG, state_file=tmp_path / "state.json") as app:
        await app.do("/tsq/go", wait=8)
        await app.do("/tsq/blackout", blackout)
        saved = read_state(tmp_path / "state.json")
    async with show(SONG, saved=saved) as app:
        assert app.node.looks() == looks


async def test_dmx_goes_to_the_osc_desk_only_while_there_is_no_dmx_output(show, autojump_clock):
    rows = "0,dmx 1/5 255 / 0,/scene 1"
    async with show(rows, settings="") as app:
        await app.do("/tsq/go")
        assert app.lights.spelt == ["/dmx/1/5 255", "/scene 1"]
        assert app.report() == {"blackout": False, "universes": [], "fixtures": []}
        app.console.send("/tsq/blackout")
        await trio.sleep(0.1)
        assert "no DMX output" in app.console.errors[0][1]
    async with show(rows) as app:
        await app.do("/tsq/go")
        assert (app.lights.spelt, app.node.looks()) == (["/scene 1"], [[0, 0, 0, 0, 255]])


async def test_a_route_makes_levels_of_notes_and_controllers_and_keeps_them_off_the_synth(
    show, autojump_clock
):
    route = """[[routes]]
    to = "node"
    tracks = ["Lights"]
    notes = { 36-37 = "1/1" }
    controllers = { 1 = "1/3" }
    """
    rows = (
        "0,note 36 127 for 2s,Lights / 1,note 37 64 for 2s,Lights / 1.5,note 36 1 for 2s,Lights / "
        "4,cc 1 127,Lights / 0,note 60 100 for 1s,Piano"
    )
    async with show(rows, settings=NODE + route) as app:
        await app.do("/tsq/go", wait=5)
        assert app.node.looks() == [[255], [255, 129], [2, 129], [2], [], [0, 0, 255]]
        assert [each[:5] for each in app.synth.spelt] == ["90 3C", "80 3C"]


async def test_each_output_gets_its_own_universes(show, autojump_clock):
    settings = NODE + 'universes = 1\n[outputs.old]\nartnet = "127.0.0.1"\nuniverses = 2\n'
    async with show("0,dmx 1/1 1 / 0,dmx 2/1 2", settings=settings + "universe_offset = -2") as app:
        await app.do("/tsq/go")
        heard = {name: wire.take() for name, wire in app.wires.items()}
    found = {(name, each.universe, *each.levels) for name in heard for each in heard[name]}
    assert found == {("node", 1, 1), ("old", 0, 2)}


async def test_the_query_has_levels_and_how_fixtures_look(show, autojump_clock):
    async with show("0,dmx wash #ff0080 50% / 0,dmx house 51", settings=NODE + RIG) as app:
        await app.do("/tsq/go")
        levels = [51, 128, 0, 64, 0, 0, 128, 255, 0, 128]
        assert app.report() == {
            "blackout": False,
            "universes": [{"output": "node", "universe": 1, "levels": levels}],
            "fixtures": [
                {"name": "house", "colour": None, "level": 0.2},
                {"name": "par", "colour": "#ff007f", "level": 0.502},
                {"name": "spot", "colour": "#ff0080", "level": 0.502},
            ],
        }


async def test_artnet_timecode_has_a_packet_a_frame_and_ends_with_a_pause(show, autojump_clock):
    settings = '[outputs.node]\nartnet = "127.0.0.1"\nsend_timecode = 25'
    async with show("60,/end", settings=settings, cues=['timecode = "01:02:03:23@25"']) as app:
        await app.do("/tsq/go", wait=0.1)
        await app.do("/tsq/pause")
        packets = app.node.take()
    head = bytes.fromhex("41 72 74 2D 4E 65 74 00  00 97 00 0E 00 00")
    labels = [(23, 3, 2, 1), (24, 3, 2, 1), (0, 4, 2, 1)]
    assert [each.data for each in packets] == [head + bytes([*label, 1]) for label in labels]
    assert [round(b.seconds - a.seconds, 4) for a, b in pairwise(packets)] == [0.04, 0.04]


async def test_a_reload_that_changes_the_priority_keeps_the_look_and_the_stream(
    show, autojump_clock, tmp_path
):
    async with show("0,dmx 1/3 9", SONG) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go")
        app.node.take()
        changed = settings_of(tmp_path, NODE + "priority = 120").outputs
        outputs = app.settings.outputs[:2] + changed
        await app.change_settings(replace(app.settings, outputs=outputs), app.cues)
        await trio.sleep(2)
        seen = {(each.data[108], each.data[112], *each.levels) for each in app.node.take()}
        assert seen == {(120, 0, 10, 0, 9)}


async def test_a_go_finishes_every_fade_of_on_stop(show, autojump_clock):
    fades = '["fade dmx 1/9 from 0 to 90 over 9s", "fade dmx 2/1 from 0 to 80 over 9s"]'
    async with show(SONG, "0,dmx 1/1 1", settings=f"{NODE}on_stop = {fades}") as app:
        await app.do("/tsq/go")
        await app.do("/tsq/stop")
        await app.do("/tsq/go")
        assert [each["levels"] for each in app.report()["universes"]] == [[1, *[0] * 7, 90], [80]]


async def test_a_reload_does_not_lift_a_fade(show, autojump_clock, tmp_path):
    async with show("0,dmx 1/1 200 / 60,end") as app:
        await app.do("/tsq/go")
        await app.do("/tsq/fade", 4, wait=2.01)
        outputs = app.settings.outputs[:2] + settings_of(tmp_path, NODE + "universes = 1").outputs
        await app.change_settings(replace(app.settings, outputs=outputs), app.cues)
        await trio.sleep(3)
        looks = app.node.looks()
    assert (looks, looks[-1]) == (sorted(looks, reverse=True), [])


async def test_the_next_light_cue_of_an_unnamed_track_is_told_by_its_address(show, autojump_clock):
    async with show("0,dmx 1/1 5 / 9,dmx 2/7 255 0") as app:
        await app.do("/tsq/go")
        assert app.console.status()["next_send"]["name"] == "dmx 2/7"


@pytest.mark.parametrize(
    ("song", "ending"), [("", ["fade", 0.1]), ("0,dmx 1/2 off / ", ["stop"])], ids=["fade", "stop"]
)
async def test_the_manuals_ways_to_cut_a_flash_short(show, autojump_clock, song, ending):
    sheets = f"{song}0,dmx 1/1 5 / 60,end", "0,dmx 1/2 full / 9,dmx 1/2 off"
    async with show(*sheets, cues=["", 'layer = "fx"']) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go")
        assert app.node.looks()[-1] == [5, 255]
        await app.do(f"/tsq/layer/fx/{ending[0]}", *ending[1:])
        assert app.node.looks()[-1] == [5]
