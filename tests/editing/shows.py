"""A small show as a person would type it."""

import shutil
from pathlib import Path

from sequencer.editing.editor import Edit, Editor
from sequencer.editing.folder import Folder

SONG = Path(__file__).parents[2] / "examples" / "waltz" / "song.mid"

SETTINGS = """\
# The club.
library = "songs"
set_list = 'setlist.toml'   # tonight's

[control]
allow = ["192.0.2.7"]
go_guard_ms = 0

# The desk, by the bar.
[outputs.desk]
osc  = "127.0.0.1:9"
#latency_ms = 40

[outputs.node]
sacn = "127.0.0.1:9"

[fixtures]
house = "1/20"
left = { at = "1/1", channels = ["red", "green", "blue"] }  # hired

[groups]
wash = [
  "left",   # upstage
  "house",
]
"""

SET_LIST = """\
# Friday.

# Wait for the lights.
[[cues]]
number = 1
name = 'Opener'  # short
file = "a.mid"
#pre_wait = 2

# Act two

[[cues]]
number = 2
folder = "Ballad"

# Only if they ask.
[[cues]]
number = 3
file = "b.mid"
"""

SHEET = "at,send\n0:01,dmx wash red\n0:02,dmx left blue\n0:03,dmx wash off\n"


def make_show(root):
    """Return the path of its settings."""
    (root / "songs" / "Ballad").mkdir(parents=True)
    for name in ("a.mid", "b.mid", "spare.mid", "Ballad/keys.mid"):
        shutil.copy(SONG, root / "songs" / name)
    (root / "songs" / "Ballad" / "lights.csv").write_bytes(SHEET.encode())
    (root / "setlist.toml").write_bytes(SET_LIST.encode())
    (root / "tsq.toml").write_bytes(SETTINGS.encode())
    return root / "tsq.toml"


def contents(root):
    """Every file that is not hidden."""
    names = (path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file())
    return {name: (root / name).read_bytes() for name in names if not name.startswith(".")}


def set_(*path, to):
    return {"op": "set", "path": list(path), "value": to}


def remove(*path):
    return {"op": "remove", "path": list(path)}


def insert(*path, value):
    return {"op": "insert", "path": list(path), "value": value}


def move(*path, to):
    return {"op": "move", "path": list(path), "to": to}


def rename(*path, to):
    return {"op": "rename", "path": list(path), "to": to}


class Desk(Editor):
    """An editor with shorter ways to say things."""

    def __init__(self, settings, *secrets):
        super().__init__(Folder(settings, secrets))
        self.root = self.folder.root

    def do(self, name, *operations, **more):
        return self.edit("Edit", [Edit(name, list(operations), **more)])

    def upload(self, files):
        drafts = {name: self.store.new_draft() for name in files}
        for name, data in files.items():
            drafts[name].write_bytes(data)
        return self.put_files("Upload", drafts)

    def text(self, name):
        return (self.root / name).read_bytes().decode()

    def revision(self, name):
        return self.revision_of(self.text_of(name))

    def by_hand(self, name, old, new):
        assert old in self.text(name)
        (self.root / name).write_bytes(self.text(name).replace(old, new).encode())
