"""The keys of a cue, starts in the middle, the click and the count-in. A bar lasts 2 s."""

import pytest

from sequencer.daemon.state_store import StateStore
from sequencer.files import save
from sequencer.formats import sheet
from sequencer.formats.options import ReadOptions
from tests.daemon.stage import staged
from tests.playback.synth import Synth
from tests.show.operating import send, since, staged_with, until, write_cues
from tests.shows import end, meta, written

SONG = """at,send,track
bar:1,note 60 for 1s,Flute
bar:1,note 36 for 1s ch 10,Drums
bar:1,cc 0 127 ch 11,Drums
bar:1,note 38 for 1s ch 11,Drums
bar:1,/opening,Lights
bar:1,/level/a 5,Lights
bar:2,/chase,Lights
bar:2.2,/pyro,Pyro (once)
bar:3,marker Verse,Lights
bar:3,/verse,Lights
bar:5,marker Waltz,Lights
bar:5,meter 3/4,Lights
bar:5,tempo 60,Lights
bar:9,/end,Lights
"""


@pytest.fixture(autouse=True)
def song(library):
    save(sheet.read(SONG.encode(), ReadOptions()), library / "song.tsq1")
    write_cues(library, song="")


def struck(app):
    return [text[:5] for _, text in since(0, app.synth, "9")]


def clicks(app, first=0):
    return [(ms, text[3:5] == "4C") for ms, text in since(first, app.synth, "99 4")]


async def test_transposing_spares_drums_and_notes_that_are_cues(autojump_clock, library):
    write_cues(library, song="transpose = -2")
    async with staged_with(library, more='[outputs.desk]\nmidi = "desk"\nchase = false') as app:
        send(app.console, "go")
        await until(3000)
        assert struck(app) == ["90 3A", "99 24", "9A 26"]
        assert Synth(app.synth.messages).is_silent
        assert "90 3C 64" in list(app.opened.values())[2].spelt


async def test_a_cue_has_its_own_rate_and_mutes_and_leaves_neither_behind(autojump_clock, library):
    write_cues(library, song='rate = 2\nmute = ["flute"]\nnotes = "After the laugh"', one="")
    async with staged(library) as app:
        assert app.console.status()["standby"]["notes"] == "After the laugh"
        send(app.console, "go")
        await until(2500)
        assert (2000, "/chase") in app.lights.timed
        assert "90 3C" not in struck(app)
        assert app.console.status("rate", "tempo") == (1, 240)
        send(app.console, "go")
        await until(5000)
        assert since(2500, app.lights, "/one") == [(2500, "/one 1"), (4500, "/one 2")]
        assert app.console.status("muted") == ([],)


async def test_a_number_may_have_a_letter(autojump_clock, library):
    (library / "setlist.toml").write_text(
        '[[cues]]\nnumber = 12\nfile = "one.tsq1"\n[[cues]]\nnumber = "12a"\nfile = "two.tsq1"'
    )
    async with staged(library) as app:
        send(app.console, "cue/12.0A/go")
        await until(2000)
        assert (app.lights.spelt, app.console.status()["cue"]["number"]) == (["/two 1"], "12a")


@pytest.mark.parametrize(("start", "times"), [("0", [3500]), ("3", [2500])])
async def test_a_marked_cue_fires_once_in_a_vamp(autojump_clock, library, start, times):
    async with staged(library) as app:
        send(app.console, f"standby/seek {start}", "go", "loop bar:2 bar:3")
        await until(11_000)
        assert [ms for ms, _ in since(0, app.lights, "/pyro")] == times
        assert len(since(0, app.lights, "/chase")) >= 4


async def test_a_solo_keeps_the_light_cues(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "load song.tsq1", "track/Flute/solo", "play")
        await until(4000)
        assert struck(app) == ["90 3C"]
        assert app.lights.spelt == ["/opening", "/level/a 5", "/chase", "/pyro"]


async def test_the_standby_starts_at_a_bar_without_its_opening(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "standby/seek bar:3")
        assert (app.lights.spelt, app.console.status("standby_start")) == ([], (4,))
        send(app.console, "go")
        assert app.lights.spelt == ["/level/a 5", "/verse"]
        await until(2000)
        send(app.console, "cue/1/go")
        assert "/opening" in app.lights.spelt


async def test_moving_the_standby_forgets_its_start(autojump_clock, library):
    write_cues(library, song="", one="")
    async with staged(library) as app:
        send(app.console, "standby/seek 99", "standby/seek bar:3", "next", "previous")
        assert app.console.status("standby_start") == (None,)
        assert "outside the piece" in app.console.errors[0][1]


@pytest.mark.parametrize(
    ("length", "position"),
    [
        ("-2 bars", 2),
        ("-4bars", 0),
        ("bar:+2", 11),
        ("-1.5", 5.2),
        ("2 beats", 7.5),
        ("-1 marker", 4),
        ("1 marker", 8),
        ("900s", 20),
    ],
)
async def test_moving_by_a_length(autojump_clock, library, length, position):
    async with staged(library) as app:
        send(app.console, "go", "pause", "seek 6.7", f"seek/by {length}")
        assert (app.console.errors, app.console.status("position")) == ([], (position,))


@pytest.mark.parametrize(
    ("start", "length", "position"),
    [(1.6, "3 beats", 2.5), (2.3, "-3 beats", 1), (0, "4.5b", 2.125)],
)
async def test_beats_are_those_of_each_meter(autojump_clock, library, start, length, position):
    written(library / "eighths.tsq1", [meta(2000, 0x58, b"\6\3\x18\x08"), end(9000)])
    write_cues(library, eighths="")
    async with staged(library) as app:
        send(app.console, "go", "pause", f"seek {start}", f"seek/by {length}")
        assert (app.console.errors, app.console.status("position")) == ([], (position,))


async def test_the_click_follows_meter_tempo_and_rate(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "click", "standby/seek bar:4.3", "rate 2", "go")
        await until(3600)
        accents = {1500, 3000}
        assert clicks(app) == [
            (ms, ms in accents) for ms in (1000, 1250, 1500, 2000, 2500, 3000, 3500)
        ]
        send(app.console, "click off")
        await until(9000)
        assert clicks(app, 3600) == []
        assert Synth(app.synth.messages).is_silent


@pytest.mark.parametrize(
    ("start", "beats", "music"),
    [("bar:3", [0, 500, 1000, 1500], 2000), ("bar:5.2", [0, 1000, 2000, 3000], 4000)],
)
async def test_a_count_in_is_in_the_meter_and_tempo_of_its_start(
    autojump_clock, library, start, beats, music
):
    async with staged(library) as app:
        send(app.console, "count-in 1", f"standby/seek {start}", "go")
        assert app.console.status("pre_wait") == (music / 1000,)
        await until(9000)
        assert clicks(app) == [(1000 + ms, ms in (0, 3000)) for ms in beats]


async def test_a_count_in_starts_afresh_after_a_pause_and_at_a_seek(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "count-in 1", "go")
        await until(1700)
        send(app.console, "pause")
        await until(4000)
        send(app.console, "play")
        await until(7000)
        send(app.console, "seek bar:3")
        await until(9500)
        assert [ms for ms, accent in clicks(app) if accent] == [1000, 4000, 7000]
        assert len(clicks(app)) == 10
        assert {(6000, "/opening"), (9000, "/verse")} <= set(app.lights.timed)


async def test_a_cues_count_in_goes_to_the_output_chosen(autojump_clock, library):
    write_cues(library, one='then = "continue"', song="count_in = 1")
    click = '[click]\noutput = "lights"\nbeat = "/tick 0"\naccent = "/tick 1"'
    async with staged_with(library, more=click) as app:
        send(app.console, "go")
        await until(11_100)
        ticks = [(9000 + 500 * n, f"/tick {int(n == 0)}") for n in range(4)]
        assert since(9000, app.lights)[:5] == [*ticks, (11_000, "/opening")]


@pytest.mark.parametrize(("setting", "rate"), [("true", 1), ("false", 0.5)])
async def test_a_go_can_end_a_rehearsal_speed(autojump_clock, library, setting, rate):
    async with staged_with(library, more=f"[control]\ngo_resets_rate = {setting}") as app:
        send(app.console, "rate 0.5", "go")
        assert app.console.status("rate") == (rate,)


async def test_the_log_names_all_that_a_rehearsal_has_left_on(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "rate 0.5", "click on", "count-in 2")
        assert app.status.line().endswith("; at 0.5 times the speed; click on; count-in of 2 bars")


async def test_the_status_counts_down_to_what_comes_next(autojump_clock, library):
    async with staged(library) as app:
        send(app.console, "go", "rate 0.5", "loop bar:2 bar:4")
        await until(2000)
        coming = app.console.status("next_marker", "next_send")
        assert coming == ({"name": "Verse", "in": 7}, {"name": "/chase", "in": 3})
        send(app.console, "seek 5")
        assert app.console.status("next_send") == ({"name": "/chase", "in": 2},)


async def test_a_rehearsal_is_as_it_was_after_a_kill(autojump_clock, library, tmp_path):
    path = tmp_path / "state.json"
    async with staged(library, state_file=path) as app:
        send(app.console, "click", "count-in 2", "standby/seek bar:3")
        saved = StateStore(path, library).interrupted_show()
    async with staged(library, saved=saved) as app:
        assert app.console.status("click", "count_in", "standby_start") == (True, 2, 4)
