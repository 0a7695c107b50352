"""The daemon's side of the sound card: it sends plans, and gives the show the card's pace."""

import logging
from collections.abc import Iterator
from typing import Any

import trio

from sequencer.audio.messages import Opened, Pace, Plan, Report, ShowClock, Trouble, Waiting
from sequencer.audio.planner import Flywheel, beats_of, legs_of
from sequencer.engine.audio_process import AudioProcess
from sequencer.engine.audio_specs import AudioOut
from sequencer.engine.engine import Engine
from sequencer.log_limits import RateLimitedLog
from sequencer.model.errors import TsqError
from sequencer.playback.transport import State
from sequencer.show.clips import Clips
from sequencer.timeline.clip import Clip
from sequencer.timeline.sounds import Sound

log = logging.getLogger(__name__)

_PLANNING_NS = 400_000
_MOST_WARNINGS = 1000


class AudioOutput:
    def __init__(self, settings: AudioOut, engine: Engine, clips: Clips) -> None:
        self.settings = settings
        self._show, self._scheduler, self._clips = engine.show, engine.scheduler, clips
        self._outputs, self._following = engine.outputs, engine.following
        rates = settings.sample_rate, self._usual_rate()
        numbers = map(str, (settings.channels, *rates))
        self._process = AudioProcess(["playing", settings.device, *numbers])
        self._clock, self._flywheel = ShowClock(), Flywheel()
        self._card: Opened | None = None
        self._connected = False
        self._problem: str | None = None
        self._answered = trio.Event()
        self._warned: set[str] = set()
        self._log = RateLimitedLog(log, logging.WARNING)

    def health(self) -> dict[str, Any]:
        return {
            "name": self.settings.name,
            "kind": "audio",
            "device": self._card.description if self._card else self.settings.device,
            "connected": self._connected,
            "problem": self._problem,
        }

    async def wait_until_ready(self) -> None:
        """Raise TsqError if the first try at opening the card fails."""
        await self._answered.wait()
        if not self._connected:
            raise TsqError(self._problem)

    async def run(self) -> None:
        try:
            await self._process.run(self._hear)
        finally:
            self._outputs.wait_for_card(None)
            self._show.set_pace(1.0, self._scheduler.now(), is_following=self._is_following)

    def send_plan(self) -> None:
        """Call straight after each change, since the plan counts from the scheduler's instant."""
        if not self._card:
            return
        settings, clock, now = self.settings, self._clock, self._scheduler.instant
        delay_ns = self._outputs.wait_for_card((settings.latency_ns, self._card.latency_ns))
        main, *others = self._show.courses() if self._outputs.armed else [None]
        if main and self._is_following:
            main = main._replace(playhead=self._flywheel.follow(main.playhead, now))
        else:
            self._flywheel.stop()
        ltc = (settings.send_ltc, settings.ltc_channel) if settings.send_ltc else None
        since, legs, beats = clock.time_at(now), legs_of(main, clock, ltc) if main else [], []
        if main and settings.click_channels:
            is_on, counted = self._show.click.on, self._show.click.counted
            beats = [(clock.time_at(at), accented) for at, accented in counted]
            beats += beats_of(legs, since) if is_on else ()
        legs += [leg for each in others if each for leg in legs_of(each, clock, None)]
        plan = Plan(
            clock,
            since,
            delay_ns - settings.latency_ns,
            tuple(each for _, each in legs if each.sounds or each.ltc),
            tuple(beats),
            settings.click_channels,
            ready=tuple(each for each in self._coming_sounds(now) if each[0]),
            reserved=ltc[1] if ltc else None,
            limiter=settings.limiter,
        )
        self._process.send(plan)

    @property
    def _is_following(self) -> bool:
        return self._following.source is not None and self._following.follows

    def _coming_sounds(self, now: int) -> Iterator[tuple[tuple[Sound, ...], int]]:
        for layer in self._show.layers():
            status = layer.status(now)
            if status.clip:
                is_resting = status.state is not State.PLAYING
                position = status.position_ns if is_resting else status.clip.start_ns
                yield status.clip.prepared.sounds, position
        for clip in self._wanted_clips():
            yield clip.prepared.sounds, clip.start_ns

    def _usual_rate(self) -> int:
        """That of most of the files which are loaded; or 0."""
        rates = [sound.rate for clip in self._wanted_clips() for sound in clip.sounds]
        return max(rates, key=rates.count, default=0)

    def _wanted_clips(self) -> list[Clip]:
        return list(dict.fromkeys(filter(None, map(self._clips.peek, self._show.wanted_clips()))))

    async def _hear(self, report: Report) -> None:
        await self._scheduler.wait_for_gap(_PLANNING_NS)
        before = self.health()
        with self._scheduler.transaction() as now:
            match report:
                case Opened():
                    self._card = report
                case Pace(pace, problem, is_cut_off):
                    self._clock = self._clock.at_pace(pace, now)
                    self._show.set_pace(pace, now, is_following=self._is_following)
                    self._note_running(problem, is_cut_off=is_cut_off)
                case Trouble(text, is_fatal=False):
                    self._log.say("%s: %s", self.settings.name, text)
                case Trouble(text) | Waiting(text):
                    if text != self._problem:
                        log.warning("%s: %s", self.settings.name, text)
                    self._connected, self._problem = False, text
                    self._answered.set()
            if has_changed := self.health() != before:
                self._show.note_change()
        if not has_changed:
            self.send_plan()

    def _note_running(self, problem: str | None, *, is_cut_off: bool) -> None:
        assert self._card
        if is_cut_off and self._connected:
            log.warning("%s: %s", self.settings.name, problem)
        elif not (is_cut_off or self._connected):
            log.info("%s (%s) is connected", self.settings.name, self._card.description)
        self._connected, self._problem = not is_cut_off, problem
        self._answered.set()
        sounds = [sound for clip in self._wanted_clips() for sound in clip.sounds]
        for warning in self.settings.missing_channels(sounds, self._card.channels):
            if warning not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(warning)
                log.warning("%s", warning)
