"""The steps that install the services, and those that undo it."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from sequencer.install import election
from sequencer.install.shipped import replaced, shipped_text
from sequencer.install.steps import Link, Remove, RunCommand, Step, Write
from sequencer.install.units import CONSOLE, KEEPALIVED, PLAYER, Scope, settings_in
from sequencer.model.errors import TsqError

_SYSTEM_FILES = {
    "systemd/tsq.sysusers": Path("/etc/sysusers.d/tsq.conf"),
    "systemd/60-tsq.rules": Path("/etc/udev/rules.d/60-tsq.rules"),
}
_SHARED_FILES = Path("/etc/tmpfiles.d/tsq-spare.conf")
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

    def install(
        self,
        units: Mapping[str, str],
        web_listen: str | None,
        network: election.Network | None,
        start: bool,
    ) -> list[Step]:
        """Nothing that runs is restarted, since there may be a show on."""
        names = list(units)
        steps: list[Step] = [Write(self._unit(name), text) for name, text in units.items()]
        if CONSOLE not in units and self._unit(CONSOLE).exists():
            steps += [*self._disable(CONSOLE), Remove(self._unit(CONSOLE))]
        token = self._at(self.scope.token_file)
        if CONSOLE in units and not token.exists():
            steps.append(Write(token, secrets.token_hex(8) + "\n", 0o600))
        if web_listen:
            listen = web_listen.replace("%", "%%")
            steps.append(Write(self._listen_file, f"[Service]\nEnvironment=LISTEN={listen}\n"))
        if not self.scope.is_user:
            steps += [Write(self._at(to), shipped_text(it)) for it, to in _SYSTEM_FILES.items()]
            steps += [RunCommand(("systemd-sysusers", "tsq.conf")), _RELOAD_RULES, _APPLY_RULES]
        if network:
            steps.append(Write(self._spare_file, self._spare_text()))
            if not self.scope.is_user:
                steps += self._set_up_keepalived(network)
                names.insert(0, KEEPALIVED)
        elif self._spare_file.exists():
            steps += [*self._disable(KEEPALIVED), *map(Remove, self._election_files())]
        return self._finished(steps, names if start else [])

    def install_keepalived(self, network: election.Network, start: bool) -> list[Step]:
        """For a player that is one user's service, since keepalived cannot be."""
        return self._finished(self._set_up_keepalived(network), [KEEPALIVED] if start else [])

    def uninstall(self) -> list[Step]:
        """The show, the saved state, the token and the account that owns the state all stay."""
        files = [*map(self._unit, (PLAYER, CONSOLE)), self._listen_file, *self._election_files()]
        if not self.scope.is_user:
            files += map(self._at, _SYSTEM_FILES.values())
        if not (removals := self._needed([Remove(path) for path in files])):
            return []
        return self._finished([*self._disable(PLAYER, CONSOLE, KEEPALIVED), *removals], [])

    def _set_up_keepalived(self, network: election.Network) -> list[Step]:
        """It is a second keepalived with a file of its own, so that another is left alone."""
        path = self._at(election.CONFIGURATION)
        if path.exists() and not _is_ours(path):
            raise TsqError(f"{path} was not written by tsq; move it away first")
        return [
            Write(path, election.configuration(network)),
            Write(self._unit(KEEPALIVED), shipped_text(f"systemd/{KEEPALIVED}")),
            Write(self._at(_SHARED_FILES), shipped_text("systemd/tsq-spare.tmpfiles")),
            RunCommand(("systemd-tmpfiles", "--create", _SHARED_FILES.name)),
        ]

    def _election_files(self) -> list[Path]:
        if self.scope.is_user:
            return [self._spare_file]
        ours = filter(_is_ours, [self._at(election.CONFIGURATION)])
        return [self._spare_file, self._unit(KEEPALIVED), self._at(_SHARED_FILES), *ours]

    def _spare_text(self) -> str:
        text = shipped_text("systemd/spare.conf")
        return text if self.scope.has_sandbox else replaced(text, "ReadWrite", "# ReadWrite")

    def _finished(self, steps: list[Step], to_start: list[str]) -> list[Step]:
        steps = [*steps, self._systemctl("daemon-reload")]
        if self.root:
            steps += [Link(self._link(name), self.scope.unit_folder / name) for name in to_start]
        elif to_start:
            steps.append(self._systemctl("enable", "--now", *to_start))
        return self._needed(steps)

    def _disable(self, *names: str) -> list[Step]:
        there = [name for name in names if self._unit(name).exists()]
        if self.root:
            return [Remove(self._link(name)) for name in there]
        return [self._systemctl("disable", "--now", *there)] if there else []

    def _link(self, name: str) -> Path:
        """What `systemctl enable` would make."""
        return self._unit(f"{self.scope.boot_target}.wants") / name

    @property
    def _spare_file(self) -> Path:
        return self._unit(f"{PLAYER}.d") / "spare.conf"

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


def _is_ours(configuration: Path) -> bool:
    heading = election.HEADING.encode()
    return configuration.is_file() and configuration.read_bytes().startswith(heading)
