"""What heads and bars are sent through a show, on the virtual clock."""

import json

import pytest
import trio

from sequencer.model import osc
from sequencer.settings.toml_file import SettingsError
from sequencer.timeline.dmx.meaning import Interpreter
from tests.dmx.wire import NODE, PROFILES, settings_of
from tests.show.test_changing import reload

FX = 'layer = "fx"'


def typed(*names):
    return f'{NODE}[fixtures]\nlamp = {{ at = "1/1", channels = {json.dumps(names)} }}\n'


def spot(mode, at="1/1", file=PROFILES / "spot.qxf"):
    return f'{NODE}[fixtures]\nlamp = {{ at = "{at}", profile = "{file}", mode = "{mode}" }}\n'


HEAD = spot("Standard")  # pan, tilt, pan fine, colour, gobo, shutter, dimmer
BAR = typed("dimmer", *["red", "green", "blue"] * 3)


async def test_a_head_starts_at_home_and_later_cues_leave_it_where_it_was_put(show, autojump_clock):
    sheets = (
        "0,dmx lamp red full",
        "0,dmx lamp/pan 25% / 0,dmx lamp/gobo-wheel 20",
        "0,dmx lamp blue",
    )
    async with show(*sheets, settings=HEAD) as app:
        for _ in sheets:
            await app.do("/tsq/go")
        assert app.node.looks() == [
            [128, 128, 0, 25, 0, 12, 255],
            [64, 128, 0, 25, 20, 12, 255],
            [64, 128, 0, 35, 20, 12, 255],
        ]


async def test_a_seek_to_before_a_move_sends_the_head_home(show, autojump_clock):
    async with show("0,dmx lamp 9 / 5,dmx lamp/tilt 0 / 60,end", settings=HEAD) as app:
        await app.do("/tsq/go", wait=6)
        await app.do("/tsq/seek", 1)
        assert [each[1] for each in app.node.looks()] == [128, 0, 128]


async def test_a_level_keeps_a_strobe_and_a_slot_but_opens_a_closed_shutter(show, autojump_clock):
    rows = "0,dmx lamp/shutter 99 / 0,dmx lamp/colour 15 / 0,dmx lamp 1 / 1,dmx lamp/shutter 3"
    async with show(rows + " / 2,dmx lamp red 2", settings=HEAD) as app:
        await app.do("/tsq/go", wait=3)
        assert [each[3:] for each in app.node.looks()] == [
            [15, 0, 99, 1],
            [15, 0, 3, 1],
            [25, 0, 12, 2],
        ]


@pytest.mark.parametrize("end", ["0.1", "60"])
async def test_a_reload_moves_a_head_with_its_homes(show, autojump_clock, end):
    async with show(f"0,dmx lamp red / 0,dmx lamp/tilt 0 / {end},end", settings=HEAD) as app:
        await app.do("/tsq/go")
        await reload(app, settings=spot("Standard", at="1/2"))
        await trio.sleep(0.1)
        assert app.node.looks()[1:] == [[0, 128, 0, 0, 25, 0, 12, 255]]


async def test_a_reload_takes_an_edited_profile(show, autojump_clock, tmp_path):
    own, text = tmp_path / "own.qxf", (PROFILES / "spot.qxf").read_text()
    own.write_text(text)
    async with show("0,dmx lamp red / 60,end", settings=spot("Standard", file=own)) as app:
        await app.do("/tsq/go")
        text = text.replace('Min="8" Max="15"', 'Min="8" Max="8"')
        own.write_text(text.replace('Name="Y"', 'Name="Y" Default="30"'))
        await reload(app, settings=spot("Standard", file=own))
        await trio.sleep(0.1)
        assert app.node.looks()[-1] == [128, 30, 0, 25, 0, 8, 255]


AIMED = "0,dmx lamp/pan 200 / "
PUT_OUT = {
    "typed": (
        typed("pan", "tilt", "gobo", "shutter"),
        AIMED + "0,dmx lamp/tilt 90 / 0,dmx lamp/gobo 40 / 0,dmx lamp/shutter 255",
        [200, 90, 40, 255],
        [200, 90, 40],
    ),
    "closes at the top": (spot("Scanner"), AIMED + "0,dmx lamp full", [200], [200, 228]),
    "a laser's mode": (typed("pan", "mode"), AIMED + "0,dmx lamp/mode 99", [200, 99], [200]),
}


@pytest.mark.parametrize("command", [("/tsq/blackout",), ("/tsq/fade", 2)])
@pytest.mark.parametrize("case", PUT_OUT)
async def test_a_head_with_no_dimmer_stays_and_shuts(show, autojump_clock, case, command):
    settings, rows, lit, dark = PUT_OUT[case]
    async with show(rows + " / 60,end", settings=settings) as app:
        await app.do("/tsq/go")
        await app.do(*command, wait=3)
        assert app.node.looks() == [lit, dark]


async def test_a_blackout_closes_only_a_shutter_whose_values_are_known(show, autojump_clock):
    settings = HEAD + 'own = { at = "1/8", channels = ["dimmer", "shutter"] }\n'
    settings += 'fog = { at = "1/10", channels = ["output", "fan speed"] }'
    async with show("0,dmx lamp red / 0,dmx 1/8-11 50", settings=settings) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/blackout")
        assert app.node.looks()[-1] == [128, 128, 0, 25, 0, 0, 0, 0, 50]


@pytest.mark.parametrize("settings", [HEAD, typed("pan", "", "", "", "gobo 1", "", "dimmer")])
async def test_under_a_layers_fade_a_gobo_snaps_while_pan_glides(show, autojump_clock, settings):
    sheets = [f"0,dmx 1/5 {n} / 0,dmx lamp/pan {n} / 60,end" for n in (20, 220)]
    async with show(*sheets, settings=settings, cues=["", FX]) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go")
        app.node.take()
        await app.do("/tsq/layer/fx/fade", 2, wait=3)
        looks = app.node.looks()
        assert {each[4] for each in looks} == {20, 220}
        assert len({each[0] for each in looks}) > 20
        assert (looks[-1][0], looks[-1][4]) == (20, 20)


async def test_a_dimmer_that_runs_backwards_still_fades_down(show, autojump_clock):
    async with show("0,dmx lamp full / 60,end", settings=spot("Cheap")) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/fade", 2, wait=3)
        *lit, last = app.node.looks()
        assert (lit[0], last, lit) == ([8], [], sorted(lit))
        assert len(lit) > 20
        assert lit[-1] <= [134]


async def test_a_fade_with_no_start_takes_lamps_from_their_homes(show, autojump_clock):
    settings = HEAD + spot("Cheap", at="1/8").split("[fixtures]")[1].replace("lamp", "cheap")
    fades = "lamp to red", "lamp/tilt to full", "cheap to 50%"
    rows = " / ".join(f"0,fade dmx {each} over 2s" for each in fades)
    async with show(rows + " / 60,end", settings=settings) as app:
        await app.do("/tsq/go", wait=3)
        _, tilt, _, wheel, _, shutter, _, cheap = zip(*app.node.looks()[1:], strict=True)
        assert (min(tilt) >= 128, tilt[-1], set(wheel), set(shutter)) == (True, 255, {25}, {12})
        assert (cheap[0] > 125, cheap[-1], list(cheap)) == (True, 71, sorted(cheap, reverse=True))


async def test_a_bar_takes_one_colour_or_one_for_each_cell(show, autojump_clock):
    rows = "0,dmx lamp red 20% / 1,dmx lamp.2 blue full / 2,dmx ends/green full / 60,end"
    async with show(rows, settings=BAR + '[groups]\nends = ["lamp.1", "lamp.3"]') as app:
        await app.do("/tsq/go", wait=3)
        assert app.node.looks() == [
            [255, 51, 0, 0, 51, 0, 0, 51],
            [255, 51, 0, 0, 0, 0, 255, 51],
            [255, 51, 51, 0, 0, 0, 255, 51, 51],
        ]
        await app.do("/tsq/fade", 1, wait=2)
        assert app.node.looks()[-1] == [255]  # or the next cell to be lit would light them all


async def test_typed_filters_mix_a_colour_but_a_level_leaves_them_alone(show, autojump_clock):
    settings = typed("cyan", "magenta", "yellow", "dimmer")
    async with show("0,dmx lamp red", "0,dmx lamp 7", settings=settings) as app:
        await app.do("/tsq/go")
        await app.do("/tsq/go")
        assert app.node.looks() == [[0, 255, 255, 255], [0, 255, 255, 7]]


@pytest.mark.parametrize(
    ("settings", "colour", "warning"),
    [
        (HEAD, "#00ff00", "lamp cannot show green: the nearest on its wheel is 'Fire'"),
        (HEAD, "orange", None),
        (typed("dimmer", "color wheel"), "#ff0000", "lamp cannot show red: tsq does not know"),
        (typed("dimmer", "color wheel"), "white", None),
        (typed("dimmer"), "red", None),
    ],
    ids=range(5),
)
def test_a_colour_that_a_wheel_lacks_is_warned_of_once(tmp_path, settings, colour, warning):
    interpreter = Interpreter(settings_of(tmp_path, settings).rig)
    for _ in range(2):
        interpreter.runs(osc.encode(osc.message("/dmx/lamp", colour)))
    assert [each.startswith(warning) for each in interpreter.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (typed("red", "green", "red", "green", "red"), "green is there twice"),
        (typed("pan", "pan"), "pan is there twice"),
        (typed("tilt fine"), "no coarse channel"),
        (BAR + '"lamp.9" = "2/1"', "a name has no dot"),
        (BAR + '[groups]\nends = ["lamp.4"]', "no fixture or earlier group is 'lamp.4'"),
    ],
    ids=range(5),
)
def test_mistakes_in_typed_channels_and_cells(tmp_path, settings, cause):
    with pytest.raises(SettingsError, match=cause):
        settings_of(tmp_path, settings)


async def test_the_query_gives_every_lamps_colour_a_page_at_a_time(show, autojump_clock):
    strip = json.dumps(["red", "green", "blue"] * 130)
    settings = HEAD + f'strip = {{ at = "2/1", channels = {strip} }}\nhouse = "3/1"'
    rows = "0,dmx lamp blue 20% / 0,dmx strip.2 amber / 0,dmx house 50% / 1,dmx lamp/shutter 0"
    async with show(rows, settings=settings) as app:

        def page(*first):
            app.console.send("/tsq/lamps", *first)
            return json.loads(app.console.heard("/tsq/reply/lamps")[-1][0])

        await app.do("/tsq/go")
        head, strip = page()["lamps"]
        assert head == {"name": "lamp", "colours": ["#000033"], "pan": 0.502, "tilt": 0.502}
        assert strip["colours"] == ["#000000", "#ff9000", *["#000000"] * 128]
        house = {"name": "house", "colours": ["#808080"]}
        assert page(2) == {"blackout": False, "total": 3, "first": 2, "lamps": [house]}
        await trio.sleep(1)
        assert page()["lamps"][0]["colours"] == ["#000000"]
