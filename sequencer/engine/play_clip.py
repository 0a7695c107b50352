"""Plays one clip that is already in memory, with nobody at the controls."""

from collections.abc import Sequence

import trio

from devices.output import Output
from devices.timer import Timer
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_summary import ClipSummary
from sequencer.engine.loading.clip_warnings import ClipWarnings
from sequencer.playback.events import Ended, Event, Moved, is_news
from sequencer.playback.playhead import Playhead
from sequencer.show.cues import CueList
from sequencer.timeline.clip import Clip, ClipSpec


class ClipPlayer:
    """Use it inside `running()`. It is its own show's only source of clips."""

    def __init__(self, clip: Clip, devices: Sequence[Output], timer: Timer | None = None) -> None:
        destinations = [each.destination for each in clip.timeline.outputs]
        engine = Engine(destinations, devices, CueList(), self, self._hear, timer)
        self.running, self._frames = engine.running, engine.frames
        self._show, self._scheduler, self._outputs = engine.show, engine.scheduler, engine.outputs
        self._clip = clip
        self._playhead = Playhead()
        self._ended = trio.Event()
        warnings = ClipWarnings()
        warnings.add(clip.name, ClipSummary.of(clip))
        warnings.log(devices)

    def configure(self, late_limit_ns: int, *, keep_awake: bool) -> None:
        self._show.set_late_limit(late_limit_ns)
        self._scheduler.keep_awake(keep_awake)

    def start(self, rate: float = 1.0, run_up_ns: int = 0) -> Playhead:
        """Return the playhead as it is heard, which is as late as the slowest output."""
        show = self._show
        with self._scheduler.transaction() as now:
            show.main.transport.set_rate(rate, now)
            show.load(self._clip.spec, now)
            show.play(now + run_up_ns)
        return self._playhead._replace(clock=self._playhead.clock + self._outputs.slowest_ns)

    async def wait_for_end(self) -> None:
        await self._ended.wait()
        await self._outputs.drain()

    def get(self, spec: ClipSpec) -> Clip:
        return self._clip

    peek = get

    def has_failed(self, spec: ClipSpec) -> bool:
        return False

    def _hear(self, events: Sequence[Event]) -> None:
        if is_news(events):
            self._frames.wake()
        for event in events:
            if isinstance(event, Moved):
                self._playhead = event.playhead
            elif isinstance(event, Ended):
                self._ended.set()
