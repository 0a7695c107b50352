"""Nothing outside the show's folder, and nothing about who may connect."""

import json
import shutil

import pytest

from sequencer.editing.errors import Forbidden, Missing, NotWritten
from sequencer.editing.overview import Overview
from sequencer.editing.requests import Requests
from sequencer.settings import keys, syntax
from sequencer.settings.table import Table
from tests.editing.shows import SONG, Desk, contents, insert, make_show, remove, rename, set_


@pytest.fixture
def editor(tmp_path):
    """Beside the show is a folder, to which it has links. In it are a token and other settings."""
    settings = make_show(tmp_path / "show")
    root, outside = settings.parent, tmp_path / "outside"
    outside.mkdir()
    shutil.copy(SONG, outside / "private.mid")
    shutil.copy(root / "setlist.toml", outside / "private.toml")
    for name in ("key.txt", "web-token", ".hidden"):
        (root / name).write_text("a private token")
    (root / "spare.toml").write_text('[control]\nallow = "192.0.2.8"\n')
    links = {"door": outside, "link.mid": outside / "private.mid", "alias.csv": settings}
    links |= {"list.toml": outside / "private.toml", "key.csv": root / "key.txt"}
    links |= {"dangling.mid": outside / "new.mid", "own": root / ".tsq-edit"}
    for name, target in links.items():
        (root / name).symlink_to(target)
    before = contents(outside), (root / "key.txt").read_text(), (root / "spare.toml").read_text()
    yield Desk(settings, root / "key.txt")
    after = contents(outside), (root / "key.txt").read_text(), (root / "spare.toml").read_text()
    assert after == before


@pytest.mark.parametrize(
    "name",
    [
        *("../outside/private.mid", "songs/../../outside/new.mid", "..\\outside\\private.mid"),
        *("OUTSIDE/private.mid", "door/private.mid", "door/new/new.mid", "link.mid"),
        *("dangling.mid", "list.toml", "key.txt", "KEY.TXT", "key.csv", "web-token", ".hidden"),
        *(
            ".tsq-edit/journal.json",
            "own/journal.json",
            "spare.toml",
            "",
            "a\0b",
            "a\nb",
            "x" * 300,
        ),
    ],
)
def test_such_a_name_can_be_neither_read_nor_written(editor, name):
    name = name.replace("OUTSIDE", str(editor.root.with_name("outside")))
    for attempt in (
        lambda: editor.read(name),
        lambda: editor.upload({name: b"x"}),
        lambda: editor.remove("Remove", [name]),
        lambda: editor.do(name, set_("a", to=1)),
        lambda: editor.do("copy.toml", base=None, copy_of=name),
    ):
        with pytest.raises(Forbidden):
            attempt()


@pytest.mark.parametrize("name", ["tsq.toml", "alias.csv"])
def test_the_settings_are_reached_only_key_by_key(editor, name):
    for attempt in (
        lambda: editor.read(name),
        lambda: editor.upload({name: b"x = 1"}),
        lambda: editor.remove("Remove", [name]),
        lambda: editor.do(name, set_("control", "allow", to="0.0.0.0/0")),
        lambda: editor.do("copy.toml", base=None, copy_of=name),
    ):
        with pytest.raises(Forbidden):
            attempt()


def test_none_of_it_is_listed(editor):
    show = Overview(editor).look()
    assert all(each["name"].startswith("songs/") for each in show["files"])
    assert [each["file"] for each in show["set_lists"]] == ["setlist.toml"]
    assert "192.0.2." not in json.dumps(show)


@pytest.mark.parametrize(
    "operations",
    [
        [set_("control", "allow", to=["192.0.2.7"])],  # what it is already
        [insert("control", "allow", 0, value="0.0.0.0/0")],
        [remove("control")],
        [set_("control", "listen", to="0.0.0.0:7770")],
        [set_("control", "x", to="0.0.0.0:7770"), rename("control", "x", to="listen")],
        [set_("x", "peer", to="192.0.2.9:7770"), rename("x", to="spare")],
        [set_("faults", "state_file", to="songs/a.mid")],
        *([set_("library", to=it)] for it in ("..", "door", "~", " ..\\outside ", ".tsq-edit")),
        *([set_("set_list", to=it)] for it in ("../outside/private.toml", "list.toml", "key.txt")),
        [set_("set_list", to="songs/uploaded.txt")],
        [set_("fixtures", "x", to={"at": "1/99", "profile": "door/lamp.json"})],
        [set_("outputs", "x", to={"usb_dmx": "../outside/private.mid"})],
        [set_("outputs", "x", to={"usb_dmx": "/dev/serial/by-id/../../null"})],
    ],
    ids=str,
)
def test_no_setting_opens_a_way_out(editor, operations):
    with pytest.raises(Forbidden):
        editor.do("tsq.toml", *operations)


@pytest.mark.parametrize(
    "cue",
    [
        *({"file": it} for it in ("link.mid", "key.txt", "tsq.toml", ".hidden", "../x.mid")),
        {"file": ["songs/a.mid", {"name": "door\\private.mid"}], "skip": True},
        {"folder": "door"},
        {"playlist": "door"},
    ],
    ids=str,
)
def test_nor_does_a_cue(editor, cue):
    editor.do("setlist.toml", *[remove("cues", 0)] * 3)
    editor.do("tsq.toml", set_("library", to="."))
    with pytest.raises(Forbidden):
        editor.do("setlist.toml", insert("cues", 0, value=cue))


def test_every_key_that_is_a_path_is_known_to_the_locks():
    """A new one must be locked or confined in editing/locks.py, and then be added here."""
    tables = [it for it in vars(keys).values() if isinstance(it, type) and issubclass(it, Table)]
    paths = {name for it in tables for name, key in it.KEYS.items() if key.kind is syntax.PATH}
    assert paths == {"library", "set_list", "state_file"}


def test_undo_does_not_let_anyone_back_in(editor):
    editor.do("tsq.toml", set_("control", "go_guard_ms", to=5))
    editor.by_hand("tsq.toml", 'allow = ["192.0.2.7"]\n', "")
    editor.undo(None)
    assert "allow" not in editor.text("tsq.toml")
    assert "go_guard_ms = 0" in editor.text("tsq.toml")


def test_a_set_list_that_the_owner_keeps_elsewhere_is_not_shown(editor):
    editor.by_hand("tsq.toml", "setlist.toml", "../outside/private.toml")
    show = Overview(editor).look()
    listed = next(each for each in show["set_lists"] if each["file"] == show["playing"])
    assert (listed["values"], "outside" in listed["read_only"]) == ({}, True)
    editor.do("tsq.toml", set_("keep_awake", to=False))


def test_the_daemons_own_files_are_out_of_reach(editor):
    editor.by_hand("tsq.toml", "[fixtures]", '[faults]\nstate_file = "place.json"\n[fixtures]')
    requests = Requests(editor.root / "tsq.toml", ())
    requests.hide_state_file()
    for name in ("place.json", "place.levels.json", "place.history.jsonl"):
        with pytest.raises(Forbidden):
            requests.draft_for(name)
    requests.draft_for("place.mid")


def test_only_a_removed_file_can_be_brought_back(editor):
    editor.remove("Remove", ["songs/spare.mid"])
    batch = next(editor.store.removed()).id.partition("/")[0]
    with pytest.raises(Missing):
        editor.restore("Bring back", [f"{batch}/../../../key.txt"])


def test_the_editors_own_folder_may_not_be_a_link(editor):
    (editor.root / ".tsq-edit").symlink_to(editor.root.with_name("outside"))
    with pytest.raises(NotWritten):
        editor.do("tsq.toml", set_("keep_awake", to=False))
