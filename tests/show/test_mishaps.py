"""Things going wrong, or changing, at an awkward moment."""

import os

import pytest
import trio
from msgspec.structs import replace

from sequencer.daemon.state_store import StateStore
from sequencer.engine.device_specs import MidiPort
from tests.daemon import stage
from tests.daemon.stage import OUTPUTS, staged
from tests.shows import MS, cue, written


def set_list(library, *files):
    """Each cue runs on into the next."""
    entry = '[[cues]]\nnumber = {}\nfile = "{}.tsq1"\nthen = "continue"\n'
    (library / "setlist.toml").write_text("".join(entry.format(*e) for e in enumerate(files, 1)))


async def test_a_coming_cue_whose_file_is_briefly_away_still_runs_on(autojump_clock, library):
    (library / "three.tsq1").rename(library / "away")
    async with staged(library) as app:
        app.console.send("/tsq/cue/12.1/go")
        await trio.sleep(2)
        (library / "away").rename(library / "three.tsq1")
        await trio.sleep(7)
        assert app.lights.timed[4] == (app.lights.times[0] + 8000, "/three 1")


async def test_a_chain_of_instant_cues_leaves_no_time_for_loading(autojump_clock, library):
    for name in "abc":
        written(library / f"{name}.tsq1", [cue(0, f"/{name}")])
    set_list(library, "one", "a", "b", "c", "two")
    async with staged(library) as app:
        app.console.send("/tsq/go")
        await trio.sleep(9)
        assert app.lights.spelt[4:] == ["/a", "/b", "/c", "/two 1"]
        assert app.lights.times[-1] < 9000 + stage.LOAD_SECONDS * 1000


async def test_a_pause_holds_a_cue_that_is_overdue(autojump_clock, library, monkeypatch):
    set_list(library, "one", "two")
    monkeypatch.setattr(stage, "LOAD_SECONDS", 10)
    async with staged(library) as app:
        app.console.send("/tsq/go")
        await trio.sleep(18)
        app.console.send("/tsq/pause")
        await trio.sleep(10)
        assert app.console.status("state", "file") == ("paused", "two.tsq1")
        assert app.lights.spelt[-1] == "/one 4"


async def test_a_go_that_was_called_off_does_not_delay_the_next(
    autojump_clock, library, monkeypatch
):
    async with staged(library) as app:
        monkeypatch.setattr(stage, "LOAD_SECONDS", 5)
        for address in ("/tsq/cue/20/go", "/tsq/stop", "/tsq/go"):
            app.console.send(address)
            await trio.sleep(0.5)
        assert app.lights.timed == [(2000, "/one 1")]


async def test_a_reload_without_the_standby_cue_moves_on_not_back(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/next")
        first, _, last = app.cues
        await app.change_settings(app.settings, [first, last])
        assert app.console.status()["standby"]["number"] == "20"
        await app.change_settings(app.settings, [replace(first, number="7")])
        assert app.console.status()["standby"]["number"] == "7"


async def test_a_reload_while_stopped_takes_up_an_edited_file(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        app.console.send("/tsq/stop")
        written(library / "one.tsq1", [cue(0, "/edited")])
        await app.change_settings(app.settings, app.cues)
        app.console.send("/tsq/play")
        assert app.lights.spelt[-1] == "/edited"


async def test_a_delayed_cue_keeps_its_time_through_a_change_of_outputs(autojump_clock, library):
    slow = replace(OUTPUTS[0], destination=replace(OUTPUTS[0].destination, latency_ns=900 * MS))
    async with staged(library, outputs=(slow, OUTPUTS[1])) as app:
        app.console.send("/tsq/go")
        outputs = (OUTPUTS[1], replace(slow, device=MidiPort("other")))
        await app.change_settings(replace(app.settings, outputs=outputs), app.cues)
        assert trio.current_time() < 1.9
        await trio.sleep(3)
        assert app.lights.timed == [(1900, "/one 1"), (3900, "/one 2")]


async def test_a_library_whose_name_is_not_utf_8_is_remembered(autojump_clock, library, tmp_path):
    library, path = library.rename(tmp_path / os.fsdecode(b"caf\xe9")), tmp_path / "state.json"
    async with staged(library, state_file=path) as app:
        app.console.send("/tsq/go")
        await trio.sleep(1)
        assert StateStore(path, library).interrupted_show().cue == "1"


async def test_a_cue_that_continues_leaves_a_standby_that_was_moved(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/cue/12.1/go")
        app.console.send("/tsq/cue", 1)
        await trio.sleep(9)
        running, standby = app.console.status("cue", "standby")
        assert (running["number"], standby["number"]) == ("20", "1")


async def test_a_cue_that_cannot_be_loaded_in_time_never_starts_by_itself(autojump_clock, library):
    (library / "three.tsq1").rename(library / "away")
    async with staged(library) as app:
        app.console.send("/tsq/cue/12.1/go")
        await trio.sleep(10)
        (library / "away").rename(library / "three.tsq1")
        await trio.sleep(60)
        assert app.lights.spelt[-1] == "/two 4"


@pytest.mark.parametrize(
    ("commands", "last"), [(["stop"], "/one 4"), (["pause", "play"], "/two 1")]
)
async def test_an_overdue_cue_obeys_the_operator(
    autojump_clock, library, monkeypatch, commands, last
):
    set_list(library, "one", "two")
    monkeypatch.setattr(stage, "LOAD_SECONDS", 10)
    async with staged(library) as app:
        app.console.send("/tsq/go")
        await trio.sleep(18)
        for command in commands:
            app.console.send(f"/tsq/{command}")
        await trio.sleep(2)
        assert app.lights.spelt[-1] == last


@pytest.mark.parametrize(("command", "position"), [("status", 6), ("stop", 0)])
async def test_a_loaded_file_is_next_after_an_end_or_a_stop(
    autojump_clock, library, command, position
):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        app.console.send("/tsq/load", "three.tsq1")
        app.console.send("/tsq/seek", 6)
        await trio.sleep(1)
        app.console.send(f"/tsq/{command}")
        await trio.sleep(9)
        assert app.console.status("state", "file", "position") == (
            "stopped",
            "three.tsq1",
            position,
        )


async def test_a_seek_just_after_a_failed_load_leaves_the_song_alone(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        app.console.send("/tsq/load", "tow.tsq1")
        await trio.sleep(0.3)
        app.console.send("/tsq/seek", 6)
        await trio.sleep(1.2)
        app.console.send("/tsq/seek", 4)
        assert app.lights.timed == [(1000, "/one 1"), (2500, "/one 3")]


async def test_a_file_that_is_still_growing_is_not_read(autojump_clock, library):
    async with staged(library) as app:
        app.console.send("/tsq/go")
        for part in range(6):
            written(library / "one.tsq1", [cue(0, "/part", "x" * 4 * part)])
            await trio.sleep(0.9)
        app.console.send("/tsq/seek", 0)
        assert app.lights.spelt[-1] == "/one 1"
