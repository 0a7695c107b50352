"""A show with its controls: commands, feedback, and the settings that can change under them."""

import logging
from collections.abc import Sequence
from functools import partial

import trio

from devices.background import off_loop
from devices.output import Output
from sequencer.control.dispatcher import Dispatcher
from sequencer.control.midi_inputs import Inputs
from sequencer.control.reports.feedback import Feedback
from sequencer.control.server import ControlServer
from sequencer.engine.clip_cache import ClipCache
from sequencer.engine.device_opener import DeviceOpener
from sequencer.engine.preflight import survey_cues
from sequencer.settings.schema import Device, Settings
from sequencer.show.cues import Cue, CueList
from sequencer.show.show import Show
from sequencer.timeline.clip import ClipSpec

log = logging.getLogger(__name__)

_REWIRING_NS = 1_000_000


class App:
    def __init__(
        self, show: Show, settings: Settings, opener: DeviceOpener, server: ControlServer | None
    ) -> None:
        self.show = show
        self.control = Dispatcher(show, settings, Feedback(show))
        self._opener = opener
        self._server = server
        self._new_settings = trio.Event()
        self._inputs = Inputs(self.control, opener)
        show.scheduler.armed = show.sync.armed_at_start = settings.sync.armed
        now = show.scheduler.timer.now()
        show.sync.lead(now)
        self._put_in_force(settings, now)

    @property
    def settings(self) -> Settings:
        return self.control.settings

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.show.run)
            await nursery.start(self._inputs.run)
            nursery.start_soon(self.show.sync.run)
            nursery.start_soon(self.control.run)
            nursery.start_soon(self.control.feedback.run)
            nursery.start_soon(self._tend_feedback_targets)
            if self._server:
                log.info("listening on %s", self._server.description)
                if not (self._server.is_local or self.settings.control.allow):
                    log.warning(
                        "only this machine is obeyed; list others with --allow or control.allow"
                    )
                nursery.start_soon(self._server.run, self.control)

    async def change_settings(self, settings: Settings, cues: Sequence[Cue]) -> None:
        """All at once, or not at all. Unless outputs or routes differ, no note is ended."""
        show, old = self.show, self.settings
        clips = ClipCache(show.clips.loader, settings.routing)
        survey = await survey_cues(clips, cues)
        outputs: list[Output] | None = None
        try:
            if (settings.outputs, settings.routes) != (old.outputs, old.routes):
                outputs = []
                await self._open_outputs(settings, outputs)
            # The show goes on meanwhile, so what is needed may change until the last moment.
            while missing := await self._change_over(settings, CueList(cues), clips, outputs):
                await clips.fetch(missing)
        finally:
            for unused in set(outputs or ()) - set(show.engine.outputs):
                unused.close()
        if settings.control.feedback != old.control.feedback:
            self._new_settings.set()
        survey.report(show.engine.outputs)
        _report_removed_outputs(old, settings)

    def _put_in_force(self, settings: Settings, now: int) -> None:
        self.control.settings = settings
        self._inputs.configure(settings.inputs)
        self.show.sync.configure(settings.sync, now)
        self.show.transport.late_limit_ns = settings.late_limit_ns
        self.show.scheduler.timer.keeps_awake = settings.keep_awake

    async def _open_outputs(self, settings: Settings, outputs: list[Output]) -> None:
        """A device that is open already stays so."""
        spare = list(zip(self.settings.outputs, self.show.engine.outputs, strict=True))
        for wanted in settings.outputs:
            assert wanted.device
            if same := next((pair for pair in spare if pair[0].device == wanted.device), None):
                spare.remove(same)
                outputs.append(same[1])
            else:
                outputs.append(await self._open(wanted.device))

    async def _open(self, device: Device) -> Output:
        return await off_loop(partial(self._opener.open, device, wait=True))

    async def _change_over(
        self, settings: Settings, cues: CueList, clips: ClipCache, outputs: list[Output] | None
    ) -> ClipSpec | None:
        """Do it, or else return a file that has to be on the new shelf first."""
        show = self.show
        await show.scheduler.wait_for_gap(_REWIRING_NS)
        with show.transaction() as now:
            cues.take_place_of(show.cues)
            needed = [cue.spec for cue in (cues.running, cues.continues_into, cues.standby) if cue]
            if outputs is not None:
                needed += [clip.spec for clip in (show.transport.clip, show.waiting) if clip]
            if missing := [spec for spec in needed if not clips.peek(spec)]:
                return missing[0]
            if outputs is not None:
                self._rewire(clips, outputs, now)
            show.adopt(clips, cues)
            self._put_in_force(settings, now)
        return None

    def _rewire(self, clips: ClipCache, outputs: list[Output], now: int) -> None:
        show = self.show
        clip = show.transport.clip and clips.get(show.transport.clip.spec)
        show.waiting = show.waiting and clips.get(show.waiting.spec)
        show.sync.stop_leading()
        show.engine.rewire(clips.routing.destinations, outputs)
        if clip:
            show.transport.replace_clip(clip, now)
        show.sync.lead(now)

    async def _tend_feedback_targets(self) -> None:
        while True:
            self._new_settings = trio.Event()
            targets = [
                (await self._open(each.peer), each.prefix)
                for each in self.settings.control.feedback
            ]
            try:
                self.control.feedback.set_targets(targets)
                async with trio.open_nursery() as nursery:
                    for output, _ in targets:
                        nursery.start_soon(output.run, partial(_report_feedback_target, output))
                    await self._new_settings.wait()
                    nursery.cancel_scope.cancel()
            finally:
                self.control.feedback.set_targets([])
                for output, _ in targets:
                    output.close()


def _report_removed_outputs(old: Settings, new: Settings) -> None:
    """A file that was cut short looks like a deliberate edit, so the operator must be told."""
    kept = {output.destination.name for output in new.outputs}
    for output in old.outputs:
        if output.destination.name not in kept:
            log.warning("the output %s is no longer in the settings", output.destination.name)


def _report_feedback_target(output: Output) -> None:
    if output.problem:
        log.warning("feedback to %s: %s", output.description, output.problem)
