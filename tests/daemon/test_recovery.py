import json
import time
from unittest.mock import patch

import msgspec
import pytest
import trio
from msgspec.structs import replace

from sequencer.compiler import fseq_files
from sequencer.daemon.bookmark import Bookmark
from sequencer.daemon.saved_state import SavedState, decode, read_state
from sequencer.daemon.state_store import StateStore
from sequencer.settings.set_list import read_set_list
from tests.daemon.stage import staged
from tests.engine.virtual import VirtualTimer
from tests.shows import cue, end, midi, note, written

# As released. Every later version has to read it.
VERSION_1 = json.loads("""{
    "version": 1, "library": "", "run": 7, "change": 3, "unix_ns": 0, "state": "playing",
    "file": "two.tsq1", "cue": "12.1", "standby": "20", "position_ns": 3000000000,
    "wait_ns": 0, "rate": 1.0, "loop": null, "muted": [], "soloed": []
}""")


@pytest.fixture
def recovered(library, monkeypatch):
    def start(seconds_ago, keep_playing, **changes):
        monkeypatch.setattr(time, "time_ns", VirtualTimer.now)
        saved = msgspec.convert(VERSION_1 | {"unix_ns": -seconds_ago * 10**9} | changes, SavedState)
        return staged(library, saved=saved, resume_playing=keep_playing)

    return start


async def test_it_comes_back_silent_and_paused_at_its_place(autojump_clock, recovered):
    async with recovered(5, False, muted=[2], rate=2.0) as app:
        status = app.console.status("state", "file", "position", "muted", "rate")
        assert status == ("paused", "two.tsq1", 3, [2], 2)
        assert {"80 3C 00", "B0 40 00", "BF 7B 00"} <= set(app.synth.spelt)
        assert app.lights.spelt == []


@pytest.mark.parametrize(
    ("away", "changes", "expected"),
    [
        (2, {}, ("playing", "two.tsq1", 6.1)),
        (8, {}, ("playing", "three.tsq1", 4.2)),
        (60, {}, ("stopped", "three.tsq1", 0)),
        (60, {"loop": [0, 4 * 10**9]}, ("playing", "two.tsq1", 0.1)),
        (2, {"state": "paused"}, ("paused", "two.tsq1", 3)),
        (2, {"cue": None, "file": "one.tsq1"}, ("playing", "one.tsq1", 6.1)),
        (2, {"cue": None, "file": "gone.tsq1"}, ("stopped", None, 0)),
        (-9, {}, ("paused", "two.tsq1", 3)),  # the calendar clock went back
    ],
)
async def test_it_can_play_from_where_it_would_be(
    autojump_clock, recovered, away, changes, expected
):
    async with recovered(away, True, **changes) as app:
        assert app.console.status("state", "file", "position") == expected
        assert len(app.lights.spelt) <= 1  # only what fell in the second since


@pytest.mark.parametrize("keep_playing", [True, False])
async def test_what_is_left_of_the_show_is_sent_once_and_on_time(
    autojump_clock, recovered, library, keep_playing
):
    lights = [cue(0, "/level/a", 7), cue(2000, "/past"), cue(6000, "/coming"), end(8000)]
    written(library / "two.tsq1", lights, [midi(0, "C0 05"), note(7000, 500, 62)])
    async with recovered(0, keep_playing) as app:
        app.console.send("/tsq/play")
        began = 0 if keep_playing else 1100
        await trio.sleep_until(began / 1000 + 5.5)
        assert app.lights.timed == [
            (max(began, 100), "/level/a 7"),
            (began + 3000, "/coming"),
            (began + 5000, "/three 1"),
        ]
        assert (max(began, 100), "C0 05") in app.synth.timed
        assert (began + 4000, "90 3E 64") in app.synth.timed


@pytest.mark.parametrize(
    ("commands", "field", "value"),
    [
        (["next"], "standby", {"number": "12.1", "name": "two"}),
        (["go", "track/2/mute"], "muted", [2]),
        (["go", "loop 2 4"], "loop", [2, 4]),
        (["disarm"], "armed", False),
        (["go", "load three.tsq1"], "next_file", "three.tsq1"),
    ],
)
async def test_a_command_outlives_a_kill_straight_after_it(
    autojump_clock, library, tmp_path, commands, field, value
):
    path = tmp_path / "state.json"
    async with staged(library, state_file=path) as app:
        for command in commands:
            await trio.sleep(1)
            app.console.send(*f"/tsq/{command}".split())
        await trio.sleep(0.100_001 if field == "next_file" else 0)
        saved = StateStore(path, library).interrupted_show()
    async with staged(library, saved=saved) as app:
        assert app.console.status(field) == (value,)


async def test_a_cue_that_was_deleted_during_the_outage_comes_back_whole(
    autojump_clock, library, tmp_path
):
    path, set_list = tmp_path / "state.json", library / "setlist.toml"
    set_list.write_text('[[cues]]\nnumber = 5\nfile = ["one.tsq1", "two.tsq1"]\nstart = "bar:2"')
    async with staged(library, state_file=path) as app:
        app.console.send("/tsq/go")
        await trio.sleep(1)
        saved = StateStore(path, library).interrupted_show()
    set_list.write_text('[[cues]]\nnumber = 6\nfile = "three.tsq1"')
    async with staged(library, saved=saved) as app:
        app.console.send("/tsq/resume")
        await trio.sleep(2)
        assert app.lights.spelt == ["/one 3", "/two 3"]


@pytest.mark.parametrize("form", [msgspec.json, msgspec.msgpack])
def test_every_key_of_a_clip_is_saved(library, form):
    (library / "setlist.toml").write_text("""[[cues]]
        number = 1
        file = ["a.mid", { name = "b.wav", start = -1, gain = -3, channels = [3], pitched = true }]
        start = "bar:2.3"
        end = "marker:Coda"
        loop = ["tick:960", "1:23.5"]
        timecode = "01:00:00;02"
        fps = "23.976"
        origin = "01:00:00:00"
        encoding = "cp1251"
        pre_wait = 1
        rate = 2
        key = -2
        mute = [2, "Bass"]
        bpm = 90
        meter = "6/8"
        sections = "Verse 8, Chorus 4"
    """)
    spec = replace(read_set_list(library / "setlist.toml", library)[0].spec, library=None)
    assert decode(form.encode(VERSION_1 | {"clip": {"spec": spec}}), form.decode).clip.spec == spec


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"library": "elsewhere"}, "clip.spec.library"),
        ({"excerpt": {"rate": 0}}, "out of range"),
        ({"key": 99}, "out of range"),
        ({"options": {"encoding": "none"}}, "not an encoding"),
    ],
)
def test_a_saved_clip_that_no_set_list_could_give_is_refused(fields, cause):
    state = VERSION_1 | {"clip": {"spec": {"files": ["one.tsq1"], **fields}}}
    with pytest.raises((ValueError, msgspec.DecodeError), match=cause):
        decode(json.dumps(state).encode())


@pytest.mark.parametrize("name", ["../outside.fseq", "{}/outside.fseq"])
async def test_a_saved_clip_opens_nothing_outside_the_library(
    autojump_clock, recovered, library, caplog, name
):
    clip = {"spec": {"files": ["one.tsq1", name.format(library.parent)]}}
    with patch.object(fseq_files, "named_media", return_value=[]) as read_header:
        async with recovered(2, True, cue=None, clip=clip) as app:
            assert app.console.status("state", "file") == ("stopped", None)
    assert "not a name inside the library" in caplog.text
    read_header.assert_not_called()


@pytest.mark.parametrize(("minutes_off", "taken_up"), [(0.3, True), (61, False)])
@pytest.mark.slow
async def test_the_hour_counts_from_the_outage(
    autojump_clock, library, tmp_path, monkeypatch, minutes_off, taken_up
):
    monkeypatch.setattr(time, "time_ns", VirtualTimer.now)
    path = tmp_path / "state.json"
    async with staged(library, state_file=path) as app:
        app.console.send("/tsq/cue", 20)
        await trio.sleep(61 * 60)
    Bookmark(path).remove()  # as a power cut does
    await trio.sleep(minutes_off * 60)
    saved = StateStore(path, library).interrupted_show()
    assert (saved and saved.standby) == ("20" if taken_up else None)


async def test_a_stream_of_changes_is_saved_seldom_and_its_last_one_always(
    autojump_clock, library, tmp_path
):
    path, saved_rates = tmp_path / "state.json", set()
    async with staged(library, state_file=path) as app:
        for step in range(101):
            app.console.send("/tsq/rate", 1 + step / 100)
            await trio.sleep(0.03)
            saved_rates.add(read_state(path).rate)
        await trio.sleep(0.8)
        assert len(saved_rates) < 10 and read_state(path).rate == 2


async def test_the_bookmark_is_past_a_cue_that_the_file_is_not(autojump_clock, library, tmp_path):
    path = tmp_path / "state.json"
    async with staged(library, state_file=path) as app:
        app.console.send("/tsq/go")
        await trio.sleep(2.000_001)
        assert app.lights.spelt[-1] == "/one 2"
        assert read_state(path).position_ns < 2 * 10**9
        assert StateStore(path, library).interrupted_show().position_ns == 2 * 10**9 + 1
        app.console.send("/tsq/go")
        marked = StateStore(path, library).interrupted_show()
        assert (read_state(path).cue, marked.cue, marked.position_ns) == ("1", "12.1", 1)


@pytest.mark.parametrize(("hours", "taken_up"), [(0.5, True), (12, False)])
def test_after_a_long_power_cut_it_starts_afresh(tmp_path, hours, taken_up):
    then = time.time_ns() - int(hours * 3600e9)
    path = tmp_path / "state.json"
    path.write_text(json.dumps(VERSION_1 | {"library": str(tmp_path), "unix_ns": then}))
    assert (StateStore(path, tmp_path).interrupted_show() is not None) == taken_up
    assert StateStore(path, tmp_path / "another").interrupted_show() is None


@pytest.mark.parametrize("text", ['{"version": 2}', '{"version": 1, "run"', ""])
def test_state_that_cannot_be_read_is_set_aside(tmp_path, text):
    path = tmp_path / "state.json"
    path.write_text(text)
    assert read_state(path) is None
    assert (tmp_path / "state.json.unread").read_text() == text


@pytest.mark.parametrize(
    ("changes", "position"), [({"rate": 0.5}, 4.55), ({"position_ns": 0, "wait_ns": 10**9}, 2.1)]
)
async def test_catching_up_counts_the_rate_and_the_pre_wait(
    autojump_clock, recovered, changes, position
):
    async with recovered(2, True, **changes) as app:
        assert app.console.status("position") == (position,)


async def test_catching_up_counts_the_next_cues_count_in(autojump_clock, recovered, library):
    set_list = library / "setlist.toml"
    set_list.write_text(set_list.read_text().replace('three.tsq1"', 'three.tsq1"\ncount_in = 1'))
    async with recovered(8, True) as app:
        assert app.console.status("file", "position") == ("three.tsq1", 2.2)


async def test_catching_up_keeps_a_standby_that_was_moved(autojump_clock, recovered):
    async with recovered(8, True, standby="1") as app:
        running, standby = app.console.status("cue", "standby")
        assert (running["number"], standby["number"]) == ("20", "1")
