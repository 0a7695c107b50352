"""Seeded random edits of files in many styles, and a crash at every moment of a write."""

import os
import subprocess
import sys
import tomllib
from collections import Counter
from contextlib import suppress
from difflib import ndiff
from random import Random

import msgspec
import pytest

from sequencer.editing.errors import Conflict, Mistake
from sequencer.editing.merging import merged_toml
from sequencer.editing.operations import Operation
from sequencer.editing.toml_edit import edited
from tests.editing.shows import (
    SHEET,
    SONG,
    Desk,
    contents,
    insert,
    make_show,
    move,
    remove,
    set_,
)

pytestmark = pytest.mark.slow

SEEDS = int(os.environ.get("TSQ_EDIT_SEEDS", "3"))
CUE_KEYS = {
    "name": ["Né", 'a "b" # c', 7],
    "notes": ["[[cues]]\nnumber = 1", "\\"],
    "rate": [0.5, 2, 99],
    "skip": [True, False],
    "mute": [[1], []],
    "file": ["a.mid", ["b.mid", "spare.mid"], "gone.mid"],
}
SETTINGS_KEYS = {
    ("keep_awake",): [True, False],
    ("outputs", "desk", "latency_ms"): [40, 2.5],
    ("outputs", "other desk"): [{"osc": "127.0.0.1:9"}, {"osc": "127.0.0.1:7", "default": False}],
    ("fixtures", "left", "at"): ["1/5", "1/20"],
    ("fixtures", "right"): ["1/30", {"at": "1/40", "channels": ["red"]}],
    ("groups", "wash"): [["house"], ["house", "left"]],
    ("looks", "warm"): [["dmx house 50"], ["dmx house 50", "dmx left red"]],
    ("mixes", "ann"): [{"channels": [3, 4], "levels": {"*": -6}}],
    ("click", "on"): [True],
    ("schedule",): [[{"at": "18:00", "do": "stop"}], [{"every": "1h", "do": "stop"}] * 2],
}


def random_set_list(random):
    """Each line of cue N ends in the comment `# cue N`, and each heading is different."""
    blocks = []
    for number in range(1, 6):
        space, indent = random.choice(["", " ", "   "]), random.choice(["", "  ", "\t"])
        pairs = [("number", number), ("file", random.choice(['"a.mid"', "'b.mid'"]))]
        pairs += random.sample([("rate", "1.50"), ('"name"', "'x'"), ("mute", "[ 1 , ]")], 2)
        lines = [""] * random.randrange(3) + [f"[[{space}cues{space}]]"]
        lines += [f"{indent}{key}{space}={space}{value}" for key, value in pairs]
        blocks.append(random.choice(["", "\n", "\n\n", f"\n# Act {number}\n\n"]))
        blocks += (f"{line} # cue {number}\n" for line in lines)
    return "".join(blocks)


def cue_operation(random, count):
    index, key = random.randrange(count), random.choice(list(CUE_KEYS))
    new = {"number": random.randrange(100, 10**6), "file": "spare.mid"}
    return random.choice(
        [
            *[set_("cues", index, key, to=random.choice(CUE_KEYS[key]))] * 3,
            remove("cues", index, "rate"),
            insert("cues", random.randrange(count + 1), value=new),
            move("cues", index, to=random.randrange(count)),
            *[remove("cues", index)] * (count > 1),
        ]
    )


def settings_operation(random):
    path = random.choice(list(SETTINGS_KEYS))
    return (
        remove(*path)
        if random.random() < 0.3
        else set_(*path, to=random.choice(SETTINGS_KEYS[path]))
    )


def after(text, operation):
    return edited(text.encode(), [msgspec.convert(operation, Operation)], "x.toml").decode()


def by_the_book(cues, operation):
    """What the operation means, for a plain list."""
    cues, (_, index, *key) = [dict(each) for each in cues], operation["path"]
    match operation["op"], key:
        case "set", _:
            cues[index][key[0]] = operation["value"]
        case "remove", [name]:
            cues[index].pop(name, None)
        case "remove", []:
            del cues[index]
        case "insert", _:
            cues.insert(index, operation["value"])
        case "move", _:
            cues.insert(operation["to"], cues.pop(index))
    return cues


@pytest.mark.parametrize("seed", range(5 * SEEDS))
def test_each_edit_of_a_cue_changes_only_its_own_lines(seed):
    random = Random(seed)
    text = random_set_list(random)
    for _ in range(12):
        cues = tomllib.loads(text)["cues"]
        operation = cue_operation(random, len(cues))
        old, text = text, after(text, operation)
        assert tomllib.loads(text)["cues"] == by_the_book(cues, operation)
        before, now = (Counter(filter(str.strip, it.splitlines())) for it in (old, text))
        gone, come = list((before - now).elements()), list((now - before).elements())
        _, index, *key = operation["path"]
        if operation["op"] == "move":
            assert gone == come == []
        elif operation["op"] == "insert":
            assert (gone, len(come)) == ([], 3)
        elif key:
            changed = [it for it in ndiff(old.splitlines(), text.splitlines()) if it[0] in "+-"]
            assert len(changed) <= 2
            assert all(key[0] in line for line in changed)
        else:
            own = f"# cue {cues[index]['number']}"
            assert come == []
            assert all(line.endswith(own) or "# cue" not in line for line in gone)
            assert own + "\n" not in text
        assert text.count("# Act") == old.count("# Act")
        for number in range(1, 6):  # no line has strayed from its cue
            places = [n for n, it in enumerate(text.splitlines()) if it.endswith(f"# cue {number}")]
            between = text.splitlines()[min(places) : max(places)] if places else []
            assert all(it.endswith(f"# cue {number}") or "# cue" not in it for it in between)


@pytest.mark.parametrize("seed", range(5 * SEEDS))
def test_two_edits_of_one_text_are_both_kept_or_refused(seed):
    random, merges = Random(seed), 0
    base = random_set_list(random)
    cues = tomllib.loads(base)["cues"]
    for _ in range(10):
        operations = [cue_operation(random, len(cues)) for _ in range(2)]
        with suppress(Conflict):
            texts = (each.encode() for each in (base, *(after(base, it) for it in operations)))
            merged = tomllib.loads(merged_toml(*texts, "x.toml").decode())["cues"]
            merges += 1
            old, new = ({cue["number"]: cue for cue in each} for each in (cues, merged))
            sides = [{it["number"]: it for it in by_the_book(cues, each)} for each in operations]
            for number in {*old, *sides[0], *sides[1], *new}:
                for key in {"number", *CUE_KEYS}:
                    was, *edits = (it.get(number, {}).get(key) for it in (old, *sides))
                    wanted = [each for each in edits if each != was] or [was]
                    assert all(new.get(number, {}).get(key) == each for each in wanted)
            for side, operation, other in zip(sides, operations, operations[::-1], strict=True):
                if operation["op"] == "move" != other["op"]:
                    assert [it for it in new if it in side] == [it for it in side if it in new]
    assert merges >= 3


def random_step(random, editor):
    song = random.choice(["songs/spare.mid", "songs/New/a.mid", "songs/Ballad/more.csv"])
    data = SHEET.encode() if song.endswith("csv") else SONG.read_bytes() + random.randbytes(2)
    removed = [each.id for each in editor.store.removed()]
    match random.randrange(10):
        case 0:
            editor.upload({song: data})
        case 1 if (editor.root / song).exists():
            editor.remove("Remove", [song])
        case 2 if removed:
            editor.restore("Bring back", [random.choice(removed)])
        case 3 if editor.undo_steps:
            editor.undo(None)
        case 4 if not (editor.root / "Sunday.toml").exists():
            editor.do("Sunday.toml", base=None, copy_of="setlist.toml")
        case 5 | 6:
            editor.do("tsq.toml", settings_operation(random))
        case _:
            editor.do("setlist.toml", cue_operation(random, len(editor.cues("setlist.toml"))))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_undoing_all_gives_the_files_back_byte_for_byte(tmp_path, seed):
    random, editor = Random(seed), Desk(make_show(tmp_path))
    newline, encoding = ["\n", "\r\n"][seed % 2], ["utf-8", "utf-8-sig", "utf-16"][seed % 3]
    texts = {"setlist.toml": random_set_list(random), "tsq.toml": editor.text("tsq.toml").rstrip()}
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding, newline=newline)
    first = contents(tmp_path)
    for _ in range(30):
        with suppress(Mistake):
            random_step(random, editor)
        assert editor.checker.fault_of_show() is None
    last, steps = contents(tmp_path), len(editor.undo_steps)
    assert steps > 5
    for _ in range(steps):
        editor.undo(None)
    assert contents(tmp_path) == first
    for _ in range(steps):
        editor.redo(None)
    assert contents(tmp_path) == last


# For each moment, a copy of the show, and a child that kills itself at that call to the disk.
CRASHES = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from sequencer.editing.folder import Folder
from sequencer.editing.store import Store

for moment in itertools.count(1):
    root = shutil.copytree(sys.argv[1], Path(sys.argv[1]).with_name(f"crash-{moment}"))
    store, calls = Store(Folder(root / "tsq.toml")), itertools.count(1)
    drafts = {name: store.new_draft() for name in ("songs/a.mid", "songs/New/b.mid")}
    for draft in drafts.values():
        draft.write_bytes(b"uploaded")
    if not os.fork():
        def hook(event, _):
            if event.startswith(("open", "os.", "shutil.")) and next(calls) == moment:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(hook)
        store.commit({"tsq.toml": b"new", "setlist.toml": b"new"}, drafts | {"songs/b.mid": None})
        os._exit(0)
    if os.waitstatus_to_exitcode(os.wait()[1]) != -signal.SIGKILL:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_crash_at_any_moment_leaves_all_of_a_step_or_none(tmp_path):
    old = contents(make_show(tmp_path / "show").parent)
    new = old | dict.fromkeys(["tsq.toml", "setlist.toml"], b"new")
    new |= dict.fromkeys(["songs/a.mid", "songs/New/b.mid"], b"uploaded")
    del new["songs/b.mid"]
    subprocess.run([sys.executable, "-c", CRASHES, tmp_path / "show"], check=True)
    outcomes = Counter()
    for root in tmp_path.glob("crash-*"):
        found = contents(root)
        assert all(data in (old.get(name), new.get(name)) for name, data in found.items())
        assert found.keys() >= {"tsq.toml", "setlist.toml"}
        store = Desk(root / "tsq.toml").store
        store.recover()
        store.clear_drafts()
        assert contents(root) in (old, new)
        kept = {
            name: path.read_bytes() for name, path in store.find(it.id for it in store.removed())
        }
        if contents(root) == new:
            assert all(kept[name] == old[name] for name in ("songs/a.mid", "songs/b.mid"))
        own = [path for path in root.rglob("*") if path.is_file() and "removed" not in path.parts]
        assert len(own) == len(contents(root))
        outcomes[found in (old, new), contents(root) == new] += 1
    assert outcomes.keys() == {(True, False), (False, True), (True, True)}
