"""The clips that are loaded and ready to start, and which version of its files each one is.

WANTED -> LOADING -> READY      a READY clip whose files may have changed is WANTED again,
             |                  and serves until the new version has been read
             +-----> FAILED     tried again after a pause that grows

Nothing here asks a disk. The loader's process reads files, and its `watch` looks at them.

A reload fills a `successor`, and adopts it once all is well. While the routing stays the same,
what this cache has read is not read again, and its clips stay the very same objects.
"""

import logging
import math
from collections.abc import Collection, Hashable, Sequence
from enum import Enum, auto

import trio
from msgspec import Struct, field

from devices.output import Output
from sequencer.compiler.load_clip import paths_of
from sequencer.engine.loading.clip_summary import ClipSummary
from sequencer.engine.loading.clip_warnings import ClipWarnings, log_error, log_lost_tracks
from sequencer.engine.loading.loader import Loader
from sequencer.engine.wakeup import Wakeup
from sequencer.model.errors import SeveralFaultsError, TsqError
from sequencer.show.clips import NotLoaded
from sequencer.timeline.clip import Clip, ClipSpec, FileVersion
from sequencer.timeline.routing import Routing

log = logging.getLogger(__name__)

_LONGEST_RETRY_SECONDS = 30
# How long a file counts as unchanged after it has been looked at or read. The command that waited
# for it is tried again in this time, and could otherwise never start a file that the kernel cannot
# watch, or one that is still growing.
_TRUSTED_SECONDS = 0.05


class _State(Enum):
    WANTED = auto()
    LOADING = auto()
    READY = auto()
    FAILED = auto()


class _Entry(Struct, eq=False):
    paths: tuple[str, ...]
    state: _State = _State.WANTED
    clip: Clip | None = None
    tried: FileVersion | None = None  # the clip's version, or a later one that cannot be read
    tried_at: float = -math.inf
    trusted_until: float = -math.inf
    seen: FileVersion | None = None  # at the last look
    failures: int = 0
    done: trio.Event = field(default_factory=trio.Event)

    @property
    def due_at(self) -> float:
        if self.state is _State.FAILED:
            return self.tried_at + min(1 << min(self.failures - 1, 8), _LONGEST_RETRY_SECONDS)
        return -math.inf if self.state is _State.WANTED else math.inf


class ClipCache:
    def __init__(self, loader: Loader, routing: Routing) -> None:
        self.routing = routing
        self._loader, self._watch = loader, loader.watch
        self._is_watching = self._was_hung = False
        self.work_wanted = Wakeup()  # for whoever fetches what is due
        self._entries: dict[ClipSpec, _Entry] = {}
        self._summaries: dict[Hashable, ClipSummary] = {}  # of all that has been read
        self._warnings = ClipWarnings()
        self._predecessor: ClipCache | None = None

    def successor(self, routing: Routing) -> "ClipCache":
        cache = ClipCache(self._loader, routing)
        if routing == self.routing:
            cache._predecessor = self
        return cache

    def summary(self, spec: ClipSpec) -> ClipSummary | None:
        return self._summaries.get(_key(spec))

    async def recall_unchanged(self, specs: Sequence[ClipSpec]) -> None:
        """Take over the predecessor's summaries, where the files are still as they were."""
        if earlier := self._predecessor:
            for spec, version in zip(specs, await self._loader.versions(specs), strict=True):
                if version and (summary := earlier.summary(spec)) and summary.version == version:
                    self._note_summary(spec, summary)

    def peek(self, spec: ClipSpec) -> Clip | None:
        return entry.clip if (entry := self._entries.get(spec)) else None

    def get(self, spec: ClipSpec) -> Clip:
        """A file that has gone or hangs, or whose new version cannot be read, plays as it was."""
        entry = self._entries.get(spec)
        if entry is None or entry.clip is None:
            raise NotLoaded(spec)
        if not self._may_start(entry):
            self._want(entry)
            raise NotLoaded(spec)
        return entry.clip

    def serves_unchecked(self, spec: ClipSpec) -> bool:
        """Whether `get` would give the version in memory, because the drive does not answer."""
        return self._watch.is_hung and self.peek(spec) is not None

    def has_failed(self, spec: ClipSpec) -> bool:
        entry = self._entries.get(spec)
        return bool(entry and entry.failures)

    def has_sounds(self, spec: ClipSpec) -> bool:
        return bool((summary := self.summary(spec)) and summary.has_sounds)

    def due_at(self, spec: ClipSpec) -> float:
        """When, on Trio's clock, it should next be fetched."""
        return self._entries.get(spec, _UNKNOWN).due_at

    async def watch(self) -> None:
        """Have the kernel watch the clips' files, so that `get` need not wait for a look."""
        if self._watch.has_started and not self._watch.is_hung:
            self._is_watching = True
            await self._look(list(self._entries.values()))

    async def look_for_changes(self) -> None:
        """Want a changed file once it is the same at two looks, and so no longer being copied."""
        entries, self._is_watching = list(self._entries.values()), True
        for entry, version in zip(entries, await self._look(entries), strict=True):
            if version == entry.seen and version not in (None, entry.tried):
                self._want(entry)
            entry.seen = version

    async def fetch(self, spec: ClipSpec) -> Clip:
        """Have it ready for `get`, as its files are now."""
        entry = self._entries.get(spec)
        while entry and entry.state is _State.LOADING:  # that may have begun before an edit
            await entry.done.wait()
        if entry and entry.clip and not self._may_start(entry):
            entry.state = _State.WANTED
        clip = await self.prefetch(spec)
        if entry := self._entries.get(spec):
            self._trust_briefly(entry)
        return clip

    async def prefetch(self, spec: ClipSpec, *, is_check: bool = False) -> Clip:
        """Whoever asks for what is on its way waits for that, not behind the loads after it.

        Except in a check, a playlist's file that cannot be read gives an empty clip.
        """
        entry = self._entries.get(spec) or self._entries.setdefault(spec, _Entry(paths_of(spec)))
        while entry.state is _State.LOADING:
            await entry.done.wait()
        if entry.state is not _State.READY:
            entry.state, entry.done = _State.LOADING, trio.Event()
            try:
                await self._read(spec, entry, may_skip=bool(spec.playlist) and not is_check)
            finally:
                if entry.state is _State.LOADING:
                    entry.state = _State.WANTED
                entry.done.set()
        assert entry.clip
        return entry.clip

    def keep_only(self, specs: Collection[ClipSpec]) -> None:
        self._entries = {
            spec: entry
            for spec, entry in self._entries.items()
            if spec in specs or entry.state is _State.LOADING
        }

    def adopt(self, other: "ClipCache") -> None:
        """Change to a successor's routing and clips, keeping those here that are still good."""
        if other._predecessor is self:
            for spec, entry in self._entries.items():
                summary = other.summary(spec)
                if entry.clip and (summary is None or summary.version == entry.clip.version):
                    other._entries[spec] = entry
        self.routing, self._entries = other.routing, other._entries
        self._summaries, self._warnings = other._summaries, other._warnings

    def warn_again(self, clip: Clip) -> None:
        self._warnings.add(clip.name, ClipSummary.of(clip))

    def log_warnings(self, outputs: Sequence[Output]) -> None:
        """Those of the files that have been read since the last call."""
        self._warnings.log(outputs)

    def _want(self, entry: _Entry) -> None:
        if entry.state is not _State.LOADING:
            entry.state = _State.WANTED
            self.work_wanted.set()

    def _is_watched(self, entry: _Entry) -> bool:
        return self._watch.is_still(entry.paths, entry.tried)

    def _may_start(self, entry: _Entry) -> bool:
        if not self._is_watching:  # the show is starting, and has only just read its files
            return True
        is_trusted = self._watch.is_hung or trio.current_time() < entry.trusted_until
        return is_trusted or self._is_watched(entry)

    async def _look(
        self, entries: Sequence[_Entry], *, is_urgent: bool = False
    ) -> list[FileVersion | None]:
        if not entries:
            return []
        versions = await self._watch.look([entry.paths for entry in entries], is_urgent=is_urgent)
        if self._watch.is_hung and not self._was_hung:
            log.warning(
                "the library's drive does not answer; cues in memory play as they were",
                extra={"cause": "drive"},
            )
        elif self._was_hung and not self._watch.is_hung:
            log.info("the library's drive answers again", extra={"ends": "drive"})
        self._was_hung = self._watch.is_hung
        return versions

    def _trust_briefly(self, entry: _Entry) -> None:
        if not self._is_watched(entry):
            entry.trusted_until = trio.current_time() + _TRUSTED_SECONDS

    async def _read(self, spec: ClipSpec, entry: _Entry, *, may_skip: bool) -> None:
        version = None
        if entry.clip:
            (version,) = await self._look([entry], is_urgent=True)
            if version in (None, entry.tried):
                entry.state = _State.READY
                self._trust_briefly(entry)
                return
        try:
            clip = await self._inherited(spec) or await self._load(spec)
        except TsqError as error:
            entry.tried, entry.tried_at = version, trio.current_time()
            if may_skip and entry.clip is None:
                entry.clip = await self._stand_in(spec)
            if entry.clip is None:
                entry.state, entry.failures = _State.FAILED, entry.failures + 1
                raise
            _log_making_do(error, entry.clip)
        else:
            entry.clip, entry.tried, entry.tried_at = clip, clip.version, trio.current_time()
            entry.paths = clip.paths or entry.paths
            if self._entries.get(spec) is entry:
                self._note_summary(spec, ClipSummary.of(clip))
        entry.state, entry.failures = _State.READY, 0

    async def _load(self, spec: ClipSpec) -> Clip:
        async with self._loader.turn:
            return await self._loader.load(spec, self.routing)

    async def _stand_in(self, spec: ClipSpec) -> Clip | None:
        """An empty clip for a playlist's file that cannot be read, so that the next one follows."""
        try:
            async with self._loader.turn:
                return await self._loader.load_empty(spec, self.routing)
        except TsqError:
            return None

    async def _inherited(self, spec: ClipSpec) -> Clip | None:
        if self._predecessor and (clip := self._predecessor.peek(spec)):
            (version,) = await self._loader.versions([spec])
            if version and version == clip.version:
                return clip
        return None

    def _note_summary(self, spec: ClipSpec, summary: ClipSummary) -> None:
        """Each version of a file is warned of once, and once more at each reload."""
        key = _key(spec)
        if (before := self._summaries.get(key)) != summary:
            if before:
                log_lost_tracks(spec.name, before, summary)
            self._summaries[key] = summary
            self._warnings.add(spec.name, summary)


def _log_making_do(error: TsqError, clip: Clip) -> None:
    *lines, last = error.lines
    is_stand_in = clip.version is None
    outcome = "it is skipped" if is_stand_in else "the version read earlier stays in use"
    log_error(SeveralFaultsError(*lines, f"{last}; {outcome}"))


def _key(spec: ClipSpec) -> Hashable:
    """A spec hashes by its files alone, and a thousand cues may be cut from one file."""
    return spec, spec.excerpt


_UNKNOWN = _Entry(())
