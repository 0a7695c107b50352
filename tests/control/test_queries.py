import json
import os

import pytest
import trio

from sequencer.control.reports import library as listing
from sequencer.model import osc
from tests.daemon.served import served
from tests.daemon.stage import staged
from tests.support import tsq

pytestmark = pytest.mark.slow


async def asked(console, subject):
    console.send(f"/tsq/{subject}")
    await trio.sleep(0.01)
    return json.loads(console.heard(f"/tsq/reply/{subject}")[-1][0])


async def test_the_pulse_tells_which_replies_have_changed(library, autojump_clock):
    async with staged(library) as app:
        console = app.console
        before = (await asked(console, "pulse"))["revisions"]
        assert await asked(console, "picture") is None
        cues = (await asked(console, "setlist"))["cues"]
        assert cues[1] == {"number": "12.1", "name": "two", "continues": True}
        assert (await asked(console, "pulse"))["revisions"] == before

        console.send("/tsq/go")
        console.send("/tsq/cue", "nowhere")
        await app.change_settings(app.settings, app.cues[:1])
        after = (await asked(console, "pulse"))["revisions"]
        assert all(after[name] != before[name] for name in before.keys() - {"lyrics", "history"})
        assert (await asked(console, "setlist"))["cues"] == cues[:1]
        assert (await asked(console, "picture"))["markers"] == [["Chorus", 4]]
        assert "no cue 'nowhere'" in (await asked(console, "warnings"))["warnings"][-1]["text"]


async def test_a_fresh_go_fires_once_and_only_in_time(library, autojump_clock):
    async with staged(library) as app:
        console = app.console
        clock = (await asked(console, "pulse"))["clock"]
        await trio.sleep(1)
        console.send("/tsq/fresh/go", clock, 1)
        console.send("/tsq/fresh/play", clock)
        console.send("/tsq/fresh/go", clock + 10**6, 1)
        assert console.status("state") == ("stopped",)
        clock = (await asked(console, "pulse"))["clock"]
        console.send("/tsq/fresh/go", clock, 1)
        await trio.sleep(0.9)
        console.send("/tsq/fresh/go", clock, 1)
        assert console.status("cue") == ({"number": "1", "name": "Overture"},)
        assert [reason for _, reason in console.errors] == [
            *["it was held up for 1.0 s, which is too late"] * 2,
            "that clock is not from this daemon's /tsq/pulse",
            "cue 1 is no longer on standby",
        ]


def test_the_listing_stays_inside_the_library_and_is_bounded(library, tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "LONGEST_LISTING_SECONDS", 60)
    for name in ("secret.mid", "library/act 2/Été.mid", "library/.git/x", "library/\udcff.mid"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    links = {"out.mid": "../secret.mid", "up": "..", "loop": "loop", "in.mid": "one.tsq1"}
    for name, target in links.items():
        (library / name).symlink_to(target)
    os.mkfifo(library / "pipe.mid")
    files = ["act 2/Été.mid", "in.mid", "one.tsq1", "three.tsq1", "two.tsq1"]
    assert json.loads(listing.list_library(library)) == {"files": files, "complete": True}
    monkeypatch.setattr(listing, "MOST_FILES", 4)
    assert json.loads(listing.list_library(library)) == {"files": files[1:], "complete": False}


def test_audio_files_are_listed_since_each_can_be_played_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "LONGEST_LISTING_SECONDS", 60)
    for name in ("a.wav", "b.FLAC", "c.mp3", "poster.png"):
        (tmp_path / name).touch()
    assert json.loads(listing.list_library(tmp_path))["files"] == ["a.wav", "b.FLAC", "c.mp3"]


def test_a_long_reply_is_refused_over_udp_and_printed_by_ctl(library, desk, tmp_path):
    names = [f"{n:03} {'long ' * 40}.mid" for n in range(400)]
    for name in names:
        (library / name).touch()
    with served(tmp_path, "--library", library, "--osc", desk.address) as daemon:
        daemon.send("/tsq/library")
        refusal = osc.decode(daemon.console.receive())
        assert refusal.address == "/tsq/reply/error"
        assert "too many for UDP; ask over TCP" in refusal.arguments[1]
        assert json.loads(tsq("ctl", "--to", daemon.port, "library").stdout)["files"][:400] == names
