"""The show's folder. Every name that comes from a browser becomes a path here, and only here."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from sequencer.editing.errors import Forbidden

MOST_FILES = 20_000
DEEPEST = 8  # folders inside folders
LONGEST_PART = 255  # bytes of a file's own name, as most file systems have it

_USUAL_TOKEN = "web-token"  # `tsq service install` puts it beside the settings
_READ_ONLY = (
    "tsq may not write in the show's folder, so nothing can be edited. If it runs as a service, "
    "which never may, stop tsq and tsq-web, and run `tsq start` on the folder as its owner"
)
_NOT_ON_WINDOWS = set('<>:"|?*')


class Folder:
    def __init__(self, settings: Path, secrets: Iterable[Path] = ()) -> None:
        """`secrets` are files that must stay out of reach even if they are in the folder."""
        self.root = Path(os.path.realpath(settings.absolute().parent))
        self.settings_name = settings.name
        self._secrets = {_folded(each) for each in (self.root / _USUAL_TOKEN, *secrets)}
        self._state_stems: set[str] = set()

    def why_read_only(self) -> str | None:
        return None if os.access(self.root, os.W_OK) else _READ_ONLY

    def hide_state(self, state_file: Path) -> None:
        """And what the daemon keeps beside it, such as NAME.levels.json."""
        self._secrets.add(_folded(state_file))
        self._state_stems.add(os.path.splitext(_folded(state_file))[0] + ".")  # noqa: PTH122

    def _is_secret(self, real: str) -> bool:
        real = real.casefold()
        is_state = any(
            real.startswith(it) and "json" in real[len(it) :] for it in self._state_stems
        )
        return is_state or real in self._secrets

    def path(self, name: str) -> Path:
        """Where a file or a folder is, or would be. Raise Forbidden if it is out of reach."""
        return self.root / self.plain_name(name)

    def plain_name(self, name: str) -> str:
        """With links among its folders followed, so that one file has one name."""
        if why := _why_not_a_name(name):
            raise Forbidden(f"{name[:200]!r} {why}", file=name[:200])
        path = self.root / name
        folder = self.name_of(path.parent)
        if folder is None or self.name_of(path) is None:
            raise Forbidden(f"{name} leads out of the show's folder, or is private", file=name)
        return f"{folder}/{path.name}" if folder else path.name

    def name_of(self, path: Path) -> str | None:
        """Of what the path really leads to: "" for the folder itself, and None if out of reach."""
        real = Path(os.path.realpath(path))
        if not real.is_relative_to(self.root) or self._is_secret(str(real)):
            return None
        parts = real.relative_to(self.root).parts
        return None if any(part.startswith(".") for part in parts) else "/".join(parts)

    def is_toml(self, name: str) -> bool:
        """Such a file may say who may connect, under any name that a link gives it."""
        real, settings = _folded(self.root / name), _folded(self.root / self.settings_name)
        return real == settings or real.endswith(".toml") or name.lower().endswith(".toml")

    def files(self, under: str = "") -> Iterator[tuple[str, os.stat_result]]:
        """All that are within reach. Links to folders are not followed."""
        entries: list[os.DirEntry[str]] = []
        with suppress(OSError), os.scandir(self.root / under) as found:
            entries = sorted(found, key=lambda entry: entry.name)
        for entry in entries:
            name = f"{under}/{entry.name}" if under else entry.name
            if entry.name.startswith(".") or self._is_secret(entry.path):
                continue
            with suppress(OSError):  # it has just gone
                if entry.is_dir(follow_symlinks=False):
                    yield from self.files(name) if name.count("/") < DEEPEST else ()
                elif entry.is_file() and (not entry.is_symlink() or self._is_fair_link(name)):
                    yield name, entry.stat()

    def _is_fair_link(self, name: str) -> bool:
        return self.name_of(self.root / name) is not None and not self.is_toml(name)


def _folded(path: Path) -> str:
    """Some drives take any case of a name."""
    return os.path.realpath(path).casefold()


def _why_not_a_name(name: str) -> str:
    parts = name.split("/")
    if "\\" in name or {"", ".", ".."} & set(parts):
        return "is not a name inside the show's folder"
    if any(part.startswith(".") for part in parts):
        return "is hidden, and the editor leaves hidden files alone"
    if any(sign < " " or "\ud800" <= sign <= "\udfff" for sign in name):
        return "holds a character that a name cannot have"
    if len(parts) > DEEPEST + 1 or any(len(part.encode()) > LONGEST_PART for part in parts):
        return f"is too long, or more than {DEEPEST} folders deep"
    if sys.platform == "win32" and any(_NOT_ON_WINDOWS & set(it) or it[-1] in ". " for it in parts):
        return "is not a name that Windows can keep"
    return ""
