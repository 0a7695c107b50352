"""Takes in files while a song plays.

1. A file is written as a hidden draft. Only a whole batch of them is put in place.
2. Each piece is on the disk, and out of the page cache, before the next is taken. So there is
   never a backlog for the stems to queue behind, and they are not pushed out of memory.
3. The disk is left alone for at least as long as it was kept busy.
"""

import os
import re
import shutil
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import trio

from sequencer.editing.errors import Conflict, Malformed, Missing, NotWritten, TooLarge
from sequencer.editing.limits import KEPT_FREE_BYTES, MOST_FILE_BYTES, MOST_FILES_OF_AN_UPLOAD
from sequencer.files.disk import reason_of

MOST_BATCHES = 8
MOST_BYTES_A_SECOND = 40e6
IDLE_SECONDS = 600  # of a batch
SILENT_SECONDS = 30  # within a file

_PIECE_BYTES = 1 << 20
_MOST_ENDED = 256
_BATCH_NAME = re.compile(r"[A-Za-z0-9]{8,32}")


@dataclass
class _Batch:
    drafts: dict[str, Path] = field(default_factory=dict)  # by the name that each is to have
    broken: set[str] = field(default_factory=set)
    under_way: int = 0
    last_heard: float = field(default_factory=trio.current_time)


class Uploads:
    def __init__(self) -> None:
        self._batches: dict[str, _Batch] = {}
        self._abandoned: list[str] = []  # so that the rest of one is not taken for a whole

    async def run(self) -> None:
        try:
            while True:
                await trio.sleep(IDLE_SECONDS / 10)
                for name, batch in list(self._batches.items()):
                    idle = trio.current_time() - batch.last_heard
                    if idle > IDLE_SECONDS and not batch.under_way:
                        await self.abandon(name)
        finally:
            _delete(path for batch in self._batches.values() for path in batch.drafts.values())

    async def receive(
        self, batch_name: str, name: str, draft: Path, size: int, body: AsyncIterator[bytes]
    ) -> None:
        if size > MOST_FILE_BYTES:
            raise TooLarge(f"{name} is over the limit of {MOST_FILE_BYTES >> 30} GiB", file=name)
        with self._receiving(batch_name, name) as batch:
            try:
                await _write(draft, size, body)
                if self._batches.get(batch_name) is not batch:
                    raise Conflict("that upload was given up; send it again")
            except BaseException:
                await _delete_off_loop([draft])
                raise
            earlier, batch.drafts[name] = batch.drafts.get(name), draft
            batch.broken.discard(name)
            await _delete_off_loop([earlier] if earlier else [])

    @contextmanager
    def _receiving(self, batch_name: str, name: str) -> Iterator[_Batch]:
        if not _BATCH_NAME.fullmatch(batch_name):
            raise Malformed("an upload's name is 8 to 32 letters and digits")
        if batch_name in self._abandoned:
            raise Conflict("that upload was given up; send it again")
        if batch_name not in self._batches and len(self._batches) >= MOST_BATCHES:
            raise TooLarge(f"{MOST_BATCHES} uploads are under way already")
        batch = self._batches.setdefault(batch_name, _Batch())
        if len({*batch.drafts, *batch.broken, name}) > MOST_FILES_OF_AN_UPLOAD:
            raise TooLarge(f"an upload may have {MOST_FILES_OF_AN_UPLOAD:,} files")
        batch.broken.add(name)  # until its last byte is in
        batch.under_way += 1
        try:
            yield batch
        finally:
            batch.under_way -= 1
            batch.last_heard = trio.current_time()

    def drafts_of(self, batch_name: str) -> dict[str, Path]:
        if (batch := self._batches.get(batch_name)) is None:
            raise Missing("there is no such upload")
        if batch.broken:
            name = min(batch.broken)
            raise Conflict(f"{name} did not arrive whole, so nothing was kept", file=name)
        batch.last_heard = trio.current_time()
        return dict(batch.drafts)

    async def abandon(self, batch_name: str) -> None:
        """Also once it is in place, when there is nothing left to delete."""
        if batch := self._batches.pop(batch_name, None):
            self._abandoned = [*self._abandoned[-_MOST_ENDED:], batch_name]
            await _delete_off_loop(batch.drafts.values())


async def _write(draft: Path, size: int, body: AsyncIterator[bytes]) -> None:
    try:
        file = await trio.to_thread.run_sync(lambda: draft.open("xb"))
        with file:
            piece, left, began = bytearray(), size, trio.current_time()
            await trio.to_thread.run_sync(_require_space, draft, left)
            while left:
                with trio.fail_after(SILENT_SECONDS):
                    data = await anext(body, b"")
                if not data:
                    raise Malformed("the file ended early")
                piece += data
                if len(piece) >= min(left, _PIECE_BYTES):
                    left, writing = max(left - len(piece), 0), trio.current_time()
                    await trio.to_thread.run_sync(_write_piece, file, piece, draft, left)
                    rested = 2 * trio.current_time() - writing
                    await trio.sleep_until(max(rested, began + len(piece) / MOST_BYTES_A_SECOND))
                    piece, began = bytearray(), trio.current_time()
    except trio.TooSlowError:
        raise Malformed("the file stopped coming") from None
    except OSError as error:
        raise NotWritten(f"the file cannot be written: {reason_of(error)}") from None


def _write_piece(file: BinaryIO, piece: bytearray, draft: Path, left: int) -> None:
    _require_space(draft, len(piece) + left)  # others may be filling the disk too
    file.write(piece)
    file.flush()
    os.fsync(file.fileno())
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _require_space(draft: Path, size: int) -> None:
    if (room := shutil.disk_usage(draft.parent).free - KEPT_FREE_BYTES) < size:
        raise NotWritten(
            f"the disk has room for only {max(room, 0) / 1e6:,.0f} MB more; "
            "deleting removed files for good frees some"
        )


async def _delete_off_loop(paths: Iterable[Path]) -> None:
    with trio.CancelScope(shield=True):
        await trio.to_thread.run_sync(_delete, list(paths))


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
