"""All the wiring: makes each part, hands it what it needs, and passes events to the listeners."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import trio

from devices.output import Output
from devices.timer import Timer
from sequencer.control.commands.command import Parts
from sequencer.control.dispatcher import Dispatcher
from sequencer.control.midi_inputs import Inputs
from sequencer.control.reports.feedback import Feedback
from sequencer.control.reports.lists import Lists
from sequencer.control.reports.recent_warnings import RecentWarnings
from sequencer.control.reports.status import StatusReader
from sequencer.control.sender import Sender
from sequencer.control.server import ControlServer
from sequencer.control.server.admission import Admission
from sequencer.daemon.audio import Audio
from sequencer.daemon.reload import Reloaded, Reloader
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.engine.loading.loader import Loader
from sequencer.engine.loading.prefetcher import Prefetcher
from sequencer.engine.loading.preparer import Preparer
from sequencer.engine.wakeup import Wakeup
from sequencer.log_limits import RateLimitedLog
from sequencer.model.text import counted
from sequencer.playback.events import Event, FaderMoved, Started, is_news
from sequencer.settings.schema import Settings
from sequencer.show.clips import NotLoaded
from sequencer.show.cues import Cue, CueList

if TYPE_CHECKING:  # slow to import, and `tsq play` has none
    from sequencer.daemon.spare.spare import Spare
    from sequencer.daemon.state_store import StateStore
    from sequencer.daemon.unattended import Unattended

log = logging.getLogger(__name__)

_HOUSEKEEPING_NS = 200_000
_MOST_STARTS_LOGGED = 100  # at once
_REST_SECONDS = 0.02  # so that a storm of commands is followed by one telling, not one each


class App:
    """Use it inside `engine.running()`. `devices` has one for each of the settings' outputs."""

    def __init__(
        self,
        settings: Settings,
        cues: CueList,
        *,
        loader: Loader,
        clips: ClipCache,
        opener: DeviceOpener,
        devices: Sequence[Output],
        store: "StateStore | None" = None,
        unattended: "Unattended | None" = None,
        timer: Timer | None = None,
        ask_for_reload: Callable[[Sender], None] | None = None,
    ) -> None:
        self.settings, self._unattended = settings, unattended
        self.engine = engine = Engine(
            settings.routing.destinations, devices, cues, clips, self._publish, timer
        )
        show, scheduler = self._show, self._scheduler = engine.show, engine.scheduler
        outputs, following = self._outputs, self._following = engine.outputs, engine.following
        self.audio = Audio(engine, clips, store.kept_levels(show.levels) if store else None)
        self._preparer = Preparer(clips, show, scheduler)
        self.status = StatusReader(
            show,
            scheduler,
            outputs,
            following,
            self.audio.health,
            self._preparer.progress,
            engine.frames.problems,
        )
        self._clips, self._store, self._changed = clips, store, Wakeup()
        self._starts: deque[str] = deque(maxlen=_MOST_STARTS_LOGGED)  # that are not yet in the log
        self._start_log = RateLimitedLog(log, logging.INFO, burst=_MOST_STARTS_LOGGED)
        self._prefetcher = Prefetcher(clips, show, scheduler)
        self._feedback = Feedback(self.status, scheduler, opener)
        self._lists, self.warnings = Lists(scheduler, loader), RecentWarnings()
        reports = self.status, self._feedback, self._lists, self.warnings
        history = unattended.history if unattended else None
        self.spare: Spare | None = None
        if settings.spare and store and unattended:
            from sequencer.daemon.spare import spare

            self.spare = spare.Spare(settings, engine, clips, store, unattended)
        parts = Parts(
            show, outputs, following, clips, *reports, ask_for_reload, history, self.spare
        )
        self.dispatcher = Dispatcher(parts, scheduler, settings)
        if unattended:
            unattended.join(engine, clips, self.dispatcher)
            self.status.schedule = unattended.schedule.status
        self._admission = Admission(self.dispatcher, scheduler, self._feedback)
        if self.spare:
            self.spare.join(self.dispatcher, self.status)
            self.status.spare, self._admission.peer = self.spare.readiness.status, self.spare.link
        self._inputs = Inputs(self.dispatcher, following, opener)
        self._reloader = Reloader(engine, clips, opener, self._put_in_force)
        loader.wait_for_gap = scheduler.wait_for_gap
        clips.log_warnings(devices)
        outputs.set_armed(settings.sync.armed and not self.spare)
        show.leaders.start(scheduler.now())
        self._put_in_force(settings, scheduler.now())

    async def run(
        self, server: ControlServer | None = None, watcher: Callable[[], None] = lambda: None
    ) -> None:
        """`watcher` is told, a little later, of every change."""
        with self.warnings:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._prefetcher.run)
                nursery.start_soon(self._preparer.run, server is not None)
                nursery.start_soon(self.audio.run)
                nursery.start_soon(self._tell_changes, watcher)
                if self._store:
                    nursery.start_soon(self._store.run, self.engine)
                await nursery.start(self._inputs.run)
                if self.spare:
                    await self.spare.link.look_up_peer()
                    nursery.start_soon(self.spare.run)
                    if self.settings.spare and self.settings.spare.address:
                        from sequencer.daemon.spare.election import Election

                        nursery.start_soon(Election(self.spare, self._scheduler.wait_for_gap).run)
                elif self._unattended:
                    nursery.start_soon(self._unattended.run)
                for part in (self._following, self.dispatcher, self._feedback, self._lists):
                    nursery.start_soon(part.run)
                if server:
                    nursery.start_soon(server.run, self._admission)

    async def start(self, rate: float, run_up_ns: int) -> None:
        """Start the cue on standby, as no console would: with a run-up, and no GO to guard."""
        await self.engine.frames.wait_until_ready()
        while self._show.main.is_empty:  # a console may be quicker, and then it has the last word
            cue = self._show.cues.on_standby()
            try:
                with self._scheduler.transaction() as now:
                    # It has only just been read, so it does not wait for another look at its files.
                    clip = self._clips.peek(cue.spec) or self._clips.get(cue.spec)
                    layer = self._show.start(cue, clip, now)
                    self._show.cues.move_on_from(cue)
                    layer.transport.set_rate(rate, now)
                    layer.play(now + run_up_ns)
            except NotLoaded:
                await self._clips.fetch(cue.spec)

    async def change_settings(self, settings: Settings, cues: Sequence[Cue]) -> Reloaded:
        reloaded = await self._reloader.change(self.settings, settings, cues)
        if settings.audio:  # so that the reload's answer has the card's warnings
            await self.audio.check_channels()
        return reloaded

    def _put_in_force(self, settings: Settings, now: int) -> None:
        self.settings, sync = settings, settings.sync
        self.dispatcher.configure(settings)
        self._admission.configure(settings.control.allow)
        self._feedback.configure(settings.control.feedback)
        self._inputs.configure(settings.inputs, sync, self._show.cues)
        self._following.configure(sync.follow, sync.input, sync.freewheel_ns, now)
        self._show.click.configure(settings.click_settings, now)
        self._preparer.go_resets_rate = settings.control.go_resets_rate
        self._show.set_late_limit(settings.late_limit_ns)
        self._scheduler.keep_awake(settings.keep_awake)
        self.audio.configure(settings)
        if self._unattended:
            self._unattended.schedule.configure(settings)
        if self.spare:
            self.spare.configure(settings)

    def _publish(self, events: Sequence[Event]) -> None:
        """The store hears at once, since a crash may be next. The rest wait for a gap."""
        if self.spare and self.spare.mirror.is_copying:  # the show is half made
            return
        if all(isinstance(each, FaderMoved) for each in events):
            self._publish_fader_move()
            return
        news = is_news(events)
        if self._store:
            self._store.hear(news=news)
        if news:
            if self.spare:
                self.spare.hear_news()
                events = events if self.spare.is_leading else ()  # a spare has started nothing
            self._end_tests_at_a_start(events)
            self.audio.tell_change()
            self.engine.frames.wake()
            if self._store:  # `tsq play` shows what is playing in its own way
                self._starts.extend(each.what for each in events if isinstance(each, Started))
            if self._unattended:
                self._unattended.plays.hear(events)
            self._changed.set()

    def _publish_fader_move(self) -> None:
        """A hand on one sends dozens of moves a second, so only those who need them hear."""
        self.audio.tell_fader_move()
        if self._store:
            self._store.hear_fader_move()
        if self.spare:
            self.spare.hear_news()

    def _end_tests_at_a_start(self, events: Sequence[Event]) -> None:
        tests = self._outputs.tests
        if tests.is_running and (
            not self._show.is_at_rest or any(isinstance(each, Started) for each in events)
        ):
            tests.end()

    async def _tell_changes(self, watcher: Callable[[], None]) -> None:
        stale_notes = 0
        while True:
            await self._scheduler.wait_for_gap(_HOUSEKEEPING_NS)
            self._prefetcher.wake()
            self._preparer.wake()
            self._feedback.wake()
            self.audio.look_for_sounds()
            self._clips.log_warnings(self._outputs.devices)
            if more := self.status.show().stale_notes - stale_notes:
                stale_notes += more
                dropped = counted(more, "note")
                log.warning("the player was held up, and dropped %s that had gone stale", dropped)
            while self._starts:
                self._start_log.say("started %s", self._starts.popleft())
            if self._unattended:
                self._unattended.schedule.wake()
                self._unattended.plays.hear_of_outputs(self.status.output_health())
            watcher()
            await trio.sleep(_REST_SECONDS)
            await self._changed.wait()
