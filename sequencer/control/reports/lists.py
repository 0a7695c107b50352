"""The set list and the library as replies: made when first asked for, a little at a time, and kept.

The command that asks does not wait for them, so neither does any command after it.
"""

import json
import math
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Generic, TypeVar

import trio

from sequencer.control.commands.arguments import CommandError
from sequencer.control.commands.command import Sender
from sequencer.control.reports.library import list_library
from sequencer.control.sender import json_reply, send_reply
from sequencer.model.errors import TsqError
from sequencer.show.cues import Cue, CueList
from sequencer.show.show import Show

Source = TypeVar("Source")

LIBRARY_KEPT_SECONDS = 2

_MOST_ASKERS = 64
_CUES_AT_A_TIME = 16
_LONGEST_NAME = 80
_STEP_NS = 150_000


class KeptReply(Generic[Source]):
    def __init__(
        self,
        show: Show,
        subject: str,
        make: Callable[[Source], Awaitable[bytes]],
        kept_seconds: float = math.inf,
    ) -> None:
        self._show, self._subject, self._make, self._kept = show, subject, make, kept_seconds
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
                reason = str(error).encode(errors="replace").decode()
                sender.reply("error", f"/tsq/{self._subject}", reason)
            else:
                await self._show.scheduler.wait_for_gap(_STEP_NS)
                send_reply(sender, self._subject, self._reply)

    async def _renew(self, source: Source) -> None:
        if source != self._source or trio.current_time() >= self._stale_at:
            self._reply = json_reply(self._subject, await self._make(source))
            self._source, self._stale_at = source, trio.current_time() + self._kept


class Lists:
    def __init__(self, show: Show) -> None:
        self._show = show
        self.set_list = KeptReply(show, "setlist", self._encode_set_list)
        self.library = KeptReply(show, "library", self._list_library, LIBRARY_KEPT_SECONDS)
        self._counted, self._revision = show.cues, 0

    def set_list_revision(self) -> int:
        if self._counted is not self._show.cues:
            self._counted, self._revision = self._show.cues, self._revision + 1
        return self._revision

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.set_list.run)
            nursery.start_soon(self.library.run)

    async def _encode_set_list(self, cues: CueList) -> bytes:
        parts = []
        for first in range(0, len(cues.cues), _CUES_AT_A_TIME):
            await trio.lowlevel.checkpoint()
            await self._show.scheduler.wait_for_gap(_STEP_NS)
            some = list(map(_entry, cues.cues[first : first + _CUES_AT_A_TIME]))
            text = json.dumps(some, ensure_ascii=False, separators=(",", ":"))
            parts.append(text[1:-1].encode(errors="replace"))
        await trio.lowlevel.checkpoint()
        await self._show.scheduler.wait_for_gap(_STEP_NS)
        return b'{"cues":[%b]}' % b",".join(parts)

    async def _list_library(self, library: Path) -> bytes:
        loader = self._show.clips.loader
        async with loader.turn:
            listing = await loader.call("the library", list_library, library)
        return listing[:]  # a long one comes as an mmap


def _entry(cue: Cue) -> dict[str, object]:
    return {"number": cue.label, "name": cue.name[:_LONGEST_NAME], "continues": cue.continues}
