"""Changes to the machine, each of which can be shown before it is made."""

import os
import shlex
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sequencer.files import write_atomically
from sequencer.files.backups import contents_at_risk, keep_backup
from sequencer.model.errors import TsqError


@dataclass(frozen=True)
class Write:
    path: Path
    text: str
    mode: int = 0o644

    def __str__(self) -> str:
        return f"replace {self.path}, keeping a copy" if self._at_risk() else f"write {self.path}"

    def is_needed(self) -> bool:
        if self.path.is_char_device():
            raise TsqError(f"{self.path.name} is masked; `systemctl unmask` it first")
        return not self.path.exists() or self.path.read_bytes() != self.text.encode()

    def take(self) -> None:
        if old := self._at_risk():
            keep_backup(self.path, old)
        _make_folder(self.path.parent)
        usual = os.umask(0o777 & ~self.mode)
        try:
            write_atomically(self.path, self.text.encode())
        finally:
            os.umask(usual)

    def _at_risk(self) -> bytes | None:
        return contents_at_risk(self.path, self.text.encode())


@dataclass(frozen=True)
class Link:
    path: Path
    target: Path

    def __str__(self) -> str:
        return f"link {self.path} to {self.target}"

    def is_needed(self) -> bool:
        return not os.path.lexists(self.path)

    def take(self) -> None:
        _make_folder(self.path.parent)
        self.path.symlink_to(self.target)


@dataclass(frozen=True)
class Remove:
    path: Path

    def __str__(self) -> str:
        return f"remove {self.path}"

    def is_needed(self) -> bool:
        return os.path.lexists(self.path)

    def take(self) -> None:
        self.path.unlink()
        if self.path.parent.name.endswith(".service.d"):
            with suppress(OSError):  # it holds the user's own changes
                self.path.parent.rmdir()


@dataclass(frozen=True)
class RunCommand:
    command: tuple[str, ...]
    may_fail: bool = False

    def __str__(self) -> str:
        return f"run {shlex.join(self.command)}"

    def is_needed(self) -> bool:
        return True

    def take(self) -> None:
        try:
            done = subprocess.run(self.command, capture_output=True, text=True, check=False)
            trouble = done.returncode and (done.stderr.strip() or f"status {done.returncode}")
        except OSError as error:
            trouble = error.strerror or str(error)
        if trouble and not self.may_fail:
            raise TsqError(f"`{shlex.join(self.command)}` failed: {trouble}")


Step = Write | Link | Remove | RunCommand


def _make_folder(folder: Path) -> None:
    usual = os.umask(0o022)  # other accounts have to get through it
    try:
        folder.mkdir(parents=True, exist_ok=True)
    finally:
        os.umask(usual)
