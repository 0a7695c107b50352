"""Linux's notices of changes to files. Setting a watch may wait for a disk; reading never does."""

import ctypes
import os
import stat
import sys

_MODIFY, _ATTRIB, _DELETE_SELF, _MOVE_SELF, _DONT_FOLLOW = 0x2, 0x4, 0x400, 0x800, 0x2000000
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
    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._libc = descriptor, ctypes.CDLL(None)

    def add(self, path: str) -> bool:
        """Watch a file, and each folder and link on the way. Return whether no change can pass."""
        steps, links = [os.fsencode(path)], 0
        try:
            while steps and links < _MOST_LINKS:
                step = steps.pop()
                mode, folder = os.lstat(step).st_mode, os.path.dirname(step)  # noqa: PTH120
                if not self._add_one(step, is_folder=stat.S_ISDIR(mode)):
                    return False
                if folder and folder != step:
                    steps.append(folder)
                if stat.S_ISLNK(mode):
                    links += 1
                    steps.append(os.path.join(folder, os.readlink(step)))  # noqa: PTH115, PTH118
        except (OSError, ValueError):
            return False
        return not steps

    def _add_one(self, path: bytes, *, is_folder: bool) -> bool:
        facts = (ctypes.c_ulong * 32)()  # a struct statfs, which starts with the type
        if self._libc.statfs(path, facts) or facts[0] & 0xFFFFFFFF not in _LOCAL:
            return False
        # On a folder, the last two would tell of every file in it.
        events = _DELETE_SELF | _MOVE_SELF | (0 if is_folder else _MODIFY | _ATTRIB)
        watch: int = self._libc.inotify_add_watch(self._descriptor, path, events | _DONT_FOLLOW)
        return watch >= 0
