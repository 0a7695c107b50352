"""A drive that can hang: a FUSE file system that shows a folder, and holds each request at will.

It takes requests before it holds them. So, as with a dying USB disk, what waits cannot be killed.
"""

import ctypes
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from tests.rig.programs import unavailable, wait_or_kill, wait_until

_DETACH = 2
_FIELDS = ("st_ino", "st_mode", "st_nlink", "st_size", "st_uid", "st_gid")


class Drive:
    def __init__(self, path):
        self.path, self._switch = path, path.with_suffix(".hangs")

    def hang(self):
        self._switch.touch()

    def recover(self):
        self._switch.unlink(missing_ok=True)


@contextmanager
def mounted(folder, path):
    if os.geteuid() or not os.access("/dev/fuse", os.W_OK) or not find_spec("mfusepy"):
        unavailable("a drive that hangs needs root, /dev/fuse and mfusepy")
    path.mkdir()
    server, drive = subprocess.Popen([sys.executable, "-P", __file__, folder, path]), Drive(path)
    try:
        wait_until(path.is_mount, "the drive")
        yield drive
    finally:
        drive.recover()
        ctypes.CDLL(None).umount2(bytes(path), _DETACH)
        wait_or_kill(server, 2)


def _serve(folder, path):
    import mfusepy

    def real(name):
        while path.with_suffix(".hangs").exists():
            time.sleep(0.02)
        return folder / name.lstrip("/")

    class Mirror(mfusepy.Operations):
        use_ns = True

        def getattr(self, name, _=None):
            found = real(name).lstat()
            times = {"st_mtime": found.st_mtime_ns, "st_ctime": found.st_ctime_ns}
            return {field: getattr(found, field) for field in _FIELDS} | times

        def read(self, name, size, offset, _):
            return real(name).read_bytes()[offset : offset + size]

    options = {"attr_timeout": 0, "entry_timeout": 0, "use_ino": True}
    mfusepy.FUSE(Mirror(), str(path), foreground=True, **options)


if __name__ == "__main__":
    _serve(*map(Path, sys.argv[1:]))
