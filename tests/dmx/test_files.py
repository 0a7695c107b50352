"""Sheets, settings and what the compiler makes of them."""

import pytest

from sequencer import load
from sequencer.compiler.compile import compile_timeline
from sequencer.compiler.load_clip import load_clip
from sequencer.model import osc
from sequencer.model.errors import FormatError
from sequencer.settings.toml_file import SettingsError
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.dmx.levels import DmxState
from tests.dmx.wire import NODE, RIG, settings_of, write_sheet
from tests.shows import cue, packet, raw_osc, sequence, spelt
from tests.support import REPOSITORY, tsq

pytestmark = pytest.mark.slow


def sent(folder, rows):
    tracks = load(write_sheet(folder / "a.csv", rows)).tracks
    return [spelt(event.data) for track in tracks for event in track]


def final_levels(timeline):
    state = timeline.state_before(len(timeline.times), 0, DmxState())
    return list(state[1].levels.rstrip(b"\0"))


@pytest.mark.parametrize(
    ("send", "stored"),
    [
        ("dmx 1/5 255", "/dmx/1/5 255"),
        ("DMX 1/5 50 %", "/dmx/1/5 128"),
        ("dmx 0/512 Full", "/dmx/0/512 255"),
        ("dmx 1/5 1 2 off", "/dmx/1/5 1 2 0"),
        ("dmx 1/5-8 10 20", "/dmx/1/5 10 20 10 20"),
        ("dmx 1/1-17 65", f"/dmx/1/1 {b'A' * 17}"),
        ("dmx 1/5+6 258", "/dmx/1/5 1 2"),
        ("dmx 1/5+6 100%", "/dmx/1/5 255 255"),
        ("dmx Wash Red", "/dmx/wash #ff0000"),
        ("dmx wash 50% #0000FF", "/dmx/wash #0000ff 0.5"),
        ("dmx spot/pan 25%", "/dmx/spot/pan 0.25"),
        ("fade dmx 1/6 from 0 to 200 over 50ms", "/dmx/1/6 0 | /dmx/1/6 100 | /dmx/1/6 200"),
        (
            "fade dmx a from red 0 to blue full over 50ms",
            "/dmx/a #ff0000 0.0 | /dmx/a #800080 0.5 | /dmx/a #0000ff 1.0",
        ),
    ],
)
def test_the_words(tmp_path, send, stored):
    assert sent(tmp_path, f"0,{send}") == stored.split(" | ")


@pytest.mark.parametrize(
    ("send", "cause"),
    [
        ("dmx 1/513 0", "no channel 513"),
        ("dmx 1/0 0", "no channel 0"),
        ("dmx 1/510-513 0", "no channel 513"),
        ("dmx 1/512 1 2", "would pass the last"),
        ("dmx 64000/1 0", "no universe 64000"),
        ("dmx 1/8-5 0", "backwards"),
        ("dmx 1/5+9 0", "follows its coarse"),
        ("dmx 1/1-4 1 2 3", "do not fit"),
        ("dmx 1/5 256", "0 to 255"),
        ("dmx 1/5 0.5", "0% to 100%"),
        ("dmx 1/5 101%", "0% to 100%"),
        ("dmx 5 255", "UNIVERSE/CHANNEL"),
        ("dmx 1/5", "UNIVERSE/CHANNEL LEVEL"),
        ("dmx wash rde", "did you mean 'red'"),
        ("dmx spot/pan red", "a level"),
        ("fade dmx wash from red to 0 over 1s", "both ends"),
    ],
)
def test_a_wrong_cell(tmp_path, send, cause):
    with pytest.raises(FormatError, match=cause):
        sent(tmp_path, f"0,{send}")


@pytest.mark.parametrize(
    ("events", "levels"),
    [
        ([cue(0, "/dmx/1/2", 0.5, 7, b"\1\2")], [0, 128, 7, 1, 2]),
        ([raw_osc(0, osc.raw_bundle(1, [packet("/dmx/1/1", 4), packet("/go")]))], [4]),
        ([cue(0, "/dmx/wash", 51)], [0, 51, 51, 51, 0, 0, 51, 255, 255, 255]),
        ([cue(0, "/dmx/wash", 51), cue(1, "/dmx/wash", "red")], [0, 51, 0, 0, 0, 0, 51, 255]),
        ([cue(0, "/dmx/par", "blue"), cue(1, "/dmx/par", 0.2)], [0, 0, 0, 51]),
        ([cue(0, "/dmx/par/green", 9)], [0, 0, 9]),
        ([cue(0, "/dmx/wash/pan", 0.25)], [0, 0, 0, 0, 64]),
        ([cue(0, "/dmx/house", "red")], [255]),
    ],
)
def test_what_messages_mean_on_a_rig(tmp_path, events, levels):
    routing = settings_of(tmp_path, NODE + RIG).routing
    assert final_levels(compile_timeline(sequence(events), routing)) == levels


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (cue(1500, "/dmx/wsh", 1), "/dmx/wsh, in track 1 at 0:01.500: .* did you mean 'wash'"),
        (cue(0, "/dmx/par/pan", 1), "par has no channel 'pan'"),
        (cue(0, "/dmx/Wsh", 1), "no fixture or group 'Wsh'; did you mean 'wash'"),
        (cue(0, "/dmx/wash/Pann", 1), "wash has no channel 'Pann'; did you mean 'pan'"),
        (cue(0, "/dmx/1/513", 1), "no channel 513"),
        (cue(0, "/dmx/1/1", 200.0), "a float from 0.0 to 1.0"),
        (cue(0, "/dmx/1/1", float("nan")), "is no level"),
        (cue(0, "/dmx/1/1"), "level is missing"),
        (cue(0, "/dmx/0/1", 1), "no output takes universe 0; node has 1 to 63999"),
        ([cue(0, f"/dmx/{n}/1", 1) for n in range(1, 66)], "at most 64 universes"),
        (raw_osc(0, b"/dmx/1/1\0\0\0\0,i\0\0"), "cut short"),
    ],
)
def test_a_file_that_does_not_fit_the_rig_is_refused(tmp_path, event, cause):
    with pytest.raises(FormatError, match=cause):
        compile_timeline(sequence([event]), settings_of(tmp_path, NODE + RIG).routing)


def test_the_rows_to_play_do_not_grow_with_the_channels(tmp_path):
    routing = settings_of(tmp_path, NODE).routing
    at_once = [cue(ms, f"/dmx/1/{n}", ms) for ms in (0, 25) for n in range(1, 513)]
    assert len(compile_timeline(sequence(at_once), routing).times) == 2
    staggered = compile_timeline(
        sequence([cue(n, f"/dmx/1/{n + 1}", 9) for n in range(100)]), routing
    )
    assert (len(staggered.times), final_levels(staggered)) == (20, [9] * 100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NODE + "priority = 201", "from 0 to 200"),
        (NODE + 'universes = "9-1"', "a range such as"),
        (NODE + 'universes = ["1-60", "101-105"]', "list 1 to 64"),
        (NODE + "universes = [0]", "from 1 to 63999"),
        (NODE + 'osc = "9"', r"node.sacn: this output already has osc; .*\[outputs.NAME\]"),
        (NODE + "chase = false", "an sACN output has only"),
        (NODE + 'artnet = "127.0.0.1"', "an sACN output has only"),
        (NODE + 'on_panic = ["dmx house 0"]', "on_panic: /dmx/house: the settings have no fixture"),
        (NODE + 'on_stop = ["/go"]', "not under /dmx/"),
        ('[outputs.a]\nosc = "9"\npriority = 1', "only an sACN or Art-Net output"),
        ('[fixtures]\na = { at = "1/511", channels = ["red", "green", "blue"] }', "would pass"),
        ('[fixtures]\na = "1/1"\nb = "1/1"', "one of a's too"),
        ('[fixtures]\na = "1/1"\nA = "1/2"', "has that name"),
        ('[fixtures]\n"front wash" = "1/1"', "a name has up to 40"),
        ('[fixtures]\nleft = "1/1"\n[groups]\nall = ["lft"]', "did you mean 'left'"),
        (NODE + '[[routes]]\nto = "node"\nnotes = { 128 = "1/1" }', "0 to 127"),
        (NODE + '[[routes]]\nto = "node"\nnotes = { 1 = "wash" }', "no fixture or group"),
        (NODE + '[[routes]]\nto = "node"\nchannels = 16', "carries no MIDI"),
    ],
)
def test_wrong_settings(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=cause):
        settings_of(tmp_path, text)


def test_a_flag_takes_an_outputs_place_and_keeps_the_fixtures(tmp_path, desk):
    settings_of(tmp_path, NODE + RIG)
    sheet = write_sheet(tmp_path / "a.csv", "0,dmx par cyan")
    done = tsq("play", sheet, "--config", tmp_path / "tsq.toml", "--artnet", desk.address)
    assert (done.returncode, desk.receive()[18:23]) == (0, bytes([0, 0, 255, 255, 0]))


def test_the_guides_show_plays_on_the_guides_rig(tmp_path):
    guide = (REPOSITORY / "docs/guides/dmx.md").read_text()
    blocks = [block.split("\n", 1) for block in guide.split("```")[1::2]]
    first, *others = (text for kind, text in blocks if kind == "toml")
    (tmp_path / "a.csv").write_text(next(text for kind, text in blocks if kind == "csv"))
    timeline = compile_timeline(load(tmp_path / "a.csv"), settings_of(tmp_path, first).routing)
    assert timeline.outputs[0].message_count > 100
    for example in others:
        settings_of(tmp_path, first + example)


@pytest.mark.parametrize("named", ["tsq.toml", "setlist.toml"])
def test_check_finds_a_misspelt_fixture(tmp_path, named):
    (tmp_path / "look.csv").write_text("at,send\n0,dmx wahs full\n")
    (tmp_path / "setlist.toml").write_text('[[cues]]\nnumber = 1\nfile = "look.csv"')
    (tmp_path / "tsq.toml").write_text(
        'set_list = "setlist.toml"\n[outputs.stage]\nsacn = "127.0.0.1"\n[fixtures]\nwash = "1/1"'
    )
    done = tsq("check", tmp_path / named)
    assert (done.returncode, "did you mean 'wash'" in done.stderr) == (1, True)


def test_a_misspelt_fixture_is_reported_at_its_row(tmp_path):
    write_sheet(tmp_path / "a.csv", "0,dmx wash red\n1,dmx Wsh red")
    spec = ClipSpec(("a.csv",), library=tmp_path)
    with pytest.raises(FormatError, match=r"^a.csv: row 3, .*'dmx Wsh red': .* mean 'wash'"):
        load_clip(spec, settings_of(tmp_path, NODE + RIG).routing)
