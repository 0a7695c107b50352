"""The set list and the library as replies: made when first asked for, a little at a time, and kept.

The command that asks does not wait for them, so neither does any command after it.
"""

import json
import math
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Generic, TypeVar

import trio

from sequencer.control.reports.library import list_library
from sequencer.control.sender import Sender, json_reply, sendable
from sequencer.engine.loading.loader import Loader
from sequencer.engine.scheduler import Scheduler
from sequencer.model.errors import CommandError, TsqError
from sequencer.show.cues import MAIN_LAYER, Cue, CueList

Source = TypeVar("Source")

LIBRARY_KEPT_SECONDS = 2

_MOST_ASKERS = 64
_CUES_AT_A_TIME = 16
_LONGEST_NAME = 80
_STEP_NS = 150_000


class KeptReply(Generic[Source]):
    def __init__(
        self,
        scheduler: Scheduler,
        subject: str,
        make: Callable[[Source], Awaitable[bytes]],
        kept_seconds: float = math.inf,
    ) -> None:
        self._scheduler, self._subject = scheduler, subject
        self._make, self._kept = make, kept_seconds
        self._source: Source | None = None
        self._reply = b""
        self._stale_at = -math.inf
        self._ask, self._asked = trio.open_memory_channel[tuple[Sender, Source]](_MOST_ASKERS)

    def ask(self, sender: Sender, source: Source) -> None:
        try:
            self._ask.send_nowait((sender, source))
        except trio.WouldBlock:
            raise CommandError("too many are waiting for it") from None

    async def run(self) -> None:
        async for sender, source in self._asked:
            try:
                await self._renew(source)
            except TsqError as error:
                sender.reply("error", f"/tsq/{self._subject}", sendable(str(error)))
            else:
                await self._scheduler.wait_for_gap(_STEP_NS)
                sender.reply_with(self._subject, self._reply)

    async def _renew(self, source: Source) -> None:
        if source != self._source or trio.current_time() >= self._stale_at:
            self._reply = json_reply(self._subject, await self._make(source))
            self._source, self._stale_at = source, trio.current_time() + self._kept


class Lists:
    def __init__(self, scheduler: Scheduler, loader: Loader) -> None:
        self._scheduler, self._loader = scheduler, loader
        self._set_list = KeptReply(scheduler, "setlist", self._encode_set_list)
        self._library = KeptReply(scheduler, "library", self._list_library, LIBRARY_KEPT_SECONDS)
        self._counted: CueList | None = None
        self._revision = -1

    def send_set_list(self, sender: Sender, cues: CueList) -> None:
        self._set_list.ask(sender, cues)

    def send_library(self, sender: Sender, library: Path) -> None:
        self._library.ask(sender, library)

    def set_list_revision(self, cues: CueList) -> int:
        if self._counted is not cues:
            self._counted, self._revision = cues, self._revision + 1
        return self._revision

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._set_list.run)
            nursery.start_soon(self._library.run)

    async def _encode_set_list(self, cues: CueList) -> bytes:
        parts = []
        for first in range(0, len(cues.all), _CUES_AT_A_TIME):
            await trio.lowlevel.checkpoint()
            await self._scheduler.wait_for_gap(_STEP_NS)
            some = list(map(_entry, cues.all[first : first + _CUES_AT_A_TIME]))
            text = json.dumps(some, ensure_ascii=False, separators=(",", ":"))
            parts.append(text[1:-1].encode(errors="replace"))
        await trio.lowlevel.checkpoint()
        await self._scheduler.wait_for_gap(_STEP_NS)
        return b'{"cues":[%b]}' % b",".join(parts)

    async def _list_library(self, library: Path) -> bytes:
        async with self._loader.turn:
            listing = await self._loader.call("the library", list_library, library)
        return listing[:]  # a long one comes as an mmap


def _entry(cue: Cue) -> dict[str, object]:
    entry = {"number": cue.number, "name": cue.name[:_LONGEST_NAME], "continues": cue.continues}
    if not cue.has_file:
        entry["has_file"] = False
    elif cue.layer != MAIN_LAYER:
        entry["layer"] = cue.layer
    if cue.hotkey:
        entry["hotkey"] = True
    if cue.damage:
        entry["left_out"] = True
    return entry
