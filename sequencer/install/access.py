"""Where this tsq is, and whether a system service's account could read it and the show."""

import grp
import os
import pwd
import site
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sequencer.model.errors import TsqError

_PACKAGES = Path(__file__).resolve().parents[2]
_READ, _ENTER = 4, 1


def own_program() -> list[str]:
    started_as = Path(sys.argv[0]).resolve()
    return [str(started_as)] if started_as.name == "tsq" else [sys.executable, "-Pm", "sequencer"]


def own_folders() -> list[Path]:
    return [Path(sys.prefix).resolve(), Path(sys.base_prefix).resolve(), _PACKAGES]


def require_shared_installation() -> None:
    if Path(site.getusersitepackages()).resolve() == _PACKAGES:
        raise TsqError("this tsq is for one user only; add --user, or install it in /opt/tsq")


def require_readable(paths: Sequence[Path], account: str | None, let_in: Sequence[Path]) -> None:
    """With no `account`, by everybody. The folders above those `let_in` do not count."""
    user, groups = _identity(account)
    for path in map(Path.resolve, paths):
        top = next((each for each in let_in if path.is_relative_to(each)), Path("/"))
        way = [(each, _ENTER) for each in reversed(path.parents) if each.is_relative_to(top)]
        for step, needed in [*way, (path, _READ | _ENTER if path.is_dir() else _READ)]:
            if not _allows(step, needed, user, groups):
                raise TsqError(
                    f"the service has an account of its own, which could not read {path}\n"
                    f"run `chmod o+rX {step}`, or move it, or install with --user"
                )


def _identity(account: str | None) -> tuple[int | None, set[int]]:
    with suppress(KeyError):
        if account:
            entry = pwd.getpwnam(account)
            return entry.pw_uid, {*os.getgrouplist(account, entry.pw_gid), grp.getgrnam("audio")[2]}
    return None, set()


def _allows(path: Path, needed: int, user: int | None, groups: set[int]) -> bool:
    with suppress(OSError):
        if "system.posix_acl_access" in os.listxattr(path):
            return True  # the mode does not tell
    status = path.stat()
    shift = 6 if status.st_uid == user else 3 if status.st_gid in groups else 0
    return status.st_mode >> shift & needed == needed
