"""Linux's notices of changes to files. Setting a watch may wait for a disk; reading never does."""

import ctypes
import os
import stat
import sys

from devices.file_version import visible_names

_MODIFY, _ATTRIB, _DELETE_SELF, _MOVE_SELF, _DONT_FOLLOW = 0x2, 0x4, 0x400, 0x800, 0x2000000
_ENTRIES = 0x40 | 0x80 | 0x100 | 0x200  # of a folder: moved out, moved in, made or deleted
_MASK_ADD = 0x20000000  # a folder that is watched whole may also lie on the way to a file
_MOST_LINKS = 40

# File systems that only this kernel writes to, by their numbers in statfs(2). A change that
# another machine or a FUSE program makes brings no notice.
_LOCAL = {
    0xEF53,  # ext2 to ext4
    0x9123683E,  # btrfs
    0x58465342,  # xfs
    0xF2F52010,  # f2fs
    0x2FC12FC1,  # zfs
    0x4D44,  # FAT
    0x2011BAB0,  # exFAT
    0x01021994,  # tmpfs
    0x794C7630,  # overlay
}


def open_notices() -> int | None:
    """Return a descriptor to read them from, if the system has one to give."""
    if sys.platform != "linux":
        return None
    descriptor: int = ctypes.CDLL(None).inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
    return None if descriptor < 0 else descriptor


def take_notices(descriptor: int) -> bool:
    """Return whether there were any. Some may be left for the next call."""
    try:
        return bool(os.read(descriptor, 16_384))
    except BlockingIOError:
        return False


class Watches:
    """Make one for each round of files: it visits the folders that they share only once."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._libc = descriptor, ctypes.CDLL(None)
        self._reached: set[bytes] = set()  # watched, with all that is on the way to them

    def add(self, path: str) -> bool:
        """Watch a file, and each folder and link on the way. Return whether no change can pass.

        A folder stands for the files in it.
        """
        try:
            if not stat.S_ISDIR(os.stat(path).st_mode):  # noqa: PTH116
                return self._add_way(path)
            whole = os.fsencode(os.path.realpath(path))
            if not (self._add_way(path) and self._add_one(whole, _ENTRIES)):
                return False
            return all(self._add_way(os.path.join(path, it)) for it in visible_names(path))  # noqa: PTH118
        except (OSError, ValueError):
            return False

    def _add_way(self, path: str) -> bool:
        steps, links, passed = [os.fsencode(path)], 0, []
        while steps and links < _MOST_LINKS:
            if (step := steps.pop()) in self._reached:
                continue
            passed.append(step)
            mode, folder = os.lstat(step).st_mode, os.path.dirname(step)  # noqa: PTH120
            # On a folder, these two would tell of every file in it.
            if not self._add_one(step, 0 if stat.S_ISDIR(mode) else _MODIFY | _ATTRIB):
                return False
            if folder and folder != step:
                steps.append(folder)
            if stat.S_ISLNK(mode):
                links += 1
                steps.append(os.path.join(folder, os.readlink(step)))  # noqa: PTH115, PTH118
        if not steps:
            self._reached.update(passed)
        return not steps

    def _add_one(self, path: bytes, events: int) -> bool:
        facts = (ctypes.c_ulong * 32)()  # a struct statfs, which starts with the type
        if self._libc.statfs(path, facts) or facts[0] & 0xFFFFFFFF not in _LOCAL:
            return False
        events |= _DELETE_SELF | _MOVE_SELF | _DONT_FOLLOW | _MASK_ADD
        watch: int = self._libc.inotify_add_watch(self._descriptor, path, events)
        return watch >= 0
