"""The console's calls, as its helper process answers them. That process keeps the one Editor."""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from sequencer.editing.editor import Edit, Editor
from sequencer.editing.errors import Malformed, Missing, NotWritten
from sequencer.editing.folder import Folder
from sequencer.editing.forms import all_keys
from sequencer.editing.new_cues import new_cues_view
from sequencer.editing.operations import value_at
from sequencer.editing.overview import Overview
from sequencer.editing.profile_search import find_profiles, list_modes
from sequencer.editing.song import compile_open_song, song_view, tempo_view, waveform_view
from sequencer.editing.song_lamps import lamps_view
from sequencer.settings.syntax import as_path

_LONGEST_LABEL = 120

# Each is served as GET /edit/api/view/NAME, and is given the query.
VIEWS: dict[str, Callable[[Editor, dict[str, str]], object]] = {
    "song": song_view,
    "tempo": tempo_view,
    "waveform": waveform_view,
    "lamps": lamps_view,
    "profiles": find_profiles,
    "modes": list_modes,
    "cues": new_cues_view,
}


class _Change(msgspec.Struct, forbid_unknown_fields=True):
    """The body of any POST. Each kind uses its own fields."""

    label: str | None = None
    edits: list[Edit] = []
    names: list[str] = []
    ids: list[str] = []


class Requests:
    """What goes back to a page is encoded here, since that takes time which the console has not."""

    def __init__(self, settings: Path, secrets: tuple[Path, ...]) -> None:
        self._editor = Editor(Folder(settings, secrets))
        self._overview = Overview(self._editor)
        self._editor.store.recover()

    def hide_state_file(self) -> None:
        named = value_at(self._editor.settings_values(), ("faults", "state_file"))
        with suppress(ValueError):  # there is none, or it is no path
            self._editor.folder.hide_state(self._editor.folder.root / as_path(named))

    def require_writable(self) -> None:
        if why := self._editor.folder.why_read_only():
            raise NotWritten(why)

    def clear_drafts(self) -> None:
        self._editor.store.clear_drafts()

    def show(self, since: str = "") -> str | None:
        overview = self._overview.look(since)
        return None if overview is None else _json(overview)

    def read_ahead(self) -> None:
        """For the time in which the daemon reloads."""
        compile_open_song()

    def show_after_change(self) -> str:
        return _json(self._overview.look(in_a_hurry=True))

    def keys(self) -> str:
        return _json(all_keys())

    def view(self, name: str, query: dict[str, str]) -> str:
        if name not in VIEWS:
            raise Missing("there is no such view")
        return _json(VIEWS[name](self._editor, query))

    def change(self, kind: str, body: bytes) -> bool:
        """Return whether the daemon should reload."""
        self.require_writable()
        try:
            asked = msgspec.json.decode(body or b"{}", type=_Change)
        except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
            raise Malformed(f"that is not what the editor takes: {error}") from None
        editor, label = self._editor, asked.label and asked.label[:_LONGEST_LABEL]
        match kind:
            case "edit":
                return editor.edit(label or "Edit", asked.edits)
            case "undo":
                return editor.undo(label)
            case "redo":
                return editor.redo(label)
            case "remove":
                return editor.remove(label or _label("Remove", asked.names), asked.names)
            case "restore":
                names = [name for name, _ in editor.store.find(asked.ids)]
                return editor.restore(label or _label("Bring back", names), asked.ids)
            case "discard":
                editor.store.discard(path for _, path in editor.store.find(asked.ids))
                return False
        raise Missing("there is no such change")

    def draft_for(self, name: str) -> Path:
        """Where to write an upload. Its name is judged now, before a gigabyte has been sent."""
        self.require_writable()
        self._editor.place_for(name)
        return self._editor.store.new_draft()

    def put_files(self, drafts: dict[str, Path]) -> bool:
        return self._editor.put_files(_label("Upload", list(drafts)), drafts)

    def problems(self, names: list[str]) -> list[dict[str, str | None]]:
        return [{"name": name, "problem": self._overview.problem(name)} for name in names]

    def take_back_unless_faulty(self) -> bool:
        """After the daemon has refused a step. If the files have a fault, it is older than that."""
        if self._editor.checker.fault_of_show():
            return False
        self._editor.take_back()
        return True


_open: dict[Path, Requests] = {}


def answer(settings: Path, secrets: tuple[Path, ...], method: str, *arguments: Any) -> Any:
    if settings not in _open:
        logging.disable(logging.WARNING)  # of the readers' remarks; the daemon logs those
        _open[settings] = Requests(settings, secrets)
        gc.freeze()  # the process collects its garbage after every call
    _open[settings].hide_state_file()
    return getattr(_open[settings], method)(*arguments)


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _label(verb: str, names: list[str]) -> str:
    """By the folder, if they are all in one."""
    folders = {name.rpartition("/")[0] for name in names}
    if len(names) == 1 or (len(folders) == 1 and all(folders)):
        what = names[0] if len(names) == 1 else folders.pop()
        return f"{verb} {what.rpartition('/')[2]}"[:_LONGEST_LABEL]
    return f"{verb} {len(names)} files"
