"""Keeps names inside the library."""

import os
from pathlib import Path, PureWindowsPath

from sequencer.model.errors import FormatError


def _why_not_a_name(library: Path, name: str) -> str:
    """The disk is not asked, so a sender learns nothing of what lies outside the library."""
    written = PureWindowsPath(name)
    if written.root and ".." not in written.parts and library in Path(name).parents:
        short = Path(name).relative_to(library).as_posix()
        return f"names count from the library, so leave its folder out: write {short[:200]!r}"
    if written.root:
        return "that is not a name inside the library: names count from there, not from the root"
    return "that is not a name inside the library"


def is_name_inside(name: str) -> bool:
    """As it is written. The disk is not asked."""
    written = PureWindowsPath(name)  # which takes both kinds of slash
    return bool(written.parts) and not (written.root or ".." in written.parts or "\0" in name)


def inside(library: Path, name: str) -> str:
    """The real path of a file of the library. No name and no link leads out of it."""
    if not is_name_inside(name):
        raise FormatError(_why_not_a_name(library, name), file=name[:200] or "''")
    root = Path(os.path.realpath(library))
    path = Path(os.path.realpath(root / name.replace("\\", "/")))
    if not path.is_relative_to(root):
        raise FormatError("it is a link that leads out of the library", file=name)
    return str(path)
