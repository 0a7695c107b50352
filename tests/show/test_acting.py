"""Cues that send and do, on a whole daemon and the virtual clock."""

import pytest

from sequencer.model.errors import TsqError
from sequencer.settings.schema import Settings
from tests.daemon import stage
from tests.daemon.stage import OUTPUTS, read_cues
from tests.laws.performance import perform
from tests.laws.received import FOR_EVER
from tests.laws.shows import Cue, Row, Script, Step
from tests.show.acting import running, write

SONG = {"file": "one.tsq1"}  # 8 s, with /one on each bar line


async def test_a_wait_cuts_nothing_and_outlives_later_gos(library, autojump_clock):
    wait = {"send": "/late", "pre_wait": 3, "name": "Late"}
    async with running(library, SONG, wait, {"send": "/now"}, {"file": "two.tsq1"}) as show:
        for at in (0, 0.5, 1):
            await show.at(at, "go")
        assert show.status("waits") == [
            {
                "number": "2",
                "name": "Late",
                "in": 2.5,
                "length": 3,
                "paused": False,
            }
        ]
        await show.at(2.5, "go")
        await show.at(4)
        assert show.heard == [
            (0, "/one 1"),
            (1, "/now"),
            (2, "/one 2"),
            (2.5, "/two 1"),
            (3.5, "/late"),
        ]
        assert show.status("waits") == []


@pytest.mark.parametrize(
    ("first", "second", "fires_at"),
    [
        ("pause", "resume", [4]),
        ("pause", "play", [4]),
        ("cue/1/pause", "cue/1/resume", [4]),
        ("layer/main/stop", "fade 1", [3]),
        ("play", "cue/1/go", [5]),
        ("stop", "resume", []),
        ("panic", "resume", []),
        ("fade/all 1", "resume", []),
        ("fade/all 0", "resume", [3]),
    ],
)
async def test_what_holds_a_wait_or_calls_it_off(library, autojump_clock, first, second, fires_at):
    async with running(library, {"send": "/late", "pre_wait": 3}, {"send": "/next"}) as show:
        await show.at(0, "go")
        await show.at(1, first)
        await show.at(2, second)
        await show.at(9)
        assert show.heard == [(at, "/late") for at in fires_at]


async def test_the_standby_passes_over_follow_ons_so_each_fires_once(library, autojump_clock):
    then = {"then": "continue"}
    chain = {"send": "/a"} | then, {"pre_wait": 2} | then, SONG | then, {"send": "/after"}
    async with running(library, *chain, {"send": "/b"}) as show:
        await show.at(0, "go")
        assert show.standby == "5"
        await show.at(1, "go")
        await show.at(11)
        fired = [each for each in show.heard if each[1] in ("/a", "/b", "/one 1", "/after")]
        assert fired == [(0, "/a"), (1, "/b"), (2, "/one 1"), (10, "/after")]
        assert show.standby is None


async def test_a_cue_with_a_file_acts_once_for_each_start_from_its_top(library, autojump_clock):
    async with running(library, SONG | {"send": "/act", "pre_wait": 1, "loop": ["0", "2"]}) as show:
        await show.at(0, "go")
        await show.at(4, "seek 0", "pause", "play")
        await show.at(5, "stop", "play")
        await show.at(7, "stop", "play")
        await show.at(7.5, "stop", "cue 1", "standby/seek 1", "go")
        await show.at(12)
        assert [at for at, text in show.heard if text == "/act"] == [1, 6]


async def test_a_cue_stops_a_layer_leaves_a_loop_and_starts_another(library, autojump_clock):
    cues = (
        SONG | {"layer": "fx"},
        {"file": "two.tsq1", "layer": "amb", "loop": ["0", "2"]},
        {"do": ["layer main devamp", "layer fx stop", "layer amb devamp", "cue 5 go"]},
        {"send": "/next"},
        {"file": "three.tsq1"},
    )
    async with running(library, *cues) as show:
        for at in (0, 0.5, 1):
            await show.at(at, "go")
        await show.at(2.9)
        assert show.heard == [(0, "/one 1"), (0.5, "/two 1"), (1, "/three 1"), (2.5, "/two 2")]
        assert show.standby == "4"


async def test_a_follow_on_that_is_not_loaded_holds_up_nothing_else(library, autojump_clock):
    cues = {"send": "/first"}, {"do": "cue 3 go", "send": "/act"}, SONG
    async with running(library, *cues) as show:
        await show.at(0, "cue/2/go", "cue 1")
        await show.at(1)
        assert [text for _, text in show.heard] == ["/act", "/one 1"]


async def test_a_follow_on_that_is_loading_for_another_layer_outlives_a_go(
    library, autojump_clock, monkeypatch
):
    first = {"file": "two.tsq1", "end": "0.1", "layer": "fx", "then": "continue"}
    cues = first, SONG, {"file": "three.tsq1", "layer": "fx", "hotkey": True}
    async with running(library, *cues, {"send": "/last"}) as show:
        await show.at(0, "cue 4")
        monkeypatch.setattr(stage, "LOAD_SECONDS", 1)
        await show.at(1, "cue/1/go")
        await show.at(2.5, "cue/3/go")
        await show.at(3.5)
        assert [text for _, text in show.heard] == ["/two 1", "/three 1", "/one 1"]


async def test_a_reload_after_the_last_cue_brings_none_back(library, autojump_clock):
    cues = SONG | {"hotkey": True}, {"file": "two.tsq1"}
    async with running(library, *cues) as show:
        await show.at(0, "go", "cue/1/go")
        await show.reload(*cues)
        assert show.standby is None


async def test_a_command_that_needs_a_file_keeps_the_order_of_its_cue(library, autojump_clock):
    async with running(library, {"do": ["load two.tsq1", "seek 4"]}) as show:
        await show.at(0, "go")
        await show.at(1)
        assert show.app.console.status("file", "position") == ("two.tsq1", 4)


async def test_fade_all_ends_every_layer_but_a_cues_own_spares_the_waits(library, autojump_clock):
    cues = SONG, SONG | {"layer": "fx"}, {"send": "/late", "pre_wait": 3}, {"do": "fade all 1"}
    async with running(library, *cues) as show:
        for at in (0, 0.2, 0.4, 0.6):
            await show.at(at, "go")
        await show.at(1.7)
        assert show.app.console.status("state", "layers") == ("stopped", [])
        await show.at(4)
        assert show.heard[2:] == [(3.4, "/late")]


async def test_a_hotkey_is_ready_and_leaves_the_standby_and_the_guard_alone(
    library, autojump_clock
):
    door = {"file": "two.tsq1", "layer": "fx", "hotkey": True, "name": "Door"}
    cues = door, {"send": "/a", "then": "continue"}, door, {"send": "/b"}, door, {"send": "/c"}
    async with running(library, *cues, guard_ms=500) as show:
        assert show.standby == "2"
        await show.at(0, "cue/5/go")
        await show.at(0.1, "cue/5/go", "go", "cue/1/go")
        assert [text for _, text in show.heard] == ["/two 1", "/two 1", "/a", "/b", "/two 1"]
        assert show.standby == "6"
        await show.at(1, "previous", "cue Door")
        assert show.standby == "4"
        assert [reason for _, reason in show.app.console.errors] == [
            "cue 1 is a hotkey, so it cannot be on standby"
        ]


async def test_retrigger_ignore_lets_the_whole_show_finish(library, autojump_clock):
    first = SONG | {"end": "1", "retrigger": "ignore", "then": "continue"}
    second = {"file": "two.tsq1", "end": "1", "then": "continue"}
    async with running(library, first, second, {"file": "three.tsq1", "loop": True}) as show:
        for at in (0, 0.5, 1.5, 2.5):
            await show.at(at, "cue/1/go")
        await show.at(3)
        assert [text for _, text in show.heard] == ["/one 1", "/two 1", "/three 1", "/one 1"]
        assert not show.app.console.errors


async def test_a_reload_keeps_a_wait_with_its_cue(library, autojump_clock):
    wait, other = {"send": "/old", "pre_wait": 3, "name": "Wait"}, {"send": "/gone", "pre_wait": 3}
    async with running(library, wait, other, SONG) as show:
        await show.at(0, "go", "go")
        await show.at(0.5, "go")
        await show.reload(
            {"send": "/added"}, wait | {"send": "/new"}, SONG | {"send": "/not until a start"}
        )
        await show.at(3.5)
        assert show.heard == [(0.5, "/one 1"), (2.5, "/one 2"), (3, "/new")]


@pytest.mark.parametrize(
    ("cues", "cause"),
    [
        ([{"do": "key -2"}], "did you mean 'standby key'"),
        ([{"do": "layer main fdae 3"}], "cue 1: do: 'layer main fdae 3': there is no command"),
        ([SONG, {"do": "layer fx stop"}], "cue 2: do: 'layer fx stop': there is no layer 'fx'"),
        ([{"do": "cue 7 go"}, {"do": "cue 8 go"}], "cue 1: .* no cue '7'\ncue 2: .* no cue '8'"),
        ([{"do": "cue 1 go", "pre_wait": 5}], r"cue 1: .* for ever \(1 starts 1\)"),
        (
            [SONG | {"then": "continue"}, {"do": "cue 3 go"}, {"do": "cue 1 go"}],
            "for ever .*2 starts 3",
        ),
        ([{"do": "go"}], "cue 1: do: 'go': what that starts depends on the operator"),
        ([SONG | {"do": "fade all"}], "would end this cue's own file"),
        ([{"send": "mcs go 1"}], "cue 1: send: .*msc"),
        ([{"send": "marker Chorus"}], "cue 1: send: that sends nothing"),
        ([{"send": "/a", "fade": 3}], "fade: a cue without a file .* to fade a layer"),
        ([{"send": "mcs go 1", "layer": "fx"}], "cue 1: send: .*msc"),
        ([{"send": "/a", "layer": "fx", "loop": True}], "loop: only a cue with a file"),
        ([{"send": "layer fx stop"}], "send: 'layer fx stop' is a command, so it goes in `do`"),
        ([{"do": "/eos/cue/7/fire"}], "a message for a desk goes in a cue's `send`"),
        ([SONG, {"do": "cue 1 stop"}], "write `layer NAME stop`"),
        ([{"do": "fade music 2"}], "write `layer NAME fade 2`"),
        ([{"name": "Forgot"}], "file: is missing"),
        ([SONG | {"hotkey": True, "then": "continue"}, SONG], "only into another hotkey"),
        ([SONG | {"hotkey": True}] * 65, r"cues\[65\].hotkey: there may be at most 64"),
        ([{"do": ["stop"] * 65}], "do: there may be at most 64"),
    ],
)
def test_a_mistake_is_refused_at_load(tmp_path, cues, cause):
    write(tmp_path, *cues)
    with pytest.raises(TsqError, match=cause):
        read_cues(tmp_path, Settings(OUTPUTS))


def acting(name, number, **keys):
    return Cue(name, number, keys=keys, has_file=False)


def performed(cues, steps, until, **settings):
    faults = {f"faults.{key}": value for key, value in settings.items()}
    return perform(Script(cues, faults, list(map(Step._make, steps))), until)


def levels_set(run, at=FOR_EVER):
    """Less the rig's moving light, which starts in the middle of its pan and tilt."""
    return {key: level for key, level in run.levels(at).items() if not key.startswith("node 1/5")}


def test_a_fade_starts_from_what_is_showing():
    sends = "dmx house 200", "fade dmx house to 0 over 4s", "fade dmx house to 200 over 2s"
    cues = [acting(f"Q{n}", n, send=send) for n, send in enumerate(sends)]
    run = performed(cues, [(2, "/tsq/go"), (3, "/tsq/go"), (5, "/tsq/go")], 9)
    house = [run.levels(at)["node 1/1"] for at in (4, 5, 6, 9)]
    assert house == pytest.approx([150, 100, 150, 200], abs=4)


def test_a_send_on_a_layer_that_is_started_again_fades_on_and_leaves_no_effect():
    sends = ["fade dmx house to 200 over 4s", "effect pulse par red every 2s for 3s"]
    cue = acting("Q", 1, send=sends, layer="fx")
    run = performed([cue], [(2, "/tsq/cue/Q/go"), (4, "/tsq/cue/Q/go")], 9)
    house = [run.levels(at)["node 1/1"] for at in (3.99, 4.1, 6)]
    assert house == pytest.approx([100, 102, 150], abs=4)
    assert levels_set(run) == {"node 1/1": 200}


def test_a_later_send_takes_over_only_the_channels_that_it_sets():
    fades = [f"fade dmx 1/{n} from 0 to 200 over 4s" for n in (11, 12, 13)]
    cues = [acting("A", 1, send=fades), acting("B", 2, send="dmx 1/12 7")]
    run = performed(cues, [(2, "/tsq/go"), (3, "/tsq/go"), (3.5, "/tsq/pause")], 7)
    assert 90 < run.levels(4.05)["node 1/11"] < 110
    assert levels_set(run) == {"node 1/11": 200, "node 1/12": 7, "node 1/13": 200}


def test_what_a_cue_has_sent_stays_through_later_sounds():
    sends = ["dmx house 9", "program 5 ch 4", "cc 20 3 ch 4", "/level/1 0.5"]
    cues = [acting("A", 1, send=sends), Cue("B", 2, length=1, stems=[{}]), Cue("C", 3, length=1)]
    run = performed(cues, [(2, "/tsq/go"), (3, "/tsq/go"), (5, "/tsq/go")], 7)
    assert len(levels_set(run, 2.5)) == 4
    assert run.levels() == run.levels(2.5)


def test_what_a_command_causes_waits_out_a_latency_like_all_else():
    song = Cue("Song", 1, rows=[Row(0, "note 60 for 4s", "Keys")])
    steps = [Step(2, "/tsq/go"), Step(2.5, "/tsq/go")]
    cues = [song, acting("A", 2, do="layer main stop", pre_wait=1)]
    run = perform(Script(cues, {"outputs.desk.latency_ms": 300}, steps), 5)
    assert [at for at, _ in run.synth] == pytest.approx([2.3, 3.8], abs=0.001)


def test_a_wait_comes_back_held_after_a_crash_and_fires_once():
    cues = [acting("A", 1, send="/fire/A 0", pre_wait=3)]
    steps = [(2, "/tsq/go"), (3.05, "crash"), (6, "look"), (7, "/tsq/play"), (9.5, "crash")]
    run = performed(cues, [*steps, (12, "/tsq/resume")], 16)
    assert run.statuses[0][1]["waits"][0]["paused"]
    assert run.triggers() == [(pytest.approx(9, abs=0.11), "/fire/A 0")]


def test_a_wait_that_ran_out_in_the_outage_leaves_all_but_its_triggers():
    keys = {"send": ["/fire/A 0", "dmx house 9"], "do": "layer fx stop", "then": "continue"}
    song = Cue("B", 3, rows=[Row(at, f"/fire/B {at}", "Triggers") for at in (0, 2)])
    cues = [
        Cue("Rain", 1, length=9, keys={"layer": "fx"}),
        acting("A", 2, pre_wait=1, **keys),
        song,
    ]
    run = performed(cues, [(2, "/tsq/go"), (3, "/tsq/go"), (3.9, "crash")], 6.5, after_crash="play")
    assert run.triggers() == [(pytest.approx(6, abs=0.002), "/fire/B 2")]
    assert levels_set(run) == {"node 1/1": 9}
    assert run.statuses[-1][1]["layers"] == []


@pytest.mark.parametrize(
    ("wait", "meanwhile", "rate"),
    [
        ({"then": "continue"}, [], 1),
        ({"do": "cue 3 go"}, [], 1),
        ({"then": "continue"}, ["rate 0.8"], 0.8),
        ({"then": "continue", "do": "rate 0.8"}, [], 0.8),
        # In these two it is the song before that continues into it, and no GO.
        ({"then": "continue"}, ["stop", "seek 7.9", "play"], 0.5),
        ({"send": "/only"}, ["seek 7.9"], 0.5),
    ],
)
async def test_a_go_resets_the_rate_of_a_song_that_follows_cues_without_files(
    library, autojump_clock, wait, meanwhile, rate
):
    then = {"then": "continue"}
    chain = wait | {"pre_wait": 2}, {"send": "/a"} | then, {"file": "two.tsq1"}
    medley = SONG | then, {"file": "two.tsq1"}
    async with running(library, *chain, *medley, go_resets_rate=True) as show:
        await show.at(0, "cue/4/go")
        await show.at(1, "rate 0.5", "cue/1/go")
        assert show.status("rate") == 0.5
        await show.at(2, *meanwhile)
        await show.at(4)
        assert (show.status("file"), show.status("rate")) == ("two.tsq1", rate)
