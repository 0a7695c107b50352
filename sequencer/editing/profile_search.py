"""The fixture profiles that the editor offers: the show's own files, and those of QLC+."""

from pathlib import PurePosixPath
from typing import Any

from sequencer.editing.editor import Editor
from sequencer.model.errors import FormatError
from sequencer.model.text import natural_order
from sequencer.settings.profiles import SUFFIXES, Profiles, has_words

_MOST_FOUND = 50
_NONE_INSTALLED = (
    "No profiles are installed. Upload a .qxf or .json profile, or install QLC+'s "
    "(on Debian, the package qlcplus-data)."
)


def find_profiles(editor: Editor, query: dict[str, str]) -> dict[str, Any]:
    own = [name for name, _ in editor.folder.files() if name.lower().endswith(SUFFIXES)]
    known = [{"profile": name, "maker": "", "model": PurePosixPath(name).stem} for name in own]
    for name in sorted(Profiles(editor.folder.root).installed, key=natural_order):
        maker, _, model = name.partition("/")
        known.append({"profile": name, "maker": maker, "model": model})
    found = [each for each in known if has_words(each["profile"], query.get("q", ""))]
    problem = None if known else _NONE_INSTALLED
    return {"profiles": found[:_MOST_FOUND], "total": len(found), "problem": problem}


def list_modes(editor: Editor, query: dict[str, str]) -> dict[str, Any]:
    name, profiles = query.get("profile", ""), Profiles(editor.folder.root)
    if name.lower().endswith(SUFFIXES):
        name = str(editor.folder.path(name))
    modes: list[dict[str, Any]] = []
    for each in profiles.profile(name).modes:
        try:
            channels = profiles.mode(name, each.name).channels
            modes.append({"name": each.name, "channels": [it.name for it in channels]})
        except FormatError as error:
            modes.append({"name": each.name, "error": str(error)})
    return {"modes": modes}
