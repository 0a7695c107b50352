"""Makes changes to a show's files, and takes them back.

1. The files are the only truth. They are read afresh for every change.
2. A change is a step: some texts and whole files, which are checked together and written together.
3. A step says what each text was as well as what it is to be. If the file holds something else by
   then, the two changes are merged, or the step is refused. Neither is ever lost.
4. Making a step gives the step that takes it back. Undo and redo are two stacks of those.
"""

import hashlib
import os
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import msgspec

from sequencer.editing import locks, sheet
from sequencer.editing.checking import Checker
from sequencer.editing.errors import Conflict, Forbidden, Malformed, Missing, Mistake, TooLarge
from sequencer.editing.folder import MOST_FILES, Folder
from sequencer.editing.merging import merged_text, merged_toml
from sequencer.editing.operations import Insert, Operation, Values, value_at
from sequencer.editing.reading import read_settings, without_places
from sequencer.editing.set_lists import (
    EMPTY,
    is_set_list,
    next_number,
    set_list_names,
    why_read_only,
)
from sequencer.editing.store import Store, remove_empty_folders
from sequencer.editing.toml_edit import edited
from sequencer.editing.trial import Contents, Trial
from sequencer.files.disk import reason_of
from sequencer.settings.schema import Settings
from sequencer.settings.set_list import set_list_of
from sequencer.settings.toml_file import SettingsError, parse_toml
from sequencer.show.cues import Cue

MOST_STEPS = 200
MOST_TEXT_BYTES = 8 << 20

_MOST_BYTES_REMEMBERED = 48 << 20  # by undo, and again for the texts that pages are showing
_TRIES = 3


class Edit(msgspec.Struct, forbid_unknown_fields=True):
    file: str
    operations: list[dict[str, Any]]
    base: str | msgspec.UnsetType | None = msgspec.UNSET  # None: it is new. Unset: the newest text
    copy_of: str | None = None


class Step(NamedTuple):
    label: str
    texts: Mapping[str, tuple[bytes | None, bytes]]  # what each was, and what it is to be
    files: Mapping[str, Path | None]  # what is to be moved there; None removes what is there
    returns: Mapping[str, Path] = {}  # where what is there goes back to, for older steps to find


class Editor:
    """Its methods that change files return whether the daemon should reload."""

    def __init__(self, folder: Folder) -> None:
        self.folder, self.store, self.checker = folder, Store(folder), Checker(folder)
        self.undo_steps, self.redo_steps = list[Step](), list[Step]()
        self._bases: dict[str, bytes] = {}  # by revision, the oldest first
        self._take_back: Callable[[], None] | None = None

    def read(self, name: str) -> bytes:
        """A sheet or the like."""
        if self.folder.is_toml(self.folder.plain_name(name)):
            raise Forbidden(f"{name} is not a song's file", file=name)
        if (data := self.text_of(name)) is None:
            raise Missing(f"there is no {name}", file=name)
        return data

    def text_of(self, name: str) -> bytes | None:
        path = self.folder.path(name)
        try:
            if not path.is_file():
                return None
            if path.stat().st_size > MOST_TEXT_BYTES:
                raise TooLarge(f"{name} is over {MOST_TEXT_BYTES >> 20} MiB, too large to edit")
            return path.read_bytes()
        except OSError as error:
            raise Forbidden(f"{name} cannot be read: {reason_of(error)}", file=name) from None

    def revision_of(self, data: bytes) -> str:
        """The text is remembered, since an edit may come that was made on it."""
        revision = hashlib.sha256(data).hexdigest()[:16]
        self._bases[revision] = self._bases.pop(revision, data)
        while sum(map(len, self._bases.values())) > _MOST_BYTES_REMEMBERED:
            del self._bases[next(iter(self._bases))]
        return revision

    def settings(self) -> Settings:
        return read_settings(self.folder, Trial(self.folder))

    def settings_values(self, trial: Trial | None = None) -> Values:
        return self._values(self.folder.root / self.folder.settings_name, trial)

    def cues(self, name: str) -> tuple[Cue, ...]:
        """Of a set list, with those that are skipped."""
        path, library = self.folder.path(name), self.library()
        values = Trial(self.folder).toml(path)
        tables = [each | {"skip": False} for each in values.get("cues", ())]
        return set_list_of(values | {"cues": tables}, path, library)

    def library(self) -> Path:
        return Path(os.path.realpath(locks.library_of(self.settings_values(), self.folder)))

    def edit(self, label: str, edits: Sequence[Edit]) -> bool:
        texts: dict[str, tuple[bytes | None, bytes]] = {}
        for edit in edits:
            name = self.folder.name_of(self.folder.path(edit.file))
            assert name is not None
            if name in texts:
                texts[name] = texts[name][0], self._edited(texts[name][1], edit, name)
            else:
                base = self._base_of(edit, name)
                texts[name] = base, self._edited(base, edit, name)
        try:
            return self._make(Step(label, texts, {}), is_edit=True)
        except Mistake as mistake:
            raise _at_edited_field(mistake, edits) from None

    def put_files(self, label: str, drafts: Mapping[str, Path]) -> bool:
        files = {self.place_for(name): draft for name, draft in drafts.items()}
        if sum(1 for _ in self.folder.files()) + len(files) > MOST_FILES:
            raise TooLarge(f"a show's folder may hold {MOST_FILES:,} files")
        if not all(draft.exists() for draft in drafts.values()):
            raise Missing("the upload has been lost; send it again")
        return self._make(Step(label, {}, files))

    def place_for(self, name: str) -> str:
        """The plain name under which an upload would be kept."""
        name = self.folder.plain_name(name)
        if self.folder.is_toml(name):
            raise Forbidden(f"{name}: settings and set lists cannot be uploaded", file=name)
        self._require_room(name)
        return name

    def remove(self, label: str, names: Iterable[str]) -> bool:
        files: list[str] = []
        for name in map(self.folder.plain_name, names):
            path = self.folder.path(name)
            if not os.path.lexists(path):
                raise Missing(f"there is no {name}", file=name)
            is_folder = path.is_dir() and not path.is_symlink()
            files += (each for each, _ in self.folder.files(name)) if is_folder else [name]
        for name in files:
            if self.folder.is_toml(name) and not is_set_list(self.folder, name):
                raise Forbidden(f"{name} may hold settings, so it cannot be removed", file=name)
        return self._make(Step(label, {}, dict.fromkeys(files)))

    def restore(self, label: str, ids: Iterable[str]) -> bool:
        """Of several that had one name, the last."""
        files = {self.folder.plain_name(name): path for name, path in self.store.find(ids)}
        return self._make(Step(label, {}, files))

    def undo(self, label: str | None) -> bool:
        return self._retrace(self.undo_steps, self.redo_steps, label)

    def redo(self, label: str | None) -> bool:
        return self._retrace(self.redo_steps, self.undo_steps, label)

    def take_back(self) -> None:
        """As if the last step had never been made."""
        if self._take_back:
            self._take_back()
        self._take_back = None

    def _base_of(self, edit: Edit, name: str) -> bytes | None:
        current = self.text_of(name)
        if current is not None and not os.access(self.folder.path(name), os.W_OK):
            raise Forbidden(f"{name} is read-only", file=name)
        if edit.base is None and current is not None:
            raise Conflict(f"there is a {name} already", file=name)
        if not isinstance(edit.base, str):
            return current
        if current is not None:
            self.revision_of(current)
        if edit.base not in self._bases:
            raise Conflict(f"{name} has changed meanwhile, so this was not done", file=name)
        return self._bases[edit.base]

    def _edited(self, data: bytes | None, edit: Edit, name: str) -> bytes:
        if not self.folder.is_toml(name):
            return sheet.apply(data or b"", edit.operations, name)
        is_settings = name == self._settings_name()
        if data is None:
            data = self._new_set_list(edit.copy_of)
        elif not (is_settings or is_set_list(self.folder, name)):
            raise Forbidden(f"{name} is neither the settings nor a set list", file=name)
        try:
            operations = msgspec.convert(edit.operations, list[Operation])
            if is_settings:
                for operation in operations:
                    locks.refuse_if_locked(operation, name)
            elif why := why_read_only(data, name):
                raise Forbidden(why, file=name)
            elif any(each.path[:1] != ("cues",) or not each.path[1:] for each in operations):
                raise Malformed("in a set list, a path starts with `cues` and an index", file=name)
            else:
                operations = self._numbered(operations, data, name)
            return edited(data, operations, name)
        except msgspec.ValidationError as error:
            raise Malformed(str(error), file=name) from None
        except SettingsError as error:
            raise Mistake(without_places(str(error)), file=name) from None

    def _new_set_list(self, copy_of: str | None) -> bytes:
        if copy_of is None:
            return EMPTY
        if not is_set_list(self.folder, self.folder.plain_name(copy_of)):
            raise Forbidden(f"{copy_of} is not a set list", file=copy_of)
        return self.text_of(copy_of) or EMPTY

    def _numbered(self, operations: list[Operation], base: bytes, name: str) -> list[Operation]:
        """A new cue's number must also be free in the newest text, if this is not it."""
        lists = parse_toml(base, Path(name)), self._values(self.folder.root / name)
        taken = [cue for values in lists for cue in values.get("cues", ())]
        result = []
        for operation in operations:
            match operation:
                case Insert(("cues", _) as path, dict(cue)):
                    taken.append({"number": next_number(taken)} | cue)
                    operation = Insert(path, taken[-1])
            result.append(operation)
        return result

    def _retrace(self, source: list[Step], target: list[Step], label: str | None) -> bool:
        if not source or label not in (None, source[-1].label):
            raise Conflict("the show has been changed elsewhere meanwhile; look again")
        step = source[-1]
        try:
            inverse, needs_reload = self._check_and_write(step)
        except Conflict as conflict:
            source.pop()  # or the steps before it could never be reached
            why = f'"{step.label}" is passed over: {conflict}'
            raise Conflict(why, file=conflict.file) from None
        source.pop()
        target.append(inverse)
        self._take_back = lambda: source.append(self._write(self._up_to_date(target.pop())))
        return needs_reload

    def _make(self, step: Step, *, is_edit: bool = False) -> bool:
        inverse, needs_reload = self._check_and_write(step, is_edit=is_edit)
        if not (inverse.texts or inverse.files):
            return False
        undone, self.redo_steps[:] = self.redo_steps.copy(), []
        steps = self.undo_steps
        steps.append(inverse)
        while len(steps) > MOST_STEPS or (steps[1:] and _size_of(steps) > _MOST_BYTES_REMEMBERED):
            del steps[0]

        def take_back() -> None:
            self._write(self._up_to_date(steps.pop()))
            self.redo_steps[:] = undone

        self._take_back = take_back
        return needs_reload

    def _check_and_write(self, step: Step, *, is_edit: bool = False) -> tuple[Step, bool]:
        """Checking can take seconds, in which someone may save a file."""
        for _ in range(_TRIES):
            fresh = self._up_to_date(step)
            needs_reload = self._check(fresh, is_edit=is_edit)
            if all(self.text_of(name) == old for name, (old, _) in fresh.texts.items()):
                return self._write(fresh), needs_reload
        raise Conflict("another program keeps changing the file")

    def _up_to_date(self, step: Step) -> Step:
        """The same change to the files as they are now, less texts that it would not alter."""
        texts = {}
        for name, (old, new) in step.texts.items():
            current = self.text_of(name)
            if current != old:
                if old is None or current is None:
                    raise Conflict(f"{name} has been made or removed meanwhile", file=name)
                merged = merged_toml if self.folder.is_toml(name) else merged_text
                new = merged(old, new, current, name)
            if new != current:
                texts[name] = current, new
        for name, source in step.files.items():
            if source and not os.path.lexists(source):
                raise Conflict(f"{name} is no longer among the removed files", file=name)
        return step._replace(texts=texts)

    def _check(self, step: Step, *, is_edit: bool) -> bool:
        changes: dict[str, Contents] = {name: new for name, (_, new) in step.texts.items()}
        changes |= step.files
        for name in changes:
            self._require_room(name, changes)
        with Trial(self.folder, changes) as trial:
            old, new = self.settings_values(), self.settings_values(trial)
            locks.require_same_locks(old, new, self.folder.settings_name)
            playing = locks.set_list_in(new, self.folder)
            lists = [name for name in step.texts if self.folder.is_toml(name)]
            if len(lists) < len(step.texts):  # a sheet, which any list may use
                lists += set_list_names(self.folder)
            others = {self.folder.root / name for name in lists if name != self._settings_name()}
            if is_edit:
                self._confine(trial, old, new, {*others, *filter(None, [playing])})
            if playing:
                others.discard(Path(os.path.realpath(playing)))
            return self.checker.check(trial, sorted(others))

    def _confine(self, trial: Trial, old: Values, new: Values, set_lists: Iterable[Path]) -> None:
        locks.confine_settings(old, new, self.folder)
        libraries = locks.library_of(old, self.folder), locks.library_of(new, self.folder)
        for path in set_lists:
            before, after = self._values(path), self._values(path, trial)
            name = self.folder.name_of(path) or path.name
            locks.confine_cues(before, after, libraries, self.folder, name)

    def _write(self, step: Step) -> Step:
        """Return the step that takes it back."""
        if not (step.texts or step.files):
            return step
        written = {name: new for name, (_, new) in step.texts.items()}
        kept = self.store.commit(written, step.files, step.returns)
        for name in step.files:
            keep = self.folder.root, self.library()
            remove_empty_folders((self.folder.root / name).parent, keep)
        texts = {name: (new, old) for name, (old, new) in step.texts.items() if old is not None}
        returns = {name: it for name, it in step.files.items() if it and self.store.is_removed(it)}
        return Step(step.label, texts, kept, returns)

    def _require_room(self, name: str, others: Container[str] = ()) -> None:
        path = self.folder.path(name)
        if path.exists() and not path.is_file():
            raise Mistake(f"{name} is a folder, or something else that is no file", file=name)
        for folder in map(str, PurePosixPath(name).parents):
            if folder in others or (self.folder.root / folder).is_file():
                raise Mistake(f"{folder} is a file, so nothing can go inside it", file=name)

    def _settings_name(self) -> str | None:
        return self.folder.name_of(self.folder.root / self.folder.settings_name)

    def _values(self, path: Path, trial: Trial | None = None) -> Values:
        """None at all if the file does not parse."""
        with suppress(SettingsError):
            return (trial or Trial(self.folder)).toml(path)
        return {}


def _size_of(steps: Iterable[Step]) -> int:
    return sum(len(new) for step in steps for _, new in step.texts.values())


def _at_edited_field(mistake: Mistake, edits: Sequence[Edit]) -> Mistake:
    """If the fault is in another file, as when a cue needs an output, the form must show it."""
    if not edits or any(edit.file == mistake.file and mistake.field for edit in edits):
        return mistake
    path = value_at(edits[-1].operations[-1:], (0, "path"))
    return Mistake(str(mistake), path if isinstance(path, list) else None, edits[-1].file)
