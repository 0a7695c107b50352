"""What a browser may not see or change in the settings and the set lists.

Paths and devices are judged only where an edit brings in a new one. What the machine's owner has
typed stays, wherever it leads.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sequencer.editing.errors import Field, Forbidden
from sequencer.editing.folder import Folder
from sequencer.editing.operations import (
    KeyPath,
    Operation,
    Remove,
    Values,
    applied,
    is_same,
    value_at,
)
from sequencer.settings.profiles import SUFFIXES as PROFILE_SUFFIXES
from sequencer.settings.syntax import as_path

LOCKED: tuple[KeyPath, ...] = (
    ("control", "listen"),
    ("control", "allow"),
    ("spare",),  # a peer is obeyed
    ("faults", "state_file"),  # the daemon writes to it
)
WHY_LOCKED = "that can be changed only in a text editor, on the machine itself"

_SERIAL_PORT = re.compile(
    r"/dev/(serial/by-(id|path)/[^/]+|tty(USB|ACM)\d+|(cu|tty)\.usb[^/]+)|COM\d+", re.A
)


def is_locked(path: Field) -> bool:
    return any(tuple(path[: len(each)]) == each for each in LOCKED)


def without_locked(settings: Values) -> Values:
    for path in LOCKED:
        settings = applied(settings, Remove(path))
    return settings


def refuse_if_locked(operation: Operation, name: str) -> None:
    """Even if it would change nothing, or the answer would tell whether a guess was right."""
    path = operation.path
    if is_locked(path) or any(each[: len(path)] == path for each in LOCKED):
        raise Forbidden(WHY_LOCKED, path, name)


def require_same_locks(old: Values, new: Values, name: str) -> None:
    for path in LOCKED:
        if not is_same(value_at(old, path), value_at(new, path)):
            raise Forbidden(WHY_LOCKED, path, name)


def confine_settings(old: Values, new: Values, folder: Folder) -> None:
    before, name = {(field[-1], text) for field, text in _named_by(old)}, folder.settings_name
    for field, text in _named_by(new):
        if (field[-1], text) in before:
            continue
        if field[-1] == "usb_dmx":
            if not _SERIAL_PORT.fullmatch(text):
                why = "only a USB serial port, such as /dev/ttyUSB0, can be chosen here"
                raise Forbidden(why, field, name)
            continue
        path = _path(folder.root, text)
        if folder.name_of(path) is None:
            raise Forbidden("it must be inside the show's folder", field, name)
        if field == ("set_list",) and path.suffix.lower() != ".toml":
            raise Forbidden("a set list's name ends in .toml", field, name)


def confine_cues(
    old: Values, new: Values, libraries: tuple[Path, Path], folder: Folder, name: str
) -> None:
    """`libraries` has the old one and the new."""
    named = {text for _, text in _files_of(old)}
    if libraries[0] == libraries[1] and all(text in named for _, text in _files_of(new)):
        return
    before = {libraries[0] / text for text in named}
    for field, text in _files_of(new):
        if (path := libraries[1] / text) not in before:
            found = None if "\0" in text else folder.name_of(path)
            if found is None or folder.is_toml(found):
                raise Forbidden("it must be a song's file inside the show's folder", field, name)


def library_of(settings: Values, folder: Folder) -> Path:
    """As the reader would find it, whatever else is wrong with the settings."""
    library, set_list = settings.get("library"), set_list_in(settings, folder)
    if library and isinstance(library, str):
        return _path(folder.root, library)
    return set_list.parent if set_list else folder.root


def set_list_in(settings: Values, folder: Folder) -> Path | None:
    named = settings.get("set_list")
    return _path(folder.root, named) if named and isinstance(named, str) else None


def _path(root: Path, text: str) -> Path:
    try:
        return root / as_path(text)
    except ValueError:  # the reader will refuse it too, and say why
        return root / "?.toml"


def _named_by(settings: Values) -> Iterator[tuple[KeyPath, str]]:
    """Every file, folder and serial port."""
    fields: list[KeyPath] = [("library",), ("set_list",), *_each(settings, "outputs", "usb_dmx")]
    for field in (*fields, *_each(settings, "fixtures", "profile")):
        text = value_at(settings, field)
        if isinstance(text, str) and (text := text.strip()):
            is_installed = field[-1] == "profile" and not is_profile_file(text)
            yield from () if is_installed else [(field, text)]


def is_profile_file(profile: str) -> bool:
    return profile.strip().lower().endswith(PROFILE_SUFFIXES)


def _each(settings: Values, table: str, key: str) -> list[KeyPath]:
    entries = settings.get(table)
    return [(table, name, key) for name in entries] if isinstance(entries, dict) else []


def _files_of(set_list: Values) -> Iterator[tuple[KeyPath, str]]:
    for index, cue in enumerate(_as_list(set_list.get("cues"))):
        for key in ("file", "folder", "playlist"):
            for entry in _as_list(value_at(cue, (key,))):
                text = entry.get("name") if isinstance(entry, dict) else entry
                if isinstance(text, str):
                    yield ("cues", index, key), text.strip().replace("\\", "/")


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
