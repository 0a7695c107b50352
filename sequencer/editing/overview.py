"""All that the editor's page shows of the files."""

import hashlib
import os
import shutil
import time
from itertools import islice
from pathlib import Path
from typing import Any

from sequencer.editing import locks
from sequencer.editing.editor import Editor
from sequencer.editing.errors import Mistake, Refusal
from sequencer.editing.file_kinds import kind_of, problem_of
from sequencer.editing.folder import MOST_FILES
from sequencer.editing.limits import KEPT_FREE_BYTES, MOST_FILE_BYTES, MOST_FILES_OF_AN_UPLOAD
from sequencer.editing.reading import read_set_list, read_settings, require_schedule
from sequencer.editing.set_lists import set_list_names, why_read_only
from sequencer.editing.trial import Trial
from sequencer.model.text import encodable
from sequencer.settings.toml_file import SettingsError, parse_toml

_EXAMINING_SECONDS = 0.2  # at each look, so that a large show opens at once and no edit waits
_OUT_OF_REACH = "it is outside the show's folder, so it can be changed only in a text editor"

_Version = tuple[int, int, int]


class Overview:
    def __init__(self, editor: Editor) -> None:
        self._editor, self._folder = editor, editor.folder
        self._problems: dict[str, tuple[_Version, str | None]] = {}

    def look(self, since: str = "", *, in_a_hurry: bool = False) -> dict[str, Any] | None:
        """None if nothing has changed since that revision. In a hurry, no new file is examined."""
        editor, folder = self._editor, self._folder
        files = dict(islice(folder.files(), MOST_FILES))
        versions = {name: _version(status) for name, status in files.items()}
        self._examine(versions, 0 if in_a_hurry else _EXAMINING_SECONDS)
        problems = {name: self._problems.get(name, (None, None))[1] for name in files}
        removed = [each._replace(name=encodable(each.name)) for each in editor.store.removed()]
        labels = [
            each[-1].label if each else None for each in (editor.undo_steps, editor.redo_steps)
        ]
        revision = hashlib.sha256(ascii((versions, problems, removed, labels)).encode()).hexdigest()
        if revision[:16] == since:
            return None
        library = folder.name_of(editor.library())
        return {
            "revision": revision[:16],
            "folder": encodable(folder.root.name),
            "library": library,
            **self._documents(),
            "files": [
                _file(encodable(name), status, library, problems[name])
                for name, status in files.items()
                if not name.lower().endswith(".toml") and name != folder.settings_name
            ],
            "removed": [each._asdict() | {"id": encodable(each.id)} for each in removed],
            "undo": labels[0],
            "redo": labels[1],
            "limits": {
                "file_bytes": MOST_FILE_BYTES,
                "files": MOST_FILES_OF_AN_UPLOAD,
                "free_bytes": max(shutil.disk_usage(folder.root).free - KEPT_FREE_BYTES, 0),
            },
        }

    def problem(self, name: str) -> str | None:
        path = self._folder.root / name
        try:
            version = _version(path.stat())
        except OSError:  # it has just gone
            return None
        if name not in self._problems or self._problems[name][0] != version:
            self._problems[name] = version, problem_of(path)
        return self._problems[name][1]

    def _examine(self, versions: dict[str, _Version], seconds: float) -> None:
        known = self._problems.items()
        self._problems = {name: each for name, each in known if versions.get(name) == each[0]}
        deadline = time.monotonic() + seconds
        for name in versions:
            if name not in self._problems and time.monotonic() < deadline:
                self.problem(name)

    def _documents(self) -> dict[str, Any]:
        folder, now = self._folder, Trial(self._folder)
        named = locks.set_list_in(self._editor.settings_values(), folder)
        playing = named and (folder.name_of(named) or named.name)
        paths = {name: folder.root / name for name in set_list_names(folder)}
        paths |= {playing: named} if playing and named else {}
        mistakes: dict[str | None, Mistake] = {}
        try:
            settings = read_settings(folder, now)
        except Mistake as mistake:
            mistakes[folder.settings_name] = mistake
        else:
            for name, path in paths.items():
                try:
                    listed = read_set_list(folder, now, settings, path)
                    if name == playing:
                        require_schedule(folder, now, settings, listed)
                except Mistake as mistake:
                    mistakes[mistake.file] = mistake
        name = folder.settings_name
        return {
            "settings": self._document(name, folder.root / name, mistakes.get(name)),
            "playing": playing,
            "set_lists": [self._document(it, paths[it], mistakes.get(it)) for it in sorted(paths)],
        }

    def _document(self, name: str, path: Path, mistake: Mistake | None) -> dict[str, Any]:
        problem = mistake and {"message": str(mistake), "field": mistake.field}
        document = {"file": encodable(name), "revision": None, "values": {}, "problem": problem}
        read_only = self._folder.why_read_only()
        if self._folder.name_of(path) is None:
            return document | {"problem": None, "read_only": _OUT_OF_REACH}
        try:
            if (data := self._editor.text_of(name)) is None:
                return document | {"read_only": read_only}
            document["revision"] = self._editor.revision_of(data)
            values = parse_toml(data, Path(name))
            if name == self._folder.settings_name:
                return document | {"values": locks.without_locked(values), "read_only": read_only}
            cues = {"cues": values["cues"]} if "cues" in values else {}
            return document | {"values": cues, "read_only": read_only or why_read_only(data, name)}
        except (SettingsError, Refusal) as error:
            return document | {"read_only": encodable(f"mend it in a text editor: {error}")}


def _version(status: os.stat_result) -> _Version:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _file(
    name: str, status: os.stat_result, library: str | None, problem: str | None
) -> dict[str, Any]:
    prefix = f"{library}/" if library else ""
    is_in_library = library is not None and name.startswith(prefix)
    return {
        "name": name,
        "in_library": name.removeprefix(prefix) if is_in_library else None,
        "size": status.st_size,
        "modified": status.st_mtime,
        "kind": kind_of(name),
        "problem": problem,
    }
