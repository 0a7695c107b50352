"""The clips that are loaded and ready to start."""

from collections.abc import Collection

import trio

from sequencer.engine.loader import Loader
from sequencer.timeline.clip import Clip, ClipSpec
from sequencer.timeline.routing import Routing


class NotLoaded(Exception):
    """Raised before anything has changed. Fetch the order, then try again."""

    def __init__(self, spec: ClipSpec) -> None:
        super().__init__(spec)
        self.spec = spec


class ClipCache:
    def __init__(self, loader: Loader, routing: Routing) -> None:
        self.loader = loader
        self.routing = routing
        self._clips: dict[ClipSpec, Clip] = {}
        self._on_the_way: dict[ClipSpec, trio.Event] = {}

    def peek(self, spec: ClipSpec) -> Clip | None:
        return self._clips.get(spec)

    def get(self, spec: ClipSpec) -> Clip:
        if spec not in self._clips:
            raise NotLoaded(spec)
        return self._clips[spec]

    async def fetch(self, spec: ClipSpec) -> Clip:
        """Whoever asks for what is on its way waits for that, not behind the loads after it."""
        while spec in self._on_the_way:
            await self._on_the_way[spec].wait()
        if spec not in self._clips:
            self._on_the_way[spec] = trio.Event()
            try:
                async with self.loader.turn:
                    self._clips[spec] = await self.loader.load(spec, self.routing)
            finally:
                self._on_the_way.pop(spec).set()
        return self._clips[spec]

    def keep_only(self, specs: Collection[ClipSpec]) -> None:
        """The rest are read afresh when next wanted, which also picks up an edited file."""
        self._clips = {spec: clip for spec, clip in self._clips.items() if spec in specs}
