"""Starts and ends the audio processes as the settings and the cues need them.

A show without audio starts none, and imports nothing more than this.
"""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import trio

from sequencer.engine.audio_specs import AudioOut, LtcIn
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.settings.schema import Settings
from sequencer.show.cues import Cue
from sequencer.sync.steering import Source
from sequencer.timeline.clip import names_a_folder
from sequencer.timeline.sounds import SUFFIXES

if TYPE_CHECKING:
    from sequencer.daemon.kept_levels import KeptLevels
    from sequencer.engine.audio_output import AudioOutput


class _Job:
    """Runs one task at a time. The last has let go of its card before the next begins."""

    def __init__(self) -> None:
        self._task: Callable[[], Awaitable[None]] | None = None
        self._scope = trio.CancelScope()

    def change_to(self, task: Callable[[], Awaitable[None]] | None) -> None:
        self._task = task
        self._scope.cancel()

    async def run(self) -> None:
        while True:
            with trio.CancelScope() as self._scope:
                await (self._task or trio.sleep_forever)()


class Audio:
    def __init__(self, engine: Engine, clips: ClipCache, kept: "KeptLevels | None") -> None:
        self._engine, self._show, self._clips = engine, engine.show, clips
        self._kept = kept
        self._output: AudioOutput | None = None
        self._ltc_in: LtcIn | None = None
        self._playing, self._listening = _Job(), _Job()

    def configure(self, settings: Settings) -> None:
        self._show.levels.configure(settings.audio.mixes if settings.audio else ())
        # Going by the names opens the card before the show, while its latency can move no note.
        is_needed = any(map(self._may_be_audio, self._show.cues.all)) or self._has_sounds()
        self._play_to(settings.audio or (AudioOut() if is_needed else None))
        ltc_in = settings.sync.ltc if settings.sync.follow is Source.LTC else None
        if ltc_in != self._ltc_in:
            from sequencer.engine.ltc_input import follow_ltc

            self._ltc_in = ltc_in
            self._listening.change_to(partial(follow_ltc, ltc_in, self._engine) if ltc_in else None)

    def tell_change(self) -> None:
        if self._output:
            self._output.send_plan()
        if self._kept:
            self._kept.tell_change()

    def tell_fader_move(self) -> None:
        if self._output:
            self._output.send_faders()

    def look_for_sounds(self) -> None:
        """A file that was loaded by name may be the first that needs the card."""
        if not self._output and self._has_sounds():
            self._play_to(AudioOut())

    def health(self) -> list[dict[str, Any]]:
        return [self._output.health()] if self._output else []

    async def wait_until_ready(self) -> None:
        if self._output:
            await self._output.wait_until_ready()

    async def check_channels(self) -> None:
        if self._output:
            await self._output.check_channels()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._playing.run)
            nursery.start_soon(self._listening.run)
            if self._kept:
                nursery.start_soon(self._kept.run)

    def _may_be_audio(self, cue: Cue) -> bool:
        """What a folder holds is known once it has been read, as all are before the show."""
        return any(
            self._clips.has_sounds(cue.spec)
            if names_a_folder(name)
            else name.lower().endswith(SUFFIXES)
            for name in cue.spec.files
        )

    def _has_sounds(self) -> bool:
        return any(
            clip and clip.sounds for clip in map(self._clips.peek, self._show.wanted_clips())
        )

    def _play_to(self, settings: AudioOut | None) -> None:
        old = self._output.settings if self._output else None
        if settings is None:
            self._output = None
        elif self._output and old and old.card == settings.card:
            self._output.configure(settings)
            return
        else:
            from sequencer.engine.audio_output import AudioOutput

            self._output = AudioOutput(settings, self._engine, self._clips)
        if old or settings:
            self._playing.change_to(self._output.run if self._output else None)
