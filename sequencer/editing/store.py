"""Changes several files of the show together, and keeps what is removed or replaced.

1. What is new is complete and on the disk before anything is touched. From then on files are only
   renamed, so no file is ever half there.
2. The renames are written in a journal first. After a crash, `recover` finishes them.
3. A file that is in the way is moved among the removed, and only `discard` deletes one. The
   exception is a text that has been edited, which undo remembers.

All this is in a hidden folder of the show's, so that it is on the same drive.
"""

import os
import re
import shutil
import time
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from sequencer.editing.errors import Forbidden, Missing, NotWritten
from sequencer.editing.folder import Folder
from sequencer.files.disk import reason_of, sync_folder, write_atomically
from sequencer.model.errors import FormatError

OWN_FOLDER = ".tsq-edit"

_BATCH = re.compile(r"(\d+)-(removed|replaced)")


class Removed(NamedTuple):
    id: str  # its path among the removed
    name: str
    size: int
    at: float
    why: str


class _Arrival(msgspec.Struct):
    name: str
    source: str | None  # from the store's folder; None if the file is only removed


class Store:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._own = folder, folder.root / OWN_FOLDER
        self._drafts, self._removed = self._own / "drafts", self._own / "removed"
        self._journal = self._own / "journal.json"

    def new_draft(self) -> Path:
        """A place for a file on its way in. Whatever is left there goes at the next start."""
        self._make_own_folder()
        return self._drafts / os.urandom(8).hex()

    def commit(
        self,
        texts: Mapping[str, bytes],
        files: Mapping[str, Path | None],
        returns: Mapping[str, Path] | None = None,
    ) -> dict[str, Path | None]:
        """`files` has a draft or a removed file for each name, or None to remove it.

        `returns` has the place among the removed for a file that is in the way, if it has had one.
        Return where the file that had each of those names is now, if there was one.
        """
        self._make_own_folder()
        drafts = {name: self.new_draft() for name in texts}
        try:
            for name, data in texts.items():
                write_atomically(drafts[name], data)
                with suppress(OSError):
                    shutil.copymode(self._folder.path(name), drafts[name])
            return self._with_journal({**files, **drafts}, texts, returns or {})
        except (OSError, FormatError) as error:
            cause = reason_of(error) if isinstance(error, OSError) else error.cause
            raise NotWritten(f"nothing was changed: {cause}") from None
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)

    def _with_journal(
        self,
        sources: Mapping[str, Path | None],
        overwritten: Container[str],
        returns: Mapping[str, Path],
    ) -> dict[str, Path | None]:
        plan = [
            _Arrival(name, source.relative_to(self._own).as_posix() if source else None)
            for name, source in sources.items()
        ]
        write_atomically(self._journal, msgspec.json.encode(plan))
        try:
            return self._carry_out(plan, overwritten, returns)
        finally:
            self._journal.unlink(missing_ok=True)
            sync_folder(self._own)

    def _carry_out(
        self, plan: list[_Arrival], overwritten: Container[str], returns: Mapping[str, Path]
    ) -> dict[str, Path | None]:
        now, kept = time.time_ns(), dict[str, Path | None]()
        with ExitStack() as if_one_fails:
            for arrival in plan:
                name, target = arrival.name, self._folder.path(arrival.name)
                source = self._own / arrival.source if arrival.source else None
                if source and name in overwritten and target.exists():
                    old = target.read_bytes()
                    source.replace(target)  # so that it is never missing, even for a moment
                    if_one_fails.callback(write_atomically, target, old)
                    continue
                kept[name] = None
                if os.path.lexists(target):
                    batch = f"{now}-{'replaced' if source else 'removed'}"
                    kept[name] = place = returns.get(name) or self._removed / batch / name
                    self._move(target, place)
                    if_one_fails.callback(self._move, place, target)
                if source:
                    self._move(source, target)
                    if_one_fails.callback(self._move, target, source)
            if_one_fails.pop_all()
        places = [*filter(None, kept.values()), *(self._folder.root / it.name for it in plan)]
        for folder in {each for path in places for each in path.parents}:
            if folder.is_relative_to(self._folder.root):
                sync_folder(folder)
        return kept

    def _move(self, source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
        if self.is_removed(source):
            remove_empty_folders(source.parent, keep=[self._removed])

    def recover(self) -> None:
        """Finish what a crash interrupted. A file may have been edited since, so all are kept."""
        self._require_own_folder()
        if not self._journal.exists():
            return
        try:
            plan = msgspec.json.decode(self._journal.read_bytes(), type=list[_Arrival])
            rest = [each for each in plan if not each.source or self._is_waiting(each.source)]
            self._carry_out(rest, overwritten=(), returns={})
            self._journal.unlink()
        except (OSError, msgspec.DecodeError, Forbidden) as error:
            cure = f"to give it up, delete {OWN_FOLDER}/{self._journal.name}"
            raise NotWritten(
                f"an interrupted change cannot be finished ({error}); {cure}"
            ) from None

    def _is_waiting(self, source: str) -> bool:
        path = self._own / source
        return os.path.lexists(path) and path.parent.resolve().is_relative_to(self._own)

    def clear_drafts(self) -> None:
        shutil.rmtree(self._drafts, ignore_errors=True)
        for leftover in self._own.glob(".tsq-*.tmp"):
            leftover.unlink()

    def is_removed(self, path: Path) -> bool:
        return path.is_relative_to(self._removed)

    def removed(self) -> Iterator[Removed]:
        """The newest first."""
        self._require_own_folder()
        for batch in sorted(self._removed.glob("*"), reverse=True):
            if (found := _BATCH.fullmatch(batch.name)) and not batch.is_symlink():
                for folder, _, names in os.walk(batch):
                    for path in (Path(folder, name) for name in sorted(names)):
                        name, at = path.relative_to(batch).as_posix(), int(found[1]) / 1e9
                        size = path.lstat().st_size
                        yield Removed(f"{batch.name}/{name}", name, size, at, found[2])

    def find(self, ids: Iterable[str]) -> list[tuple[str, Path]]:
        """The name that each had, and where it is."""
        known = {each.id: each.name for each in self.removed()}
        try:
            return [(known[each], self._removed / each) for each in dict.fromkeys(ids)]
        except KeyError:
            raise Missing("that is no longer among the removed files") from None

    def discard(self, paths: Iterable[Path]) -> None:
        for path in paths:
            try:
                path.unlink()
            except OSError as error:
                raise NotWritten(f"{path.name} cannot be deleted: {reason_of(error)}") from None
            remove_empty_folders(path.parent, keep=[self._removed])

    def _make_own_folder(self) -> None:
        self._require_own_folder()
        try:
            self._drafts.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise NotWritten(f"the show's folder cannot be written: {reason_of(error)}") from None

    def _require_own_folder(self) -> None:
        """A show that came in an archive could have links here."""
        if any(
            each.is_symlink() for each in (self._own, self._drafts, self._removed, self._journal)
        ):
            raise NotWritten(f"{OWN_FOLDER} in the show's folder holds a link; remove it")


def remove_empty_folders(folder: Path, keep: Container[Path]) -> None:
    """From that one upwards."""
    with suppress(OSError):
        while folder not in keep:
            folder.rmdir()
            folder = folder.parent
