"""A cue that plays a folder's files in turn."""

import os
import shutil
from datetime import datetime

import pytest

from sequencer.daemon.state_store import StateStore
from sequencer.settings import playlists
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError
from tests.daemon.stage import staged
from tests.show.acting import Operator, running, write
from tests.shows import cue, end, written

WALK_IN = {"playlist": "walk-in", "layer": "music"}


def add_songs(library, *names):
    """Each lasts 2 s, and sends its name."""
    (library / "walk-in").mkdir(exist_ok=True)
    for name in names:
        written(library / f"walk-in/{name}.tsq1", [cue(0, f"/{name}"), end(2000)])


@pytest.fixture
def library(library):
    add_songs(library, "s10", "s2", "s1")
    (library / "walk-in/._s1.tsq1").write_bytes(b"\0\5\26\7")
    (library / "walk-in/cover.jpg").write_bytes(b"\xff\xd8")
    return library


async def test_the_files_play_in_turn_and_the_cue_starts_once(library, autojump_clock):
    first = WALK_IN | {"send": "/open", "pre_wait": 1, "then": "continue"}
    async with running(library, first, {"send": "/after"}) as show:
        await show.at(0, "go")
        await show.at(4)
        assert show.status("layers")[0]["cue"]["name"] == "walk-in"
        await show.at(9)
        assert show.heard == [(1, "/s1"), (1, "/open"), (3, "/s2"), (5, "/s10"), (7, "/after")]


async def test_it_goes_round_until_a_cue_fades_it(library, autojump_clock):
    async with running(library, WALK_IN | {"loop": True}, {"do": "layer music fade 3"}) as show:
        await show.at(0, "go")
        await show.at(9, "go")
        await show.at(15)
        assert show.heard == [(0, "/s1"), (2, "/s2"), (4, "/s10"), (6, "/s1"), (8, "/s2")]


async def test_a_reload_keeps_its_place_and_finds_new_files(library, autojump_clock):
    async with running(library, WALK_IN) as show:
        await show.at(0, "go")
        await show.at(0.5)
        add_songs(library, "s0", "s3")
        await show.reload(WALK_IN)
        await show.at(2.2)
        await show.reload(WALK_IN)
        await show.at(9)
        assert show.heard == [(0, "/s1"), (2, "/s2"), (4, "/s3"), (6, "/s10")]


async def test_a_file_that_has_gone_is_skipped(library, autojump_clock):
    add_songs(library, "s3")
    async with running(library, {"send": "/first"}, {"send": "/second"}, WALK_IN) as show:
        (library / "walk-in/s2.tsq1").unlink()
        await show.at(0, "cue 3")
        await show.at(1, "go")
        await show.at(9)
        assert show.heard == [(1, "/s1"), (3, "/s3"), (5, "/s10")]


@pytest.mark.parametrize("content", [None, b"TSQ1 cut short"])
async def test_it_starts_and_acts_without_its_first_file(library, autojump_clock, content, caplog):
    walk_in = WALK_IN | {"send": "/open", "loop": True}
    async with running(library, {"send": "/first"}, {"send": "/second"}, walk_in) as show:
        first = library / "walk-in/s1.tsq1"
        first.write_bytes(content) if content else first.unlink()
        await show.at(1, "cue/3/go")
        await show.at(6)
        # Neither file was in memory, and each takes 0.1 s to read.
        assert show.heard == [(1.1, "/open"), (1.2, "/s2"), (3.2, "/s10"), (5.2, "/s2")]
    assert "it is skipped" in caplog.text


async def test_a_loop_ends_when_all_its_files_have_gone(library, autojump_clock):
    walk_in = WALK_IN | {"loop": True}
    async with running(library, {"send": "/first"}, {"send": "/second"}, walk_in) as show:
        shutil.rmtree(library / "walk-in")
        await show.at(1, "cue/3/go")
        await show.at(6)
        assert (show.heard, show.status("layers")) == ([], [])


async def test_a_crash_comes_back_to_the_same_file(library, autojump_clock, tmp_path_factory):
    state = tmp_path_factory.mktemp("state") / "state.json"
    write(library, WALK_IN | {"send": "/open"})
    async with staged(library, state_file=state) as app:
        show = Operator(app, library)
        await show.at(0, "go")
        await show.at(3, "pause")
        await show.at(4)
        saved = StateStore(state, library).interrupted_show()
    async with staged(library, saved=saved) as app:
        show = Operator(app, library)
        await show.at(0, "resume")
        await show.at(5)
        assert show.heard == [(1, "/s10")]


def test_a_shuffle_has_every_file_and_holds_until_the_morning(library, monkeypatch):
    add_songs(library, *(f"t{n}" for n in range(9)))
    write(library, WALK_IN | {"shuffle": True}, WALK_IN)

    def orders(*time):
        clock = type("Clock", (), {"now": lambda: datetime(2030, 1, *time).astimezone()})
        monkeypatch.setattr(playlists, "datetime", clock)
        return [each.playlist.files for each in read_set_list(library / "setlist.toml", library)]

    shuffled, in_order = orders(1, 19)
    assert shuffled != in_order
    assert sorted(shuffled) == sorted(in_order)
    assert orders(2, 1)[0] == shuffled != orders(2, 19)[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"playlist": "walkin"}, "playlist: walkin: No such file"),
        ({"playlist": "one.tsq1"}, "it must be a folder"),
        ({"playlist": "../walk-in"}, "not a name inside the library"),
        ({"playlist": "empty"}, "must hold 1 to 1,000 audio or MIDI files, and has 0"),
        (WALK_IN | {"file": "one.tsq1"}, "file: a cue with a `playlist` cannot have this"),
        (WALK_IN | {"loop": ["0", "1"]}, "loops as a whole"),
        ({"file": "one.tsq1", "shuffle": True}, "only a cue with a `playlist`"),
    ],
)
def test_a_mistake_is_refused(library, keys, cause):
    (library / "empty").mkdir()
    write(library, keys)
    with pytest.raises(SettingsError, match=cause):
        read_set_list(library / "setlist.toml", library)


async def test_a_name_that_is_not_utf_8_plays_and_comes_back_after_a_crash(library, autojump_clock):
    (library / "walk-in/s2.tsq1").rename(library / os.fsdecode(b"walk-in/s2 caf\xe9.tsq1"))
    write(library, WALK_IN)
    async with staged(library, state_file=library / "state.json") as app:
        show = Operator(app, library)
        await show.at(0, "go")
        await show.at(3, "pause")
        await show.at(4)
        saved = StateStore(library / "state.json", library).interrupted_show()
    async with staged(library, saved=saved) as app:
        show = Operator(app, library)
        await show.at(0, "resume")
        await show.at(5)
        assert show.heard == [(1, "/s10")]


async def test_files_of_no_length_do_not_go_round_for_ever(library, autojump_clock):
    (library / "setup").mkdir()
    written(library / "setup/reset.tsq1", [cue(0, "/reset")])
    written(library / "walk-in/s0.tsq1", [cue(0, "/reset")])
    cues = {"playlist": "setup", "loop": True}, WALK_IN | {"loop": True}
    async with running(library, *cues) as show:
        await show.at(0, "go")
        await show.at(1, "go")
        await show.at(8)
        assert [at for at, text in show.heard if text == "/reset"] == [0, 1, 7]


async def test_a_file_that_was_skipped_plays_once_it_is_back(library, autojump_clock):
    async with running(library, {"send": "/first"}, {"send": "/second"}, WALK_IN) as show:
        first = library / "walk-in/s1.tsq1"
        whole = first.read_bytes()
        first.write_bytes(b"TSQ1 cut short")
        await show.at(1, "cue/3/go")
        await show.at(2, "stop")
        first.write_bytes(whole)
        await show.at(3, "cue/3/go")
        await show.at(4)
        assert [message for _, message in show.heard] == ["/s2", "/s1"]
