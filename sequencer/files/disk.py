"""Bytes to and from the disk: only regular files, and never half of one."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from sequencer.model.errors import FormatError
from sequencer.model.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

SIZE_LIMIT = f"the limit of {MAX_FILE_BYTES // 2**20} MiB"


def read_bytes(path: Path) -> bytes:
    status = path.stat()  # before opening, which on a FIFO would wait for ever
    _require_regular(status.st_mode)
    if status.st_size > MAX_FILE_BYTES:
        raise FormatError(f"its {status.st_size:,} bytes are more than {SIZE_LIMIT}")
    with path.open("rb") as file:
        return file.read(status.st_size)


def write_atomically(path: FilePath, data: bytes) -> None:
    """Leave the old file or the whole new one, even if the power fails. Links are followed."""
    try:
        _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise FormatError(f"cannot be written: {reason_of(error)}", file=os.fspath(path)) from error


def reason_of(error: OSError) -> str:
    return error.strerror or str(error)


def _replace(target: Path, data: bytes) -> None:
    mode = _mode_to_keep(target)
    draft = target.with_name(f".tsq-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if mode is not None:
                draft.chmod(mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(target.parent)


def _mode_to_keep(target: Path) -> int | None:
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return None
    _require_regular(mode)
    return stat.S_IMODE(mode)


def sync_folder(folder: Path) -> None:
    # The file is in place by now, and some file systems cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _require_regular(mode: int) -> None:
    if not stat.S_ISREG(mode):
        kinds = {stat.S_IFDIR: "a directory", stat.S_IFIFO: "a pipe", stat.S_IFSOCK: "a socket"}
        raise OSError(f"it is {kinds.get(stat.S_IFMT(mode), 'a device')}, not a file")
