"""The process behind `Keepalived`: beats come in on stdin, and each new role goes out as a byte."""

import os
import select
import struct
import sys
import time
from contextlib import suppress
from enum import IntEnum, auto
from pathlib import Path
from typing import BinaryIO

from devices.child import leave_signals_to_parent
from devices.realtime import PRIORITY, ask_kernel

FOLDER = Path("/run/tsq-spare")
PRIORITY_FILE, KILLED_FILE, STATE_FIFO = "priority", "killed", "state"
INSTANCE = "tsq"
BEAT = struct.Struct("HH")  # the priority, and for how many milliseconds it holds

_SHORTEST_UNFITNESS_SECONDS = 0.2  # keepalived could miss a shorter one
_LOOK_SECONDS = 0.05
_GRACE_SECONDS = 0.03


class Role(IntEnum):
    LEADER = auto()
    SPARE = auto()
    UNFIT = auto()  # by the player's own wish, or because it was silent
    UNPLUGGED = auto()
    ABSENT = auto()  # keepalived is not running
    NOT_SET_UP = auto()


_ROLES = {b"MASTER": Role.LEADER, b"BACKUP": Role.SPARE, b"STOP": Role.ABSENT}


class _DeadMansSwitch:
    """Makes this machine unfit if this process is killed, as it is with the whole service.

    keepalived reads a file again only when a writer closes it. So the switch is a 1 in a file that
    is kept open, which the kernel closes however the process ends.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._held: BinaryIO | None = None
        self._write(b"0").close()

    def set(self, *, is_held: bool) -> None:
        if is_held and not self._held:
            self._held = self._write(b"1")
        elif self._held and not is_held:
            self._write(b"0").close()
            self._held.close()
            self._held = None

    def _write(self, digit: bytes) -> BinaryIO:
        file = self._path.open("r+b", buffering=0)
        file.write(digit)
        return file


class _SharedFiles:
    def __init__(self, folder: Path) -> None:
        self._priority_file = folder / PRIORITY_FILE
        self.states = os.open(folder / STATE_FIFO, os.O_RDONLY | os.O_NONBLOCK)
        self.is_running = False
        self._priority: int | None = None
        self._unfit_until = 0.0
        self._role: Role | None = None
        self.set_priority(0)
        self._switch = _DeadMansSwitch(folder / KILLED_FILE)
        while self._read():  # what it told an earlier player
            pass

    def set_priority(self, priority: int) -> None:
        """In place and at one width, so that the file is never empty or half written."""
        if priority == self._priority or time.monotonic() < self._unfit_until:
            return
        with self._priority_file.open("r+b") as file:
            file.write(b"%3d\n" % priority)
        self._priority = priority
        if not priority:
            self._unfit_until = time.monotonic() + _SHORTEST_UNFITNESS_SECONDS

    def new_role(self) -> Role | None:
        """Only the latest counts. Its lines are like `INSTANCE "tsq" MASTER 100`."""
        before = self._role
        for line in self._read().splitlines():
            state = line.removeprefix(f'INSTANCE "{INSTANCE}" '.encode()).partition(b" ")[0]
            if state == b"FAULT":
                self._role = Role.UNPLUGGED if self._priority else Role.UNFIT
            else:
                self._role = _ROLES.get(state, self._role)
        if not self.is_running:
            self._role = Role.ABSENT
        elif self._role is None:
            self._role = Role.UNFIT
        # Only in these roles has keepalived read the 0 already. When it starts, it must find one.
        self._switch.set(is_held=self._role in (Role.LEADER, Role.SPARE))
        return None if self._role is before else self._role

    def _read(self) -> bytes:
        """A FIFO that nobody has open for writing is at its end, and an idle one would block."""
        try:
            text = os.read(self.states, 1 << 16)
        except BlockingIOError:
            self.is_running = True
            return b""
        self.is_running = bool(text)
        return text


def _serve(files: _SharedFiles, beats: int, roles: int) -> None:
    """Until the player is gone."""
    priority, holds_until = 0, 0.0
    while True:
        sources = [beats, files.states] if files.is_running else [beats]
        wait = holds_until - time.monotonic() if priority else _LOOK_SECONDS
        select.select(sources, [], [], max(wait, 0))
        now = time.monotonic()  # before the read, in case it is this process that gets held up
        try:
            if not (received := os.read(beats, 1 << 16)):
                return
            priority, milliseconds = BEAT.unpack(received[-BEAT.size :])
            holds_until = time.monotonic() + milliseconds / 1000
        except BlockingIOError:
            if priority and now > holds_until + _GRACE_SECONDS:
                # This process is late too, so the whole machine stood still. The player is next.
                holds_until = now + _GRACE_SECONDS
            elif now >= holds_until:
                priority = 0
        if role := files.new_role():
            os.write(roles, bytes([role]))
        files.set_priority(priority)


def main() -> None:
    leave_signals_to_parent("SIGTERM")
    ask_kernel(PRIORITY + 1)
    beats, roles = sys.stdin.fileno(), sys.stdout.fileno()
    os.set_blocking(beats, False)
    with suppress(BrokenPipeError):
        try:
            files = _SharedFiles(Path(sys.argv[1]))
        except OSError:
            os.write(roles, bytes([Role.NOT_SET_UP]))
            return
        try:
            _serve(files, beats, roles)
        finally:
            files.set_priority(0)


if __name__ == "__main__":
    main()
