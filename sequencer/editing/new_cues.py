"""The cues that a dropped file or folder becomes.

1. A file is a song, together with the files beside it that differ only in their extension.
2. A folder with stems or music is one song.
3. But an album, or a folder with several song folders in it, gives the songs that it holds.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sequencer.compiler.albums import is_album
from sequencer.compiler.song_folder import Part, look_into, part_of
from sequencer.compiler.stem_names import title_of
from sequencer.editing.editor import Editor
from sequencer.editing.errors import Forbidden, Missing
from sequencer.files.disk import reason_of
from sequencer.model.errors import TsqError
from sequencer.model.text import natural_order

NewCue = dict[str, Any]

_SOUNDING = {Part.MUSIC, Part.STEM, Part.FSEQ}
_DEEPEST = 4  # folders within folders


def new_cues_view(editor: Editor, query: dict[str, str]) -> dict[str, list[NewCue]]:
    """`name` is a file or a folder, as a cue would name it."""
    library, name = editor.library(), query.get("name", "")
    if (inside := editor.folder.name_of(library)) is None:
        raise Forbidden("the library lies outside the show's folder")
    path = editor.folder.path(f"{inside}/{name}" if inside else name)
    if not path.is_relative_to(library):
        raise Forbidden(f"{name} leads out of the library")
    try:
        return {"cues": cues_for(library, path)}
    except OSError as error:
        raise Missing(f"{name} cannot be read: {reason_of(error)}") from None


def cues_for(library: Path, path: Path) -> list[NewCue]:
    """`path` is in the library."""
    if path.is_dir():
        return list(_cues_in(library, path, _DEEPEST))
    files = _song_of(path, _entries(path.parent))
    parts = set(map(part_of, files))
    return [_file_cue(library, files)] if parts & {*_SOUNDING, Part.SHEET} else []


def _cues_in(library: Path, folder: Path, depth: int) -> Iterator[NewCue]:
    if _is_one_song(folder):
        title = title_of(folder.name)
        named = {"name": title} if title and _is_numbered(folder) else {}
        yield {"folder": folder.relative_to(library).as_posix(), **named}
        return
    entries, taken = _entries(folder), set[str]()
    for path in entries:
        if path.is_dir():
            yield from _cues_in(library, path, depth - 1) if depth else ()
        elif part_of(path) in _SOUNDING and path.stem.casefold() not in taken:
            taken.add(path.stem.casefold())
            yield _file_cue(library, _song_of(path, entries))


def _is_one_song(folder: Path) -> bool:
    if not _sounds(folder) or sum(map(_sounds, filter(Path.is_dir, _entries(folder)))) > 1:
        return False
    with suppress(TsqError):  # the check of its cue will name the file at fault
        return not is_album(folder, look_into(folder))
    return True


def _sounds(folder: Path) -> bool:
    return any(path.is_file() and part_of(path) in _SOUNDING for path in _entries(folder))


def _is_numbered(folder: Path) -> bool:
    """One folder with a number may be "99 Luftballons". If all have one, it is only their order."""
    names = [path.name for path in _entries(folder.parent) if path.is_dir()]
    return folder.name[0] == "0" or (len(names) > 1 and all(n[0].isdecimal() for n in names))


def _song_of(path: Path, beside: list[Path]) -> list[Path]:
    """One file for each part, with the music first, since that gives the tempo."""
    by_part: dict[Part, Path] = {}
    for each in beside:
        is_namesake = each.stem.casefold() == path.stem.casefold() and each.is_file()
        if is_namesake and (part := part_of(each)):
            by_part.setdefault(part, each)
    return [by_part[part] for part in sorted(by_part)]


def _file_cue(library: Path, files: list[Path]) -> NewCue:
    names = [path.relative_to(library).as_posix() for path in files]
    return {"name": files[0].stem, "file": names if names[1:] else names[0]}


def _entries(folder: Path) -> list[Path]:
    """A link may lead out of the show's folder, so none is followed."""
    shown = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    paths = (path for path in shown if not path.is_symlink())
    return sorted(paths, key=lambda path: natural_order(path.name))
