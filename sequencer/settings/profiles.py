"""Finds and reads the profiles that fixtures name: files, or those that QLC+ has installed."""

import difflib
import os
import re
from functools import cached_property
from pathlib import Path

from sequencer.files.disk import read_bytes, reason_of
from sequencer.formats.fixtures import read_profile
from sequencer.formats.fixtures.kinds import channels_of
from sequencer.formats.fixtures.profile import MOST_BYTES, Profile
from sequencer.formats.fixtures.qlc import read_map
from sequencer.model.errors import FormatError
from sequencer.settings.syntax import as_path
from sequencer.timeline.dmx.rig import Mode

SUFFIXES = (".qxf", ".json")


class Profiles:
    """For one reading of the settings: each file is read once, and a reload reads it again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._profiles: dict[str, Profile] = {}
        self._modes: dict[tuple[str, str], Mode] = {}

    def profile(self, name: str) -> Profile:
        if name not in self._profiles:
            is_file = name.lower().endswith(SUFFIXES)
            path = self._folder / as_path(name) if is_file else self._find(name)
            try:
                self._profiles[name] = read_profile(_contents(path))
            except FormatError as error:
                raise FormatError(error.cause, file=str(path)) from None
        return self._profiles[name]

    def mode(self, name: str, mode_name: str | None) -> Mode:
        mode = self.profile(name).mode(mode_name)
        if (name, mode.name) not in self._modes:
            self._modes[name, mode.name] = Mode(channels_of(mode))
        return self._modes[name, mode.name]

    @cached_property
    def installed(self) -> dict[str, Path]:
        """By `MAKER/MODEL`."""
        found: dict[str, Path] = {}
        for folder in (os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share").split(":"):
            if (index := Path(folder, "qlcplus", "fixtures", "FixturesMap.xml")).is_file():
                listed = read_map(_contents(index))
                found = {name: index.parent / file for name, file in listed.items()} | found
        return found

    def may_be_installed(self, name: str) -> bool:
        """Whether a name that could be a file's starts with a maker's, and is no file."""
        if Path(name).exists():
            return False
        makers = {_bare(each.partition("/")[0]) for each in self.installed}
        return _bare(name.partition("/")[0]) in makers

    def _find(self, name: str) -> Path:
        if not self.installed:
            raise FormatError(
                f"{name[:80]!r} is not a .qxf or .json file, and QLC+'s profiles are not "
                "installed; on Debian they are in the package qlcplus-data"
            )
        if name in self.installed:
            return self.installed[name]
        names, wanted = {_bare(each): each for each in self.installed}, _bare(name[:200])
        if wanted in names:
            return self.installed[names[wanted]]
        close = [each for each in names if has_words(each, name)]
        close = close or difflib.get_close_matches(wanted, names, n=5)
        listed = ", ".join(repr(names[each]) for each in close[:20])
        hint = f"did you mean {listed}?" if close else "write MAKER/MODEL, or the name of a file"
        raise FormatError(f"QLC+ has no profile {name[:80]!r}; {hint}")


def has_words(name: str, typed: str) -> bool:
    """In any order."""
    bare = _bare(name)
    return all(_bare(word) in bare for word in re.split(r"[\s/]", typed[:200]))


def _bare(name: str) -> str:
    """Case, spaces and punctuation do not count."""
    return re.sub(r"[^\w+]|_", "", name.casefold())


def _contents(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise FormatError(f"a profile may have at most {MOST_BYTES >> 20} MiB")
        return read_bytes(path)
    except OSError as error:
        raise FormatError(reason_of(error)) from None
