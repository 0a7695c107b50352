"""Repeating and skipping sections, in a whole app. A bar lasts 2 s, and GO is at 1000 ms."""

import json
import time
from contextlib import asynccontextmanager
from itertools import pairwise

import pytest

from sequencer.daemon.state_store import StateStore
from sequencer.engine.device_specs import MidiPort
from tests.daemon.stage import staged
from tests.daemon.test_midi_commands import listening
from tests.engine.virtual import VirtualTimer
from tests.show.operating import send, since, staged_with, until, write_cues
from tests.shows import cue, marker, note, written

FORM = {1: "Verse", 3: "Chorus", 5: "Verse", 6: "Chorus"}  # by bar; the song has seven


def write_song(library, keys="", last_ms=14_000, form=FORM):
    """Track 1 sends each bar's number, track 2 has a note for each, and track 3 is for `once`."""
    markers = [marker(round(2000 * (bar - 1)), name) for bar, name in form.items()]
    bars = [cue(2000 * n, "/bar", n + 1) for n in range(7)]
    notes = [note(2000 * n, 1500, 60 + n) for n in range(7)]
    bangs = [cue(2000 * n + 100, "/bang", n + 1) for n in range(7)]
    written(library / "song.tsq1", [*bars, *markers, cue(last_ms, "/over")], notes, bangs)
    write_cues(library, song=keys, two="")


@asynccontextmanager
async def playing(library, keys="", synth="", **song):
    write_song(library, keys, **song)
    async with staged_with(library, synth) as app:
        send(app.console, "go")
        yield app


async def at(app, position_ms, *commands):
    """That long after the GO."""
    await until(1000 + position_ms)
    send(app.console, *commands)


def numbers(app, address="/bar"):
    return [int(text.split()[1]) for _, text in since(0, app.lights, address)]


def reasons(app):
    return [reason for _, reason in app.console.errors]


@pytest.mark.parametrize(
    ("steps", "bars"),
    [
        ({5000: "again"}, "1 2 3 4 3 4 5 6 7"),
        ({7999.9: "again"}, "1 2 3 4 3 4 5 6 7"),
        ({5000: "again", 6000: "again"}, "1 2 3 4 3 4 5 6 7"),
        ({5000: "again", 9000: "again"}, "1 2 3 4 3 4 3 4 5 6 7"),
        ({11_000: "again"}, "1 2 3 4 5 6 7 6 7"),
        ({5000: "again", 7999.9: "again/off"}, "1 2 3 4 5 6 7"),
        ({500: "section chorus#2"}, "1 2 6 7"),
        ({500: "section Chorus#2 bar"}, "1 6 7"),
        ({500: "section Chorus"}, "1 2 3 4 5 6 7"),
        ({4500: "section Chorus"}, "1 2 3 4 3 4 5 6 7"),
        ({11_000: "section Verse"}, "1 2 3 4 5 6 7 5 6 7"),
        ({4500: "again", 5000: "section Chorus#2"}, "1 2 3 4 6 7"),
        ({500: "section Chorus#2", 600: "section/off"}, "1 2 3 4 5 6 7"),
        ({500: "loop bar:1 bar:2", 2500: "section Chorus#2"}, "1 1 6 7"),
        ({500: "loop bar:1 bar:2", 2500: "devamp", 2600: "again"}, "1 1 2 1 2 3 4 5 6 7"),
    ],
)
async def test_the_form_changes_and_the_beat_goes_on(library, autojump_clock, steps, bars):
    bars = [int(each) for each in bars.split()]
    async with playing(library) as app:
        for position_ms, command in steps.items():
            await at(app, position_ms, command)
        await until(30_000)
        assert not app.console.errors
        lines = [1000 + 2000 * n for n in range(len(bars) + 1)]
        meant = [*(f"/bar {bar}" for bar in bars), "/over"]
        heard = [each for each in app.lights.timed if "bang" not in each[1]]
        assert heard == list(zip(lines, meant, strict=True))
        assert [(ms, int(text[3:5], 16) - 59) for ms, text in since(0, app.synth, "90")] == list(
            zip(lines, bars, strict=False)
        )


async def test_markers_rounded_to_milliseconds_take_their_downbeat_along(library, autojump_clock):
    async with playing(library, form={1: "Verse", 3.0005: "Chorus", 5.0005: "Outro"}) as app:
        await at(app, 5000, "again")
        await at(app, 9000, "section Outro")
        await at(app, 13_000, "section Chorus bar")
        await until(15_500)
        bars = enumerate([1, 2, 3, 4, 3, 4, 5, 3])
        assert since(0, app.lights, "/bar") == [(1000 + 2000 * n, f"/bar {bar}") for n, bar in bars]


async def test_now_goes_at_once_and_a_song_at_rest_just_moves(library, autojump_clock):
    async with playing(library, form={1: "Verse 1", 5: "Verse 2"}) as app:
        await at(app, 700)
        app.console.send("/tsq/section", "Verse 2", "now")
        await at(app, 1000, "pause", "section Verse 1")
        assert since(1, app.lights, "/bar") == [(1000, "/bar 1"), (1700, "/bar 5")]
        assert app.console.status("state", "position", "queued") == ("paused", 0, None)


@pytest.mark.parametrize(
    ("keys", "last_ms", "asked_ms", "repeat"),
    [
        ("", 13_500, 11_000, (15_000, 6)),  # the file ends with its last note
        ("", 14_030, 11_000, (15_000, 6)),  # or with padding
        ('end = "13"', 14_000, 11_000, (14_000, 6)),
        ('start = "bar:4"', 14_000, 500, (3000, 4)),
        ("rate = 2", 14_000, 2500, (5000, 3)),
        ('then = "continue"', 14_000, 13_999, (15_000, 6)),
    ],
)
@pytest.mark.slow
async def test_where_a_section_ends(library, autojump_clock, keys, last_ms, asked_ms, repeat):
    async with playing(library, keys, last_ms=last_ms) as app:
        await at(app, asked_ms, "again")
        await until(repeat[0] + 1)
        assert since(0, app.lights, "/bar")[-1] == (repeat[0], f"/bar {repeat[1]}")


@pytest.mark.parametrize(
    ("keys", "synth", "steps", "reason"),
    [
        ("", "", {8001: "again"}, "too late: 'Verse' has just begun"),
        ("", "", {8240: "section Chorus#1"}, "too late: 'Verse' has just begun"),
        ("", "latency_ms = 400", {8600: "again"}, "too late: 'Verse' has just begun"),
        ("", "", {5000: "again", 8100: "again"}, "too late: 'Chorus' has just begun"),
        ("", "", {5000: "again", 8100: "again/off"}, "too late: nothing is queued any more"),
        ("", "", {14_100: "again"}, "too late: the song has ended"),
        ("", "", {14_100: "section Verse"}, "too late: the song has ended"),
        ('then = "continue"', "", {14_100: "again"}, "too late: the opening has just begun"),
        ("", "", {500: "again/off"}, "nothing is queued"),
        ("", "", {500: "stop", 600: "again"}, "nothing is playing"),
        ("", "", {500: "section Chorus#3"}, "of that name there are #1 to #2"),
        ("", "", {500: "section Choris"}, "did you mean 'Chorus'?"),
        ('end = "bar:5"', "", {500: "section Chorus#2"}, "is outside the piece"),
        ('loop = ["bar:1", "bar:2"]', "", {500: "again"}, "leave the loop first"),
    ],
)
@pytest.mark.slow
async def test_a_refusal_says_why_and_queues_nothing(
    library, autojump_clock, keys, synth, steps, reason
):
    async with playing(library, keys, synth) as app:
        for position_ms, command in steps.items():
            await at(app, position_ms, command)
        assert [reason in each for each in reasons(app)] == [True]
        assert app.console.status("queued") == (None,)


async def test_again_straight_after_a_go_or_a_seek_is_in_time(library, autojump_clock):
    async with playing(library) as app:
        send(app.console, "again")
        await at(app, 4010, "seek marker:Chorus#2", "again")
        await until(30_000)
        assert (numbers(app), reasons(app)) == ([1, 2, 1, 6, 7, 6, 7], [])


async def test_a_once_track_fires_once_whatever_the_form(library, autojump_clock):
    async with playing(library, 'once = ["3"]') as app:
        await at(app, 500, "pause", "play", "section Chorus#2")
        await at(app, 5000, "section Verse#1")
        await until(30_000)
        assert numbers(app) == [1, 2, 6, 7, 1, 2, 3, 4, 5, 6, 7]
        assert numbers(app, "/bang") == [1, 2, 6, 7, 3, 4, 5]


async def test_a_pause_in_a_loops_first_pass_does_not_repeat_a_once_track(library, autojump_clock):
    async with playing(library, 'once = ["3"]\nloop = ["bar:1", "bar:2"]') as app:
        await at(app, 500, "pause", "play")
        await until(6000)
        assert (numbers(app), numbers(app, "/bang")) == ([1, 1, 1], [1])


async def test_the_status_and_the_feedback_show_what_is_coming(library, autojump_clock):
    async with playing(library) as app:
        await at(app, 4500, "subscribe", "picture")
        section, following, queued = app.console.status("section", "next_section", "queued")
        chorus = {"name": "Chorus", "id": "Chorus#1", "start": 4, "end": 8}
        assert section == chorus | {"ends_in": 3.5, "bars_left": 2}
        assert (following["id"], queued) == ("Verse#2", None)
        assert json.loads(app.console.heard("/tsq/reply/picture")[0][0])["sections"][1] == chorus
        await at(app, 6500, "again")
        following, queued, marker = app.console.status("next_section", "queued", "next_marker")
        assert (following, marker) == (chorus, {"name": "Chorus", "in": 1.5})
        names = {"name": "Chorus", "id": "Chorus#1"}
        assert queued == {"kind": "again", **names, "at": 8, "to": 4, "in": 1.5}
        await at(app, 15_000)
        assert app.console.status("next_section") == (None,)
        assert app.console.heard("/tsq/out/queued") == [("", ""), ("again", "Chorus"), ("", "")]
        assert app.console.heard("/tsq/out/section") == [
            *(("Chorus", 2), ("Chorus", 1)) * 2,
            ("Verse", 1),
            ("Chorus", 2),
        ]


@pytest.mark.slow
async def test_clock_and_timecode_go_along_without_missing_a_pulse(library, autojump_clock):
    async with playing(library, synth="send_clock = true\nsend_mtc = 25") as app:
        await at(app, 7950, "again")
        await until(10_000)
        for kind, period_ms in (("F8", 500 / 24), ("F1", 10)):
            times = [ms for ms, _ in since(8000, app.synth, kind)]
            assert times[-1] > 9970
            assert all(abs(later - ms - period_ms) < 0.01 for ms, later in pairwise(times))
        told = {text for ms, text in since(9000, app.synth, "F") if ms == 9000}
        assert {"F2 20 00", "FB", "F0 7F 7F 01 01 20 00 04 00 F7"} <= told


async def test_a_drum_machine_can_be_spared_the_seams_at_bar_lines(library, autojump_clock):
    async with playing(library, synth="send_clock = true\nclock_announce_loops = false") as app:
        await at(app, 1000, "section Chorus bar")
        await at(app, 2700, "section Verse now")
        told = [each for each in since(1001, app.synth, "F") if each[1] != "F8"]
        assert told == [(3700, "FC"), (3700, "F2 40 00"), (3700, "FB")]
        assert len(since(0, app.synth, "F8")) == 131


async def test_footswitches(library, autojump_clock):
    write_song(library)
    pedals = """map = [
        { note = 1, command = "/tsq/again" },
        { note = 2, command = ["/tsq/section", "Chorus#2", "bar"] },
        { note = 3, command = "/tsq/section/off" }]"""
    async with listening(library, pedals) as app:
        send(app.console, "go")
        for key, kind in ((1, "again"), (2, "section"), (3, None)):
            app.opened[MidiPort("cable")].send(bytes((0x90, key, 100)))
            assert (app.console.status()["queued"] or {}).get("kind") == kind


@pytest.mark.parametrize(("plays_on", "bars"), [(False, [4, 3, 4, 5]), (True, [4, 5, 6, 7])])
@pytest.mark.slow
async def test_a_queued_repeat_outlasts_a_crash(
    library, autojump_clock, monkeypatch, plays_on, bars
):
    monkeypatch.setattr(time, "time_ns", VirtualTimer.now)
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(library))
    write_song(library, 'once = ["3"]')
    state_file = library / "state.json"
    async with staged(library, state_file=state_file) as app:
        send(app.console, "go")
        await at(app, 5000, "again")
        await at(app, 5100)
        saved = StateStore(state_file, library).interrupted_show()
    await until(9500)  # the repeat would have begun at 9000
    async with staged(library, saved=saved, resume_playing=plays_on) as app:
        send(app.console, "resume")
        await until(18_000)
        assert numbers(app) == bars
        assert numbers(app, "/bang") == ([5, 6, 7] if plays_on else [4, 5])
