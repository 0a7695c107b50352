"""Finds out what differs between the two machines' shows, without the playing loop's help."""

from collections.abc import Callable
from pathlib import Path

from sequencer.daemon.spare import digests
from sequencer.daemon.spare.link import Link
from sequencer.daemon.spare.messages import Digests
from sequencer.engine.loading.loader import Loader
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model.errors import TsqError

_LOOK_SECONDS = 5
_ASKING_NS = 300_000


class Differences:
    """`cache` is the file that keeps the files' digests over a restart."""

    def __init__(
        self, scheduler: Scheduler, link: Link, cache: Path, on_change: Callable[[], None]
    ) -> None:
        self.found: list[str] | None = None  # None until the two have been compared
        self.problem: str | None = None
        self._scheduler, self._link = scheduler, link
        self._cache, self._on_change = cache, on_change
        self._pickled: bytes | None = None
        self._described: bytes | None = None
        self._own: bytes | None = None
        self._peers: bytes | None = None
        self._compared: tuple[bytes, bytes] | None = None
        self._wakeup = Wakeup()

    def take_show(self, pickled: bytes) -> None:
        """The settings and the cues that are in force."""
        self._pickled = pickled
        self._wakeup.set()

    def hear(self, packed: bytes | None) -> None:
        """None when the peer has gone."""
        if packed != self._peers:
            self._peers, self._compared, self.found = packed, None, None
            self._wakeup.set()

    def tell_peer(self) -> None:
        if self._own:
            self._link.send(Digests(self._own))

    async def run(self) -> None:
        with Loader(in_background=True) as loader:
            loader.wait_for_gap = self._scheduler.wait_for_gap
            while True:
                await self._wakeup.wait(_LOOK_SECONDS)
                await self._scheduler.wait_for_gap(_ASKING_NS)
                try:
                    async with loader.turn:
                        await self._look(loader)
                    self.problem = None
                except TsqError as error:
                    self.problem = f"the two shows cannot be compared: {error}"
                self._on_change()

    async def _look(self, loader: Loader) -> None:
        if pickled := self._pickled:
            self._described = await loader.call("the settings", digests.describe, pickled)
            self._pickled = None if self._pickled is pickled else self._pickled
        if not self._described:
            return
        own = await loader.call("the library", digests.with_files, self._described, self._cache)
        if own is None:
            self._wakeup.set()
            return
        if own != self._own:
            self._own = own
            self.tell_peer()
        if (peers := self._peers) and self._compared != (own, peers):
            found = await loader.call("the peer's digests", digests.compare, own, peers)
            if peers is self._peers:
                self.found, self._compared = found, (own, peers)
