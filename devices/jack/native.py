"""Builds and loads the part that is written in C: JACK's MIDI ports, and the audio mixer.

Installing builds it, if there is a compiler. Failing that, as in a checkout, it is built when
first needed and kept in a cache. The build hook runs this file alone, so it imports none of ours.
"""

import ctypes
import os
import shutil
import subprocess
import sys
import zlib
from functools import cache
from pathlib import Path

SWITCH = "TSQ_NATIVE"  # 0 turns it off

_HERE = Path(__file__).parent
_FOLDERS = _HERE, _HERE.with_name("audio")
_COMPILERS = ("cc", "gcc", "clang")
_LONGEST_BUILD_SECONDS = 120


class UnavailableError(Exception):
    """Prints as the reason."""


def file_name() -> str:
    """It changes with the sources, so that a stale build is never loaded."""
    sources = b"".join(path.read_bytes() for path in _sources("*.[ch]"))
    return f"native-{os.uname().machine}-{zlib.crc32(sources):08x}.so"


def build(folder: Path) -> Path:
    _check_wanted()
    compiler = next(filter(None, map(shutil.which, _COMPILERS)), None)
    if compiler is None:
        raise UnavailableError("there is no C compiler to build it with")
    path = folder / file_name()
    draft = path.with_suffix(f".{os.getpid()}")
    command = [compiler, "-O3", "-shared", "-fPIC", "-o", str(draft), *map(str, _sources("*.c"))]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            subprocess.run(command, capture_output=True, check=True, timeout=_LONGEST_BUILD_SECONDS)
            return draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except subprocess.CalledProcessError as error:
        lines = error.stderr.decode(errors="replace").splitlines()
        cause = next((line for line in lines if "error" in line), f"status {error.returncode}")
        raise UnavailableError(f"{compiler} cannot build it ({cause})") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UnavailableError(f"it cannot be built ({error})") from None


def load() -> ctypes.PyDLL:
    """Its functions never block, so they keep the GIL."""
    _check_wanted()
    if isinstance(outcome := _load_once(), str):
        raise UnavailableError(outcome)
    return outcome


def why_unavailable() -> str | None:
    try:
        load()
    except UnavailableError as error:
        return str(error)
    return None


def _sources(pattern: str) -> list[Path]:
    return sorted(path for folder in _FOLDERS for path in folder.glob(pattern))


def _check_wanted() -> None:
    if sys.platform != "linux":
        raise UnavailableError("it is only for Linux")
    if os.environ.get(SWITCH) == "0":
        raise UnavailableError(f"{SWITCH}=0 turns it off")


@cache
def _load_once() -> ctypes.PyDLL | str:
    caches = [_HERE / "__pycache__"]
    if home := os.environ.get("HOME"):
        caches.append(Path(os.environ.get("XDG_CACHE_HOME") or Path(home, ".cache"), "tsq"))
    name = file_name()
    built = (each / name for each in (_HERE, *caches) if os.access(each / name, os.R_OK))
    try:
        path = next(built, None) or build(caches[0 if os.access(_HERE, os.W_OK) else -1])
        return ctypes.PyDLL(str(path))
    except (UnavailableError, OSError) as error:
        return str(error)
