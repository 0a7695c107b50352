"""The daemon's side of the sound card: it sends plans, and gives the show the card's pace."""

import logging
from collections.abc import Iterator
from itertools import count
from typing import Any

import trio
from msgspec.structs import replace

from sequencer.audio.messages import (
    TONE_NS,
    Fade,
    Opened,
    Pace,
    Pass,
    Peaks,
    Plan,
    Report,
    ShowClock,
    Trouble,
    Waiting,
)
from sequencer.audio.planner import Flywheel, Leg, Origin, beats_of, fade_in_of, legs_of
from sequencer.engine.audio_process import AudioProcess
from sequencer.engine.audio_specs import AudioOut
from sequencer.engine.engine import Engine
from sequencer.log_limits import RateLimitedLog
from sequencer.model.errors import TsqError
from sequencer.playback.transport import State
from sequencer.show.clips import Clips
from sequencer.show.run import Run
from sequencer.show.sections import places_to_keep_ready
from sequencer.timeline.clip import Clip
from sequencer.timeline.sounds import Sound

log = logging.getLogger(__name__)

_PLANNING_NS = 400_000
_OPENING_SECONDS = 3
_MOST_WARNINGS = 1000
_WATCHED_NS = 2_000_000_000
_FADED_IN = Fade(0, 0, 1, 1)


class AudioOutput:
    def __init__(self, settings: AudioOut, engine: Engine, clips: Clips) -> None:
        self.settings = settings
        self._show, self._scheduler, self._clips = engine.show, engine.scheduler, clips
        self._outputs, self._following = engine.outputs, engine.following
        rates = settings.sample_rate, self._usual_rate()
        numbers = map(str, (settings.channels, *rates))
        self._process = AudioProcess(["playing", settings.device, *numbers])
        self._clock, self._flywheel = ShowClock(), Flywheel()
        self._fades_in: dict[Run, Fade] = {}
        self._serials = count(1)
        self._planned: tuple[Plan, list[Leg]] | None = None  # the last plan, and its legs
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

    def configure(self, settings: AudioOut) -> None:
        """For the same card. What it lacks is told once more."""
        self.settings = settings
        self._warned.clear()

    async def check_channels(self) -> None:
        """Warn of what the card lacks. One that is slow to open is left to do that later."""
        with trio.move_on_after(_OPENING_SECONDS):
            if not self._answered.is_set():
                await self._answered.wait()
        self._warn_of_missing_channels()

    async def run(self) -> None:
        try:
            await self._process.run(self._hear)
        finally:
            self._outputs.wait_for_card(None)
            self._show.set_pace(1.0, self._scheduler.now(), is_following=self._is_following)

    def send_plan(self) -> None:
        """Call straight after each change, since the plan counts from the scheduler's instant."""
        gate, self._planned = self._scheduler.gate, None
        if not self._card or self._is_unsure:
            return
        settings, clock, now = self.settings, self._clock, self._scheduler.instant
        delay_ns = self._outputs.wait_for_card((settings.latency_ns, self._card.latency_ns))
        levels, since = self._show.levels, clock.time_at(now)
        main, *others = self._legs(now)
        beats = []
        if main and settings.has_click and self._outputs.armed:
            is_on, counted = self._show.click.on, self._show.click.counted
            beats = [(clock.time_at(at), accented) for at, accented in counted]
            beats += beats_of(main, since) if is_on else ()
        legs = [leg for each in (main, *others) for leg in each]
        if not self._outputs.armed:
            legs = [leg._replace(played=_unheard(leg.played)) for leg in legs]
        legs = [leg for leg in legs if leg.played.sounds or leg.played.ltc]
        is_watched = levels.watched_at is not None and now - levels.watched_at < _WATCHED_NS
        plan = Plan(
            clock,
            since,
            delay_ns - settings.latency_ns,
            tuple(leg.played for leg in legs),
            tuple(beats),
            settings.click_channels,
            levels.click_gains(),
            ready=tuple(each for each in dict.fromkeys(self._coming_sounds(now)) if each[0]),
            reserved=settings.ltc_channel if settings.send_ltc else None,
            mixes=tuple(mix.channels for mix in levels.mixes),
            limiter=settings.limiter,
            metered=main[0].played.run if main and is_watched else None,
            lapses=bool(gate and gate.has_successor),
            tone=self._tone(now),
            serial=next(self._serials),
        )
        self._planned = plan, legs
        self._process.send(plan)

    def send_faders(self) -> None:
        """Far cheaper than another plan, for both processes."""
        plan, legs = self._planned or (None, [])
        has_new_stems = any(clip.prepared.sounds is not each.sounds for clip, _, each in legs)
        if plan is None or has_new_stems or self._is_unsure:
            self.send_plan()
            return
        levels = self._show.levels
        passes = [replace(each, levels=levels.gains(clip, cue)) for clip, cue, each in legs]
        self._process.send(replace(plan, passes=tuple(passes), click_levels=levels.click_gains()))

    @property
    def _is_unsure(self) -> bool:
        """Whether a peer may have taken over."""
        gate = self._scheduler.gate
        return bool(gate and self._outputs.armed and gate.is_unsure())

    @property
    def _is_following(self) -> bool:
        return self._following.source is not None and self._following.follows

    def _tone(self, now: int) -> tuple[int, tuple[int, ...]] | None:
        tests = self._outputs.tests
        if tests.tone and now >= tests.tone.clock + TONE_NS:
            tests.tone = None
        return tests.tone and (self._clock.time_at(tests.tone.clock), tests.tone.channels)

    def _legs(self, now: int) -> list[list[Leg]]:
        """For each run, the main layer's first."""
        show, settings, found = self._show, self.settings, list[list[Leg]]()
        fades_in, self._fades_in = self._fades_in, {}
        for (layer, run), course in zip(show.runs(), show.courses(), strict=True):
            is_main, cue, ltc = not found, run.audio_cue, None
            course = course if self._outputs.armed or self._outputs.plays_along else None
            if is_main and course and self._is_following:
                course = course._replace(playhead=self._flywheel.follow(course.playhead, now))
            elif is_main:
                self._flywheel.stop()
            if is_main and settings.send_ltc:
                ltc = settings.send_ltc, settings.ltc_channel
            fade_in = None
            if cue and cue.fade_in_ns and run.transport.resume_point(now).repeated:
                fade_in = fades_in.get(run, _FADED_IN)
            origin = Origin(layer.name, cue, layer.continues_into, fade_in)
            found.append(legs_of(course, origin, show.levels, self._clock, ltc) if course else [])
            if course and cue and cue.fade_in_ns:
                self._fades_in[run] = fade_in or fade_in_of(found[-1][0], cue)
        return found

    def _coming_sounds(self, now: int) -> Iterator[tuple[tuple[Sound, ...], int]]:
        for layer in self._show.layers():
            status = layer.status(now)
            if status.clip:
                is_resting = status.state is not State.PLAYING
                position = status.position_ns if is_resting else status.clip.start_ns
                yield status.clip.prepared.sounds, position
        main = self._show.main.transport
        for position in places_to_keep_ready(main, now):
            yield main.loaded.prepared.sounds, position
        for clip in self._wanted_clips():
            yield clip.prepared.sounds, clip.start_ns

    def _usual_rate(self) -> int:
        """That of most of the files which are loaded; or 0."""
        rates = [sound.rate for clip in self._wanted_clips() for sound in clip.sounds]
        return max(rates, key=rates.count, default=0)

    def _wanted_clips(self) -> list[Clip]:
        return list(dict.fromkeys(filter(None, map(self._clips.peek, self._show.wanted_clips()))))

    async def _hear(self, report: Report) -> None:
        if isinstance(report, Peaks):
            self._show.levels.peaks = report.by_track
            return
        await self._scheduler.wait_for_gap(_PLANNING_NS)
        before = self.health()
        with self._scheduler.transaction() as now:
            match report:
                case Opened():
                    self._card = report
                    self._outputs.tests.card_channels = report.channels
                case Pace(pace, problem, is_cut_off):
                    self._clock = self._clock.at_pace(pace, now)
                    self._show.set_pace(pace, now, is_following=self._is_following)
                    self._note_running(problem, is_cut_off=is_cut_off)
                case Trouble(text, is_fatal=False):
                    self._log.say("%s: %s", self.settings.name, text)
                case Trouble(text) | Waiting(text):
                    if text != self._problem:
                        name = self.settings.name
                        log.warning("%s: %s", name, text, extra={"cause": f"output {name}"})
                    self._connected, self._problem = False, text
                    self._answered.set()
            if has_changed := self.health() != before:
                self._show.note_change()
        if not has_changed:
            self.send_plan()

    def _note_running(self, problem: str | None, *, is_cut_off: bool) -> None:
        assert self._card
        name = self.settings.name
        if is_cut_off and self._connected:
            log.warning("%s: %s", name, problem, extra={"cause": f"output {name}"})
        elif not (is_cut_off or self._connected):
            ends = {"ends": f"output {name}"}
            log.info("%s (%s) is connected", name, self._card.description, extra=ends)
        self._connected, self._problem = not is_cut_off, problem
        self._answered.set()
        self._warn_of_missing_channels()

    def _warn_of_missing_channels(self) -> None:
        if not self._card:
            return
        sounds = [sound for clip in self._wanted_clips() for sound in clip.sounds]
        for warning in self.settings.missing_channels(sounds, self._card.channels):
            if warning not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(warning)
                log.warning("%s", warning)


def _unheard(played: Pass) -> Pass:
    return replace(played, silent=frozenset(each.track for each in played.sounds), ltc=None)
