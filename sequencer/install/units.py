"""The units of systemd/, made to fit where tsq and the show are on this machine."""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sequencer.install.shipped import replaced, shipped_text
from sequencer.model.errors import TsqError

PLAYER, CONSOLE, KEEPALIVED = "tsq.service", "tsq-web.service", "tsq-keepalived.service"

_SHIPPED_PROGRAM = "/opt/tsq/bin/tsq"
_HOMES = ("/home", "/root", "/run/user")
_TEMPORARY = ("/tmp", "/var/tmp")


@dataclass(frozen=True)
class Scope:
    """The system's services, or one user's."""

    is_user: bool
    has_sandbox: bool = True

    @property
    def config_home(self) -> Path:
        if not self.is_user:
            return Path("/etc")
        return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")

    @property
    def unit_folder(self) -> Path:
        return self.config_home / "systemd" / ("user" if self.is_user else "system")

    @property
    def boot_target(self) -> str:
        return "default.target" if self.is_user else "multi-user.target"

    @property
    def usual_settings(self) -> Path:
        return self.config_home / "tsq" / "tsq.toml"

    @property
    def token_file(self) -> Path:
        return self.config_home / "tsq" / "web-token"

    @property
    def systemctl(self) -> tuple[str, ...]:
        return ("systemctl", "--user") if self.is_user else ("systemctl",)

    def hidden(self, folders: Sequence[Path]) -> list[Path]:
        """The outermost of those that the unit's sandbox would hide."""
        if not self.has_sandbox:
            return []
        places = _TEMPORARY if self.is_user else _HOMES + _TEMPORARY
        found = {each for each in folders if any(map(each.is_relative_to, places))}
        return sorted(each for each in found if not found.intersection(each.parents))


def unit_text(
    name: str, scope: Scope, program: Sequence[str], settings: Path, folders: Sequence[Path]
) -> str:
    """`folders` are all that the service has to read."""
    text = shipped_text(f"systemd/user/{name}" if scope.is_user else f"systemd/{name}")
    if "'" in program[0]:
        raise TsqError(f"systemd cannot start {program[0]}; install tsq in a path without a '")
    if not scope.has_sandbox:
        group = next(each for each in text.split("\n\n") if "\nPrivateUsers=" in each)
        text = replaced(text, group, "# No sandbox: this machine allows no user namespace for one.")
    text = replaced(text, _SHIPPED_PROGRAM, " ".join(map(_word, program)))
    usual = "%E/tsq/tsq.toml" if scope.is_user else "/etc/tsq/tsq.toml"
    text = replaced(text, f"--config {usual}", f"--config {_word(settings).replace('$', '$$')}")
    if hidden := scope.hidden(folders):
        if not scope.is_user:
            text = replaced(text, "\nProtectHome=yes\n", "\nProtectHome=tmpfs\n")
        lines = "".join(f"BindReadOnlyPaths={_mount_point(each)}\n" for each in hidden)
        text = replaced(
            text, "[Install]", f"# Let in, though it would be hidden.\n{lines}\n[Install]"
        )
    return text


def settings_in(unit: str, scope: Scope) -> Path | None:
    """The settings file that an installed unit names."""
    found = re.search(r'^ExecStart=.* --config[ =]("[^"]*"|[^\s"\'\\]+)', unit, re.M)
    if not found:
        return None
    meanings = {"%%": "%", "$$": "$", "%E": str(scope.config_home), "%h": str(Path.home())}
    (word,) = shlex.split(found[1])
    return Path(re.sub(r"%[%Eh]|\$\$", lambda escape: meanings[escape[0]], word))


def _word(path: Path | str) -> str:
    text = str(path)
    if not text.isprintable() or '"' in text or "\\" in text:
        raise TsqError(f'a unit cannot name {text!r}; rename it without ", \\ or control codes')
    text = text.replace("%", "%%")
    return text if re.fullmatch(r"[\w/.+@-]+", text) else f'"{text}"'


def _mount_point(folder: Path) -> str:
    if ":" in str(folder):
        raise TsqError(f"a unit cannot let {folder} in; rename it without the colon")
    return _word(folder)
