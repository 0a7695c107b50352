"""The steps that install the services, and those that undo it."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from sequencer.install.shipped import shipped_text
from sequencer.install.steps import Remove, RunCommand, Step, Write
from sequencer.install.units import CONSOLE, PLAYER, Scope, settings_in

_SYSTEM_FILES = {
    "systemd/tsq.sysusers": Path("/etc/sysusers.d/tsq.conf"),
    "systemd/60-tsq.rules": Path("/etc/udev/rules.d/60-tsq.rules"),
}
# Without udev, or without that device, the player only warns that it cannot keep awake.
_RELOAD_RULES = RunCommand(("udevadm", "control", "--reload"), may_fail=True)
_APPLY_RULES = RunCommand(
    ("udevadm", "trigger", "--settle", "--name-match=cpu_dma_latency"), may_fail=True
)


@dataclass(frozen=True)
class Planner:
    """With a `root`, the files go under that folder, and no command is run."""

    scope: Scope
    root: Path | None = None

    def installed_settings(self) -> Path | None:
        unit = self._unit(PLAYER)
        return settings_in(unit.read_text(errors="replace"), self.scope) if unit.is_file() else None

    def is_without_console(self) -> bool:
        """Whether an earlier install left it out."""
        return self._unit(PLAYER).exists() and not self._unit(CONSOLE).exists()

    def install(self, units: Mapping[str, str], web_listen: str | None, start: bool) -> list[Step]:
        """Nothing that runs is restarted, since there may be a show on."""
        steps: list[Step] = [Write(self._unit(name), text) for name, text in units.items()]
        if CONSOLE not in units and self._unit(CONSOLE).exists():
            steps += [self._systemctl("disable", "--now", CONSOLE), Remove(self._unit(CONSOLE))]
        token = self._at(self.scope.token_file)
        if CONSOLE in units and not token.exists():
            steps.append(Write(token, secrets.token_hex(8) + "\n", 0o600))
        if web_listen:
            listen = web_listen.replace("%", "%%")
            steps.append(Write(self._listen_file, f"[Service]\nEnvironment=LISTEN={listen}\n"))
        if not self.scope.is_user:
            steps += [Write(self._at(to), shipped_text(it)) for it, to in _SYSTEM_FILES.items()]
            steps += [RunCommand(("systemd-sysusers", "tsq.conf")), _RELOAD_RULES, _APPLY_RULES]
        steps.append(self._systemctl("daemon-reload"))
        if start:
            steps.append(self._systemctl("enable", "--now", *units))
        return self._needed(steps)

    def uninstall(self) -> list[Step]:
        """The show, the saved state, the token and the account that owns the state all stay."""
        names = [name for name in (PLAYER, CONSOLE) if self._unit(name).exists()]
        files = [*map(self._unit, names), self._listen_file]
        if not self.scope.is_user:
            files += map(self._at, _SYSTEM_FILES.values())
        if not (removals := self._needed([Remove(path) for path in files])):
            return []
        stop = [self._systemctl("disable", "--now", *names)] if names else []
        return self._needed([*stop, *removals, self._systemctl("daemon-reload")])

    @property
    def _listen_file(self) -> Path:
        return self._unit(f"{CONSOLE}.d") / "listen.conf"

    def _unit(self, name: str) -> Path:
        return self._at(self.scope.unit_folder / name)

    def _at(self, path: Path) -> Path:
        return self.root / path.relative_to("/") if self.root else path

    def _systemctl(self, *words: str) -> RunCommand:
        return RunCommand((*self.scope.systemctl, *words))

    def _needed(self, steps: list[Step]) -> list[Step]:
        return [
            it for it in steps if it.is_needed() and not (self.root and isinstance(it, RunCommand))
        ]
