"""The schedule in a whole daemon."""

import os
from pathlib import Path
from unittest.mock import ANY

import pytest
import trio

from sequencer.engine.device_specs import MidiPort
from sequencer.model import osc
from tests.schedule.museum import HOURS, SETTINGS, fill
from tests.schedule.reading import moment
from tests.shows import cue, end, written

BELL = '[[schedule]]\nat = "10:01"\ndo = "cue Bell go"\n'


def heard(app, address):
    messages = (osc.decode(message) for message in app.lights.messages)
    return [each.arguments for each in messages if each.address == address]


def cut_the_power():
    for path in Path(os.environ["RUNTIME_DIRECTORY"]).iterdir():
        path.unlink()


async def test_the_idle_cue_plays_in_the_hours_whenever_nothing_else_does(museum, autojump_clock):
    async with museum.running("09:59:55") as app:
        await museum.until("10:00:10")
        await museum.send("/button")
        await museum.until("10:00:31")
        assert museum.plays("by", "ended", "seconds") == [
            ("Idle", "the schedule", "finished", 8),
            ("Idle", "the schedule", "replaced by cue 2", 2),
            ("Show", "the button /button", "finished", 20),
            ("Idle", "the schedule", None, None),
        ]
        assert museum.rows("cue")[0]["time"] == pytest.approx(moment("2027-05-04 10:00"), abs=0.003)
        museum.set_clock("10:01:59")
        await museum.until("10:02:20")
        assert museum.plays("ended")[-1] == ("Idle", "faded out by the schedule")
        assert heard(app, "/level")[-1] == (0,)


async def test_outside_the_hours_a_visitor_is_ignored_and_the_operator_obeyed(
    museum, autojump_clock
):
    async with museum.running("09:59:50") as app:
        panel = app.opened[MidiPort("panel")]
        await museum.send("/button")
        panel.send(bytes((0x90, 60, 100)))
        panel.send(bytes((0x90, 61, 100)))
        await museum.send("/tsq/cue/Look/go")
        await museum.until("10:00:01")
        panel.send(bytes((0x90, 60, 100)))
        assert museum.plays("by") == [
            ("Bell", "the input panel"),
            ("Look", "console"),
            ("Idle", "the schedule"),
            ("Show", "the button panel note 60"),
        ]


async def test_a_show_runs_past_closing_time_and_then_its_lights_go(museum, autojump_clock):
    async with museum.running("10:01:50") as app:
        await museum.send("/button")
        await museum.until("10:02:10")
        assert (museum.playing, heard(app, "/level")[-1]) == ("Show", (2,))
        await museum.until("10:02:16")
        assert museum.plays("ended")[-1] == ("Show", "finished")
        assert heard(app, "/level")[-1] == (0,)


async def test_a_look_that_is_set_at_closing_time_stays(museum, autojump_clock):
    async with museum.running("10:01:58", HOURS + '[[schedule]]\nat="10:02"\ndo="cue 3 go"') as app:
        await museum.until("10:02:10")
        assert heard(app, "/level")[-1] == (3,)


async def test_an_idle_cue_that_is_only_a_look_is_started_once(museum, autojump_clock):
    async with museum.running("10:00:00", HOURS.replace('"Idle"', '"Look"')):
        await trio.sleep(5)
        await museum.send("/button")
        await trio.sleep(25)
        assert museum.plays() == [("Look",), ("Show",), ("Look",)]


@pytest.mark.parametrize("stop", ["/tsq/stop", "/tsq/panic", "/tsq/fade", "/tsq/layer/main/stop"])
async def test_a_stop_holds_until_the_next_entry(museum, autojump_clock, stop):
    async with museum.running("10:00:50", HOURS + BELL):
        await museum.send(stop)
        await museum.send("/button")
        await museum.until("10:00:59")
        assert museum.playing is None
        await museum.until("10:01:01")
        assert museum.playing == "Idle"


async def test_the_status_shows_a_hold_until_it_is_lifted(museum, autojump_clock):
    async with museum.running("10:00:50", HOURS + BELL) as app:
        await museum.send("/tsq/stop")
        buttons = ["/button", "/back", "panel note 60"]
        held = {"open": ["main"], "held": ["main"], "buttons": dict.fromkeys(buttons, False)}
        assert app.console.status("schedule") == (held,)
        assert "a Stop holds the schedule off on layer main" in app.status.line()
        await museum.until("10:01:01")
        lifted = held | {"held": [], "buttons": dict.fromkeys(buttons, True)}
        assert app.console.status("schedule") == (lifted,)
        assert "Stop" not in app.status.line()


async def test_a_send_on_a_layer_is_a_look_that_the_hours_keep(museum, autojump_clock):
    museum.add_cues('number = 9\nname = "Facade"\nlayer = "outside"\nsend = "/level 9.0"')
    hours = HOURS.replace('"Idle"', '"Facade"')
    async with museum.running("10:01:00", hours) as app:
        await trio.sleep(5)
        await museum.reload(hours)
        await trio.sleep(5)
        assert museum.plays() == [("Facade",)]
        assert set(heard(app, "/level")) == {(9,)}
    async with museum.running("10:01:50", hours) as app:
        assert heard(app, "/level")[-1] == (9,)
        await museum.until("10:02:05")
        assert heard(app, "/level")[-1] == (0,)


async def test_a_send_that_fades_in_is_not_repeated_until_the_next_opening(museum, autojump_clock):
    send = 'send = "fade /level from 0.0 to 9.0 over 3s"'
    museum.add_cues(f'number = 9\nname = "Facade"\nlayer = "outside"\n{send}')
    async with museum.running("10:01:00", HOURS.replace('"Idle"', '"Facade"')) as app:
        await trio.sleep(10)
        await museum.send("/tsq/stop")
        await museum.send("/tsq/cue/Facade/go")
        await museum.until("10:02:10")
        assert heard(app, "/level")[-1] == (0,)
        museum.set_clock("2027-05-05 10:00:00")
        await trio.sleep(10)
        assert museum.plays("by") == [
            ("Facade", by) for by in ("the schedule", "console", "the schedule")
        ]
        assert heard(app, "/level")[-1] == (9,)


async def test_what_does_not_hold_it_and_what_lifts_a_hold(museum, autojump_clock):
    async with museum.running("10:00:00"):
        for address, *arguments in (["/back"], ["/tsq/layer/fx/stop"], ["/tsq/fade", 0]):
            await trio.sleep(1)
            await museum.send(address, *arguments)
            assert museum.playing == "Idle"
        await museum.send("/tsq/stop")
        await museum.send("/tsq/cue/Idle/go")
        await trio.sleep(10)
        assert museum.playing == "Idle"


@pytest.mark.parametrize("is_power_cut", [False, True])
async def test_a_hold_outlasts_an_outage_unless_an_entry_fell_in_it(
    museum, autojump_clock, is_power_cut
):
    async with museum.running("10:00:00"):
        await museum.send("/tsq/stop")
    for at, playing in (("10:01:00", None), ("2027-05-05 10:01:00", "Idle")):
        if is_power_cut:
            cut_the_power()
        async with museum.running(at):
            assert museum.playing == playing


async def test_an_orderly_restart_lifts_a_hold_and_repeats_no_start(museum, autojump_clock):
    async with museum.running("10:00:58", HOURS + BELL) as app:
        await trio.sleep(3)
        await museum.send("/tsq/stop")
    app.unattended.end()
    async with museum.running("10:01:10", HOURS + BELL):
        assert museum.plays() == [("Idle",), ("Bell",), ("Idle",)]


@pytest.mark.parametrize("name", ["Idle", "Show"])
@pytest.mark.parametrize(("back_at", "playing"), [("10:01:00", "Idle"), ("10:03:00", None)])
async def test_after_a_power_cut_the_right_thing_runs(
    museum, autojump_clock, name, back_at, playing
):
    async with museum.running("10:00:00"):
        await museum.send(f"/tsq/cue/{name}/go")
    cut_the_power()
    async with museum.running(back_at):
        await trio.sleep(4)
        assert museum.playing == playing
        assert museum.app.console.status("state") != ("paused",)
        assert (name, "cut off") in museum.plays("ended")
        (outage,) = museum.rows("outage")
        assert outage["seconds"] == pytest.approx(60 if playing else 180, abs=3)


async def test_a_start_just_before_a_crash_is_not_repeated(museum, autojump_clock, monkeypatch):
    monkeypatch.setattr("sequencer.daemon.stored_file.write_atomically", lambda *_: None)
    async with museum.running("10:00:58", BELL) as app:
        await museum.until("10:01:00.01")
        assert len(heard(app, "/Bell")) == 1
    async with museum.running("10:01:05", BELL) as app:
        assert heard(app, "/Bell") == []


async def test_a_boot_in_1970_waits_for_the_clock_and_names_what_it_missed(museum, autojump_clock):
    schedule = HOURS + BELL.replace("10:01", "09:30")
    async with museum.running("09:00:00", schedule) as app:
        await museum.reload(schedule)
    async with museum.running("1970-01-01 10:00:30", schedule) as app:
        await museum.send("/button")
        assert app.lights.messages == []
        museum.set_clock("10:01:00")
        await trio.sleep(1.5)
        assert museum.plays() == [("Idle",)]
        missed = "the schedule missed `cue Bell go` at 2027-05-04 09:30:00"
        assert museum.rows("fault")[-1]["what"] == missed


async def test_a_pause_is_left_alone_until_the_next_opening(museum, autojump_clock):
    async with museum.running("10:01:50"):
        await museum.send("/button")
        await museum.send("/tsq/pause")
        await museum.until("10:02:05")
        assert museum.playing is None
        museum.set_clock("2027-05-05 09:59:59")
        await trio.sleep(2)
        assert museum.playing == "Idle"


async def test_reloads(museum, autojump_clock):
    async with museum.running("10:01:05", ""):
        await museum.reload(HOURS + BELL)
        await museum.reload(HOURS + BELL)
        assert museum.plays() == [("Idle",)]
        await museum.reload(HOURS.replace('"Idle"', '"Show"'))
        assert museum.playing == "Show"
        await museum.reload("")
        await trio.sleep(3)
        assert museum.playing is None
        await museum.send("/button")
        assert museum.playing == "Show"


async def test_a_playlist_idles_and_is_faded_in_whichever_file_it_is(museum, autojump_clock):
    (museum.folder / "walk-in").mkdir()
    for name in "ab":
        written(museum.folder / "walk-in" / f"{name}.tsq1", [cue(0, f"/{name}", 1), end(5000)])
    museum.add_cues('number = 9\nplaylist = "walk-in"\nloop = true')
    async with museum.running("10:01:43", HOURS.replace('"Idle"', "9")) as app:
        await museum.until("10:02:20")
        assert (len(heard(app, "/a")), len(heard(app, "/b")), museum.playing) == (2, 2, None)


async def test_a_cue_that_fades_everything_gives_way_to_the_idle_cue(museum, autojump_clock):
    museum.add_cues('number = 9\ndo = "fade all 1"')
    async with museum.running("10:00:00"):
        await museum.send("/tsq/cue/9/go")
        await trio.sleep(1)
        assert museum.plays("ended") == [
            ("Idle", "faded out by cue 9"),
            (ANY, "finished"),
            ("Idle", None),
        ]


async def test_a_look_that_is_started_by_hand_lifts_a_hold(museum, autojump_clock):
    async with museum.running("10:00:00", HOURS.replace('"Idle"', '"Look"')):
        for command in ("/tsq/stop", "/tsq/cue/Look/go", "/button"):
            await museum.send(command)
        assert museum.plays() == [("Look",), ("Look",), ("Show",)]


async def test_a_visitors_cue_is_not_left_paused_on_its_own_layer(museum, autojump_clock):
    museum.add_cues(
        'number = 8\nfile = "Show.csv"\nlayer = "over"\nretrigger = "ignore"\ndo = "cue 9 go"',
        'number = 9\nsend = "/late"\npre_wait = 10',
    )
    settings = SETTINGS.replace("cue/Show/", "cue/8/")
    async with museum.running("10:00:00", HOURS, settings):
        await museum.send("/button")
    cut_the_power()
    async with museum.running("1970-01-01 00:00:30", HOURS, settings) as app:
        assert app.console.status("layers", "waits") == ([], [])
        museum.set_clock("10:01:00")
        await trio.sleep(1.5)
        await museum.send("/button")
        assert app.console.status("layers")[0][0]["state"] == "playing"
        assert museum.playing == "Idle"


async def test_an_idle_cue_ends_when_a_reload_takes_its_whole_layer_away(museum, autojump_clock):
    museum.add_cues('number = 9\nfile = "Idle.csv"\nlayer = "hall"\nloop = true')
    async with museum.running("10:00:00", HOURS.replace('"Idle"', "9")) as app:
        fill(museum.folder)
        await museum.reload("")
        await trio.sleep(3)
        assert museum.plays("ended") == [("Idle", "faded out by the schedule")]
        assert app.console.status("layers") == ([],)


LOOP_WITH_A_REST = (
    'number = 5\nname = "First"\nfile = "Bell.csv"\nthen = "continue"',
    'number = 6\nname = "Rest"\npre_wait = 10\nthen = "continue"',
    'number = 7\nname = "Second"\nfile = "Idle.csv"',
)


async def test_a_wait_between_idle_cues_is_part_of_them(museum, autojump_clock):
    museum.add_cues(*LOOP_WITH_A_REST)
    async with museum.running("09:59:58", HOURS.replace('"Idle"', '"First"')):
        await museum.until("10:00:25")
        await museum.send("/button")  # in the second rest
        await museum.until("10:00:50")
        museum.set_clock("10:01:59")  # the hours close in the third
        await museum.until("10:02:20")
        played = [name for (name,) in museum.plays()]
        assert played == ["First", "Rest", "Second", "First", "Show", "First"]
