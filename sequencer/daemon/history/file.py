"""The history on disk: a line of JSON for each row, which docs/reference/history.md describes.

Lines are only ever added, so a power cut can spoil none but the last. A row that changes, as when
its cue ends, is written again with the same id.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from sequencer.model.text import encodable

MOST_BYTES = 8 << 20  # of each of the two files
STARTED, ENDED, CUT_OFF = "tsq started", "tsq ended", "cut off"

_LAST_TIME = 250e9  # before the year 10000, which no date can hold


class Row(msgspec.Struct):
    id: int
    time: Annotated[float, msgspec.Meta(ge=0, le=_LAST_TIME)]
    kind: Literal["cue", "fault", "outage", "note"]
    what: str
    cue: str | None = None
    layer: str | None = None
    by: str | None = None
    seconds: float | None = None
    ended: str | None = None
    library: str | None = None  # shows that use one control port have one file


_DECODER = msgspec.json.Decoder(Row)


def history_file(state_file: Path) -> Path:
    return state_file.with_suffix(".history.jsonl")


def library_name(library: Path) -> str:
    return encodable(os.path.realpath(library))


def read_rows(path: Path, most_bytes: int = 2 * MOST_BYTES) -> list[Row]:
    """Those in the last so many bytes, oldest first. Damaged lines are left out."""
    newer = _tail(path, most_bytes)
    older = _tail(_older(path), most_bytes - len(newer))
    by_id = {row.id: row for data in (older, newer) for row in _decoded(data)}
    rows, has_restarted = [by_id[each] for each in sorted(by_id)], False
    for row in reversed(rows):
        has_restarted = has_restarted or (row.kind, row.what) == ("note", STARTED)
        if has_restarted and row.kind == "cue" and not row.ended:
            row.ended = CUT_OFF
    return rows


def append(path: Path, lines: list[bytes]) -> None:
    """Return once they are on the disk. A file that is full takes the place of the older one."""
    data = b"".join(line + b"\n" for line in lines)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and path.stat().st_size + len(data) >= MOST_BYTES:
        path.replace(_older(path))
    is_torn = _tail(path, 1) not in (b"", b"\n")
    with path.open("ab") as file:
        file.write(b"\n" + data if is_torn else data)
        file.flush()
        os.fsync(file.fileno())


def _older(path: Path) -> Path:
    return path.with_suffix(".old.jsonl")


def _tail(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - most_bytes, 0))
            return file.read(most_bytes)
    except (FileNotFoundError, NotADirectoryError):
        return b""


def _decoded(data: bytes) -> Iterator[Row]:
    for line in data.splitlines():
        with suppress(ValueError, msgspec.DecodeError, RecursionError):
            yield _DECODER.decode(line)
