"""Knows whether files have changed, without ever waiting for a drive on the caller's thread.

1. A helper process asks the drive. A thread would not do: one that a dead drive holds cannot be
   killed, and keeps its whole process from ending.
2. The helper has one question at a time, so nothing piles up behind a drive that hangs.
3. On a local drive it also sets kernel watches. While these are quiet its last answer holds, and
   `is_still` can say so in microseconds.
"""

import marshal
import os
from collections.abc import Sequence

import trio

from devices.child import Child, python_command, start_child
from devices.file_version import Version
from devices.file_watch_process import LENGTH_BYTES
from devices.inotify import open_notices, take_notices

Paths = tuple[str, ...]

_URGENT_SECONDS = 0.25  # for a look that a GO waits for
_LEISURELY_SECONDS = 2
_FIRST_PATIENCE_SECONDS = 5  # which includes starting Python


class FileWatch:
    def __init__(self) -> None:
        self.has_started = False
        self.is_hung = False  # the last look got no answer in time
        self._helper: Child | None = None
        self._turn = trio.StrictFIFOLock()
        self._is_starting = True
        self._owes_answer = False
        self._unread = b""
        self._notices: int | None = None
        self._unchanged: dict[Paths, Version | None] = {}

    async def start(self) -> Child:
        if not self.has_started:
            self.has_started, self._notices = True, open_notices()
        if self._helper is None or self._helper.status is not None:
            self._is_starting = True
            shared = () if self._notices is None else (self._notices,)
            command = [*python_command("devices.file_watch_process"), *map(str, shared)]
            self._helper = await start_child(command, pass_fds=shared)
            self._owes_answer, self._unread = False, b""
        return self._helper

    def is_still(self, paths: Paths, version: Version | None) -> bool:
        """Whether the files surely have that version. If not, only `look` can tell."""
        self._heed_notices()
        return version is not None and self._unchanged.get(paths) == version

    async def look(self, groups: Sequence[Paths], *, is_urgent: bool) -> list[Version | None]:
        """The version of each group: None if a file is not there, or its drive does not answer."""
        seconds = _URGENT_SECONDS if is_urgent else _LEISURELY_SECONDS
        with trio.move_on_after(_FIRST_PATIENCE_SECONDS if self._is_starting else seconds) as wait:
            async with self._turn:
                for _ in range(2):  # a helper that has died is replaced
                    try:
                        helper = await self.start()
                        if self._is_starting:
                            wait.relative_deadline = _FIRST_PATIENCE_SECONDS
                        versions = await self._ask(helper, groups)
                    except (EOFError, OSError, trio.BrokenResourceError):
                        self._drop_helper()
                    else:
                        self.is_hung = self._is_starting = False
                        return versions
        self.is_hung, self._is_starting = True, False
        return [None] * len(groups)

    def close(self) -> None:
        self._drop_helper()
        if self._notices is not None:
            os.close(self._notices)
            self._notices = None

    def _drop_helper(self) -> None:
        if self._helper:
            self._helper.kill()
            self._helper = None

    def _heed_notices(self) -> None:
        if self._notices is not None and take_notices(self._notices):
            self._unchanged = {}

    async def _ask(self, helper: Child, groups: Sequence[Paths]) -> list[Version | None]:
        if self._owes_answer:  # to a look that gave up
            await self._answer(helper)
        self._heed_notices()
        unchanged = self._unchanged  # a notice meanwhile replaces it, and so voids this answer
        try:
            await helper.stdin.send_all(marshal.dumps(list(groups)))
        except trio.Cancelled:
            self._drop_helper()  # it may have half a question
            raise
        self._owes_answer = True
        found = await self._answer(helper)
        for paths, (is_watched, version) in zip(groups, found, strict=True):
            unchanged[paths] = version if is_watched else None
        return [version for _, version in found]

    async def _answer(self, helper: Child) -> list[tuple[bool, Version | None]]:
        while len(self._unread) < LENGTH_BYTES + int.from_bytes(self._unread[:LENGTH_BYTES]):
            if not (data := await helper.stdout.receive_some()):
                raise EOFError
            self._unread += data
        found: list[tuple[bool, Version | None]] = marshal.loads(self._unread[LENGTH_BYTES:])
        self._owes_answer, self._unread = False, b""
        return found
