"""Checking, merging, undo, and the files that are removed."""

import errno
import json
import re
from pathlib import Path

import pytest

from sequencer.editing.errors import Conflict, Forbidden, Mistake, NotWritten
from sequencer.editing.merging import merged_text
from sequencer.editing.overview import Overview
from sequencer.editing.requests import Requests
from tests.editing.shows import SET_LIST, SHEET, SONG, contents, insert, move, remove, set_

LIST, LIGHTS = "setlist.toml", "songs/Ballad/lights.csv"


def cues(editor):
    return next(it for it in Overview(editor).look()["set_lists"] if it["file"] == LIST)["values"][
        "cues"
    ]


@pytest.mark.parametrize(
    ("name", "operation", "field", "words"),
    [
        (LIST, set_("cues", 1, "rate", to=9), ("cues", 1, "rate"), "0.25 to 4"),
        (LIST, set_("cues", 2, "number", to=1), ("cues", 2, "number"), "a cue 1 already"),
        (LIST, set_("cues", 0, "file", to="c.mid"), ("cues", 0, "file"), "c.mid: No such"),
        (LIST, set_("cues", 2, "start", to="marker:X"), ("cues", 2, "start"), "no marker"),
        (LIST, set_("cues", 2, "do", to="cue 9 go"), ("cues", 2, "do"), "cue 9"),
        (LIST, insert("cues", 0, value={"folder": "X"}), ("cues", 0, "folder"), "no such folder"),
        ("tsq.toml", set_("fixtures", "b", to="1/2"), ("fixtures", "b"), "one of left's"),
        ("tsq.toml", set_("outputs", "a.b", to={"osc": "x"}), ("outputs", "a.b", "osc"), "port"),
        ("tsq.toml", remove("groups", "wash"), ("groups", "wash"), "cue 2 (Ballad): Ballad/lig"),
        ("tsq.toml", set_("library", to="none"), ("library",), "no such folder"),
        ("tsq.toml", set_("set_list", to="none.toml"), ("set_list",), "No such file"),
        (
            "tsq.toml",
            insert("schedule", 0, value={"at": "18:00", "do": "cue 9 go"}),
            ("schedule", 0, "do"),
            "no cue '9'",
        ),
    ],
)
def test_a_mistake_is_tied_to_its_field_and_not_written(editor, name, operation, field, words):
    before = contents(editor.root)
    with pytest.raises(Mistake) as caught:
        editor.do(name, operation)
    assert (caught.value.file, tuple(caught.value.field)) == (name, field)
    assert words.lower() in str(caught.value).lower()
    assert str(editor.root) not in str(caught.value)
    assert (contents(editor.root), editor.undo_steps) == (before, [])


def test_a_skipped_cue_needs_no_file_but_keeps_its_number_and_place(editor):
    editor.do(LIST, set_("cues", 0, "skip", to=True))
    editor.remove("Remove", ["songs/a.mid"])
    for operation in (remove("cues", 0, "skip"), set_("cues", 2, "number", to=1)):
        with pytest.raises(Mistake):
            editor.do(LIST, operation)
    with pytest.raises(Mistake) as caught:
        editor.do(LIST, set_("cues", 2, "end", to="marker:X"))
    assert caught.value.field == ("cues", 2, "end")


def test_two_faults_made_by_hand_are_mended_one_at_a_time(editor):
    editor.by_hand(LIST, "number = 1\n", "number = 1\nrate = 9\n")
    editor.by_hand(LIST, "number = 3\n", "number = 3\nrate = 8\n")
    assert Overview(editor).look()["set_lists"][0]["problem"]["field"] == ("cues", 0, "rate")
    with pytest.raises(Mistake):
        editor.do(LIST, set_("cues", 0, "rate", to=7))
    editor.do(LIST, remove("cues", 0, "rate"))
    editor.do(LIST, remove("cues", 2, "rate"))
    assert editor.checker.fault_of_show() is None


def test_the_daemon_is_left_alone_by_what_it_does_not_play(editor):
    assert not editor.do("Sunday.toml", remove("cues", 0), base=None, copy_of=LIST)
    assert not editor.upload({"songs/new.mid": b"rubbish"})
    assert not editor.do(LIST, set_("cues", 0, "name", to="Opener"))
    assert editor.do(LIST, set_("cues", 0, "name", to="First"))
    assert editor.upload({LIGHTS: SHEET.replace("red", "blue").encode()})


def test_a_list_in_braces_is_read_only(editor):
    (editor.root / LIST).write_text('cues = [\n  { number = 1, file = "a.mid" },\n]\n')
    assert "[[cues]]" in Overview(editor).look()["set_lists"][0]["read_only"]
    with pytest.raises(Forbidden):
        editor.do(LIST, remove("cues", 0))


def test_a_key_follows_its_cue_when_another_device_has_moved_it(editor):
    base = editor.revision(LIST)
    editor.do(LIST, move("cues", 2, to=0), base=base)
    editor.do(LIST, set_("cues", 2, "rate", to=2), base=base)
    assert [(it["number"], it.get("rate")) for it in cues(editor)] == [(3, 2), (1, None), (2, None)]


def test_two_devices_that_each_add_a_cue_keep_both(editor):
    base = editor.revision(LIST)
    for name in ("a.mid", "spare.mid"):
        editor.do(LIST, insert("cues", 3, value={"file": name}), base=base)
    added = {cue["number"]: cue["file"] for cue in cues(editor)[3:]}
    assert added == {4: "a.mid", 5: "spare.mid"}


@pytest.mark.parametrize(
    ("old", "new", "operation"),
    [
        ("'Opener'", "'Mine'", set_("cues", 0, "name", to="Yours")),
        ("'Opener'", "'Mine'", remove("cues", 0)),
        ('"b.mid"', '"spare.mid"', set_("cues", 2, "bpm", to=90)),
        ("number = 3", "number = 4", remove("cues", 2)),
        ("number = 3", "number = ", set_("cues", 0, "rate", to=2)),
    ],
)
def test_changes_to_the_same_thing_are_a_conflict(editor, old, new, operation):
    base = editor.revision(LIST)
    editor.by_hand(LIST, old, new)
    with pytest.raises(Conflict):
        editor.do(LIST, operation, base=base)
    assert editor.text(LIST) == SET_LIST.replace(old, new)


def test_a_file_that_is_saved_during_the_check_is_not_overwritten(editor, monkeypatch):
    def check(*_):
        monkeypatch.undo()
        editor.by_hand(LIST, "Friday", "Saturday")

    monkeypatch.setattr(editor.checker, "check", check)
    editor.do(LIST, set_("cues", 2, "rate", to=2))
    assert editor.text(LIST) == SET_LIST.replace("Friday", "Saturday") + "rate = 2\n"


def test_undo_keeps_what_was_typed_since(editor):
    editor.do(LIST, remove("cues", 2))
    editor.by_hand(LIST, "'Opener'", "'Mine'")
    editor.undo(None)
    assert editor.text(LIST) == SET_LIST.replace("Opener", "Mine")


def test_a_step_that_was_typed_over_is_passed_over(editor):
    editor.do(LIST, set_("cues", 2, "rate", to=2))
    editor.do(LIST, set_("cues", 0, "name", to="Yours"))
    editor.by_hand(LIST, '"Yours"', "'Mine'")
    with pytest.raises(Conflict, match="passed over"):
        editor.undo(None)
    editor.undo(None)
    assert editor.text(LIST) == SET_LIST.replace("Opener", "Mine")


def test_rows_of_a_sheet_merge_by_lines():
    def merged(*texts):
        return merged_text(*(each.encode() for each in texts), "x.csv").decode()

    assert merged("a\nb\nc\n", "a\nB\nc\n", "a\nb\nC\nd\n") == "a\nB\nC\nd\n"
    assert merged("a\n", "a\nb\n", "a\nc\n") == "a\nc\nb\n"
    with pytest.raises(Conflict):
        merged("a\nb\n", "a\nB\n", "a\n")


def test_what_is_replaced_or_removed_comes_back_even_after_a_restart(editor):
    before = contents(editor.root)
    editor.upload({LIGHTS: SHEET.replace("red", "blue").encode()})
    editor.remove("Remove", ["songs/spare.mid"])
    again = type(editor)(editor.root / "tsq.toml")
    removed = list(again.store.removed())
    assert [(it.name, it.why) for it in removed] == [
        ("songs/spare.mid", "removed"),
        (LIGHTS, "replaced"),
    ]
    again.restore("Bring back", [each.id for each in removed])
    assert contents(editor.root) == before
    assert [each.name for each in again.store.removed()] == [LIGHTS]


def test_a_folder_goes_with_its_last_file_but_the_library_stays(editor):
    editor.do(LIST, *[remove("cues", 0)] * 3)
    editor.remove("Remove", ["songs"])
    assert list((editor.root / "songs").iterdir()) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda editor: editor.remove("Remove", ["songs/a.mid"]),
        lambda editor: editor.remove("Remove", ["songs/Ballad"]),
        lambda editor: editor.remove("Remove", [LIST]),
        lambda editor: editor.upload({"songs/a.mid": b"MThd"}),
        lambda editor: editor.upload({"songs/Ballad/bass.wav": b"RIFF"}),
        lambda editor: editor.upload({LIGHTS: b"at,send\n0:01,dmx nothing red\n"}),
        lambda editor: editor.upload({"songs/Ballad": b"x"}),
        lambda editor: editor.upload({"songs/a.mid/inside.mid": b"x"}),
        lambda editor: editor.upload({"songs/New": b"x", "songs/New/a.mid": b"x"}),
    ],
)
def test_no_file_may_break_the_show_that_plays(editor, change):
    before = contents(editor.root)
    with pytest.raises(Mistake) as caught:
        change(editor)
    assert "tsq-trial" not in str(caught.value)
    assert contents(editor.root) == before


def test_a_playlist_may_lose_any_file_but_its_last(editor):
    editor.upload({f"songs/Walk-in/{n}.mid": SONG.read_bytes() for n in (1, 2)})
    editor.do(LIST, insert("cues", 0, value={"playlist": "Walk-in"}))
    with pytest.raises(Mistake, match=r"Walk-in/3\.mid"):
        editor.upload({"songs/Walk-in/3.mid": b"rubbish"})
    assert editor.remove("Remove", ["songs/Walk-in/1.mid"])
    with pytest.raises(Mistake):
        editor.remove("Remove", ["songs/Walk-in/2.mid"])


def test_a_profile_in_use_is_checked_when_it_is_replaced(editor):
    dimmer = {"capability": {"type": "Intensity"}}
    modes = [{"name": "1", "channels": ["D"]}]
    profile = {"name": "Par", "availableChannels": {"D": dimmer}, "modes": modes}
    editor.upload({"par.json": json.dumps(profile).encode()})
    editor.do("tsq.toml", set_("fixtures", "par", to={"at": "1/100", "profile": "par.json"}))
    for change in (
        lambda: editor.upload({"par.json": b"{"}),
        lambda: editor.remove("", ["par.json"]),
    ):
        with pytest.raises(Mistake) as caught:
            change()
        assert caught.value.field == ("fixtures", "par", "profile")


@pytest.mark.parametrize("failing", range(1, 5))
def test_a_step_that_the_disk_refuses_halfway_is_taken_back(editor, monkeypatch, failing):
    before, renames, replace = contents(editor.root), [], Path.replace

    def unreliable(source, target):
        if not source.name.endswith(".tmp"):
            renames.append(target)
            if len(renames) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
        return replace(source, target)

    (draft := editor.store.new_draft()).write_bytes(b"new")
    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(NotWritten, match="No space"):
        editor.store.commit({LIST: b"one", "tsq.toml": b"two"}, {"songs/a.mid": draft})
    assert contents(editor.root) == before
    assert list(editor.store.removed()) == []


@pytest.mark.parametrize(
    ("name", "data", "problem"),
    [
        ("a.mid", b"MThd", "cut short|ends|header"),
        ("a.wav", b"", "empty|not audio|cannot"),
        ("a.fseq", b"PSEQ", "header|short|ends"),
        ("a.qxf", b"<a", "XML"),
        ("a.csv", b"at,send\n0:01,nonsense\n", "row 2"),
        ("a.csv", b"at,send\neach:Chorus,dmx any red\nbar:9,look any\n", None),
        ("a.pdf", b"%PDF", None),
    ],
)
def test_a_file_that_cannot_be_played_says_why(editor, name, data, problem):
    editor.upload({name: data})
    found = Overview(editor).problem(name)
    assert re.search(problem, found) if problem else found is None


def test_a_folder_that_cannot_be_written_names_the_cure_before_and_at_a_change(editor, monkeypatch):
    requests, cure = Requests(editor.root / "tsq.toml", ()), "run `tsq start` on the folder"
    monkeypatch.setattr("os.access", lambda *_: False)  # as in the service's sandbox
    show = json.loads(requests.show())
    assert cure in show["settings"]["read_only"]
    assert cure in show["set_lists"][0]["read_only"]
    with pytest.raises(NotWritten, match=cure):
        requests.change("remove", b'{"names": ["songs/spare.mid"]}')
    with pytest.raises(NotWritten, match=cure):
        requests.draft_for("songs/new.mid")
