"""The transport, the cue list and the loaded files, kept in step with one another."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import trio

from sequencer.engine.clip_cache import ClipCache
from sequencer.engine.engine import Engine
from sequencer.engine.following import Sync
from sequencer.engine.preflight import log_error, report_clip
from sequencer.model.errors import TsqError
from sequencer.model.text import counted
from sequencer.playback.transport import State
from sequencer.show.cues import Cue, CueList
from sequencer.timeline.clip import Clip, ClipSpec

log = logging.getLogger(__name__)

_HOUSEKEEPING_NS = 200_000
_LONGEST_CHAIN = 16
_TIME_TO_LOAD_NS = 10 * 10**9
_LONGEST_RETRY_SECONDS = 30
_REST_SECONDS = 0.02  # so that a storm of commands is followed by one tidying, not one each


class Show:
    """Call its commands inside a transaction. Those that need a file may raise NotLoaded."""

    def __init__(self, engine: Engine, clips: ClipCache, cues: CueList) -> None:
        self.engine = engine
        self.scheduler = engine.scheduler
        self.transport = engine.transport
        self.clips = clips
        self.cues = cues
        self.waiting: Clip | None = None  # loaded while another plays; `play` changes over to it
        self.watchers: list[Callable[[], None]] = []  # told, a little later, of every change
        self.on_commanded: Callable[[], None] = lambda: None  # told at once
        self.last_go: tuple[int, Cue] | None = None
        self.has_run_out = False  # it played to its end, and nothing follows
        self._changed = trio.Event()
        self._endings = self.transport.endings
        self._lined_up: Cue | None = None  # whose clip the transport has as `following`
        self._overdue: Cue | None = None  # should have run on, but was not loaded in time
        self._overdue_is_paused = False
        self._stale_notes = 0
        self._unloadable: set[ClipSpec] = set()
        self._asked_for: Cue | None = None
        self.sync = Sync(self)
        self.scheduler.on_change = self.touch
        clips.loader.wait_for_gap = self.scheduler.wait_for_gap

    def touch(self) -> None:
        self._changed.set()

    @contextmanager
    def transaction(self) -> Iterator[int]:
        with self.scheduler.transaction() as now:
            self._notice_endings()
            yield now
            self._line_up(now)
        self.on_commanded()

    def load(self, spec: ClipSpec) -> None:
        clip = self.clips.get(spec)
        self.clips.keep_only(self._wanted())
        report_clip(clip, self.engine.outputs)
        if self.transport.state is State.PLAYING:
            self.waiting = clip
        else:
            self._stand_at(clip, None)
        self.touch()

    def play(self, now: int) -> None:
        if self._overdue and not self.waiting:
            self._overdue_is_paused = False  # it starts as soon as it is loaded
            return
        if self.waiting:
            self._stand_at(self.waiting, None)
        elif self.transport.clip is None and self.cues.standby:
            self.go(self.cues.standby, now, arrived=now)
        self.transport.play(now)
        self.has_run_out = False

    def start(self, cue: Cue, now: int) -> None:
        self.stand_at_cue(cue)
        self.transport.play(now)

    def go(self, cue: Cue, now: int, arrived: int) -> None:
        self.start(cue, now)
        self.last_go = arrived, cue

    def stand_at_cue(self, cue: Cue) -> None:
        self._stand_at(self.clips.get(cue.spec), cue)
        self.cues.standby = self.cues.after(cue)

    def ask_for(self, cue: Cue) -> None:
        """Have a cue loaded that is not next in the list."""
        if cue is not self._asked_for:
            self._asked_for = cue
            self.touch()

    def adopt(self, clips: ClipCache, cues: CueList) -> None:
        """Change to another set list, which has taken the old one's place."""
        self._overdue = cues.get(self._overdue.number if self._overdue else None)
        self.clips, self.cues = clips, cues
        self._unloadable.clear()
        clip = self.transport.clip
        untouched = clip and (self.transport.position(0), self.transport.loop) == (
            clip.start_ns,
            clip.loop,
        )
        if cues.running and untouched and self.transport.state is State.STOPPED:
            self.transport.cue(clips.get(cues.running.spec))  # its file may have been edited
        self.touch()

    def pause(self, now: int) -> None:
        self.transport.pause(now)
        self._overdue_is_paused = self._overdue is not None

    def stop(self, *, panic: bool = False) -> None:
        self.engine.drop_backlog()
        self._overdue = None
        if panic:
            self.transport.panic()
        else:
            self.transport.stop()
        if self.waiting:
            self._stand_at(self.waiting, None)

    async def run(self) -> None:
        """Keep the coming cues loaded, and the watchers told."""
        fetching: set[ClipSpec] = set()

        async def fetch(spec: ClipSpec) -> None:
            await self._fetch_while_wanted(spec)
            fetching.remove(spec)
            self.touch()

        async with trio.open_nursery() as nursery:
            while True:
                await self.scheduler.wait_for_gap(_HOUSEKEEPING_NS)
                self._changed = trio.Event()  # first, since a very short cue can end in this turn
                with self.transaction():
                    wanted = self._wanted()
                self.clips.keep_only(wanted)
                missing = (
                    each for each in wanted if not (self.clips.peek(each) or each in fetching)
                )
                if spec := next(missing, None):  # one a turn, or Trio would shuffle their order
                    fetching.add(spec)
                    nursery.start_soon(fetch, spec)
                    self.touch()
                self._report_stall()
                for watcher in self.watchers:
                    watcher()
                await trio.sleep(_REST_SECONDS)
                await self._changed.wait()

    async def _fetch_while_wanted(self, spec: ClipSpec) -> None:
        """A file that is being copied, or on a drive that is out, may be there in a moment."""
        pause, said = 1, ""
        while spec in self._wanted():
            try:
                await self.clips.fetch(spec)
                break
            except TsqError as error:
                if said != (said := str(error)):
                    log_error(error)
            self._unloadable.add(spec)
            self.touch()
            await trio.sleep(pause)
            pause = min(2 * pause, _LONGEST_RETRY_SECONDS)
        self._unloadable.discard(spec)

    def _report_stall(self) -> None:
        stale = self.transport.mixer.stale_notes
        if stale > self._stale_notes:
            dropped = counted(stale - self._stale_notes, "note")
            log.warning("the player was held up, and dropped %s that had gone stale", dropped)
        self._stale_notes = stale

    def _wanted(self) -> list[ClipSpec]:
        cues = self.cues
        coming = [self._overdue, self._asked_for, cues.continues_into, cues.standby, cues.running]
        for cue in (cues.continues_into, cues.standby):
            coming += self._runs_on_into(cue)
        return [cue.spec for cue in coming if cue]

    def _runs_on_into(self, cue: Cue | None) -> Iterator[Cue]:
        """The next cue; and further ones, while those before are too short to load them in."""
        for _ in range(_LONGEST_CHAIN):
            cue = self.cues.after(cue) if cue and cue.continues else None
            if cue is None:
                return
            yield cue
            clip = self.clips.peek(cue.spec)
            if not clip or clip.end_ns - clip.start_ns > _TIME_TO_LOAD_NS:
                return

    def _stand_at(self, clip: Clip, cue: Cue | None) -> None:
        self.transport.cue(clip)
        self.cues.running, self.has_run_out = cue, False
        self.waiting = self._lined_up = self._overdue = self._asked_for = None
        self._endings = self.transport.endings

    def _notice_endings(self) -> None:
        endings, self._endings = self.transport.endings - self._endings, self.transport.endings
        if endings and self._lined_up:
            self._ran_on(self._lined_up)
            endings -= 1
        if endings:
            self._overdue, self._overdue_is_paused = self._next_in_line(), False
            self.has_run_out = not (self.cues.continues_into or self.waiting)
            if self.waiting and not self._overdue:
                self._stand_at(self.waiting, None)

    def _next_in_line(self) -> Cue | None:
        """A show that is led runs on only when its leader does."""
        return None if self.sync.is_led else self.cues.continues_into

    def _ran_on(self, cue: Cue) -> None:
        self.cues.running, self._lined_up, self._overdue = cue, None, None
        if self.cues.standby is cue:
            self.cues.standby = self.cues.after(cue)

    def _line_up(self, now: int) -> None:
        if self._overdue and (clip := self.clips.peek(self._overdue.spec)):
            self.transport.cue(clip)
            (self.transport.hold if self._overdue_is_paused else self.transport.play)(now)
            self._ran_on(self._overdue)
        elif self._overdue and self._overdue.spec in self._unloadable:
            self._overdue, self.has_run_out = None, True
        follower = self._next_in_line()
        self.transport.following = self.clips.peek(follower.spec) if follower else None
        self._lined_up = follower if self.transport.following else None
