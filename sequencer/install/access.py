"""Where this tsq is, and what a service would be allowed: to read it and the show, to sandbox."""

import os
import site
import struct
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sequencer.model.errors import TsqError

_PACKAGES = Path(__file__).resolve().parents[2]
_READ, _ENTER = 4, 1
_USER, _OWNING_GROUP, _GROUP = 2, 4, 8  # the tags of an access list's entries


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
    import grp  # Windows has neither, and still shows the command's help
    import pwd

    with suppress(KeyError):
        if account:
            entry = pwd.getpwnam(account)
            return entry.pw_uid, {*os.getgrouplist(account, entry.pw_gid), grp.getgrnam("audio")[2]}
    return None, set()


def _allows(path: Path, needed: int, user: int | None, groups: set[int]) -> bool:
    """By the rules of acl(5). With a list, the mode's bits for the group are its mask."""
    status = path.stat()
    owner, mask, others = (status.st_mode >> shift & 7 for shift in (6, 3, 0))
    entries = _access_list(path) or [(_OWNING_GROUP, mask, 0)]
    named = [bits for tag, bits, who in entries if (tag, who) == (_USER, user)]
    shared = [bits for tag, bits, who in entries if tag == _GROUP and who in groups]
    shared += [bits for tag, bits, _ in entries if tag == _OWNING_GROUP and status.st_gid in groups]
    granted = [owner] if status.st_uid == user else [bits & mask for bits in named or shared]
    return any(bits & needed == needed for bits in granted or [others])


def _access_list(path: Path) -> list[tuple[int, int, int]]:
    """A desktop mounts a USB stick under a folder whose list lets in one user alone."""
    with suppress(OSError):
        return list(struct.iter_unpack("<HHI", os.getxattr(path, "system.posix_acl_access")[4:]))
    return []


def has_user_namespaces() -> bool:
    """Whether a user's service could set up its sandbox. Ubuntu, for one, does not let it."""
    with suppress(OSError):
        trial = ["unshare", "--map-root-user", "--mount", "true"]
        return subprocess.run(trial, capture_output=True, check=False).returncode == 0
    return False
