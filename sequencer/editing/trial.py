"""The show's files as they would be after a change, so that it can be checked before it is made."""

import os
import shutil
from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from devices.file_version import visible_names
from sequencer.editing.folder import Folder
from sequencer.editing.operations import Values
from sequencer.settings.toml_file import SettingsError, parse_toml, toml_bytes

Contents = bytes | Path | None  # a text, a file that would be moved there, or nothing


class Trial:
    """With no changes, it is the show as it is."""

    def __init__(self, folder: Folder, changes: Mapping[str, Contents] | None = None) -> None:
        self._folder = folder
        self._changes = {folder.root / name: each for name, each in (changes or {}).items()}
        played = [path for path in self._changes if path.suffix != ".toml"]
        self._touched = {*played, *(path.parent for path in played)}
        self._temporary: TemporaryDirectory[str] | None = None
        self._real_folder = cache(os.path.realpath)  # hundreds of cues share one

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._temporary:
            self._temporary.cleanup()

    @cached_property
    def scratch(self) -> Path:
        """Where stand-ins go."""
        self._temporary = TemporaryDirectory(prefix="tsq-trial-")
        return Path(self._temporary.name).resolve()

    def touches(self, path: Path) -> bool:
        """Whether that file would change, or any directly in that folder."""
        return bool(self._touched) and not self._touched.isdisjoint(self._spellings(path))

    def toml(self, path: Path) -> Values:
        """Raise SettingsError."""
        return parse_toml(self.text(path), path)

    def text(self, path: Path) -> bytes:
        contents = self._contents(path)
        if contents is None:
            raise SettingsError(f"{path}: the show needs it")
        return contents if isinstance(contents, bytes) else toml_bytes(contents)

    def stand_in(self, path: Path, name: str) -> Path:
        """Make what would be at `path` appear under that name in `scratch`."""
        place, real = self.scratch / name, Path(os.path.realpath(path))
        arrivals = [each.name for each in self._changes if each.parent == real]
        if not (arrivals or path.is_dir()):
            self._place(self._contents(path), place)
            return place
        present = visible_names(os.fspath(real)) if real.is_dir() else []
        for each in {*present, *arrivals}:
            if self._folder.name_of(real / each) is not None and not (real / each).is_dir():
                self._place(self._contents(real / each), place / each)
        return place

    def _contents(self, path: Path) -> Contents:
        changed = (self._changes[it] for it in self._spellings(path) if it in self._changes)
        return next(changed, path)

    def _place(self, contents: Contents, place: Path) -> None:
        if contents is None or os.path.lexists(place):
            return
        place.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(contents, bytes):
            place.write_bytes(contents)
        elif contents.exists():
            try:
                place.symlink_to(contents)
            except OSError:  # Windows lets few users make links
                shutil.copyfile(contents, place)

    def _spellings(self, path: Path) -> tuple[Path, ...]:
        """A link itself, and what it leads to."""
        itself = Path(self._real_folder(path.parent), path.name)
        # Where the system is not POSIX, the real path may also differ in case.
        if os.name == "posix" and path.name != ".." and not os.path.islink(itself):  # noqa: PTH114
            return (itself,)
        return itself, Path(os.path.realpath(path))
