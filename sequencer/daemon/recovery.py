"""Takes a show up again from its saved state."""

import logging
import time
from pathlib import Path

from sequencer.daemon.saved_state import NextFile, SavedState, resume_point
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.model.errors import TsqError
from sequencer.playback.transport import State
from sequencer.show.cues import Cue, cue_number
from sequencer.timeline.clip import ClipSpec

log = logging.getLogger(__name__)


class Recovery:
    def __init__(self, engine: Engine, clips: ClipCache, library: Path) -> None:
        self._show, self._outputs, self._following = engine.show, engine.outputs, engine.following
        self._transaction = engine.scheduler.transaction
        self._clips, self._library = clips, library

    async def take_up(self, saved: SavedState, *, keep_playing: bool) -> None:
        """Silence the outputs, and go back to the saved place or on to where the show would be."""
        with self._transaction() as now:
            if saved.armed is not None:
                self._outputs.set_armed(saved.armed)
            if not saved.follows:
                self._following.go_on_alone(now)
            self._outputs.hush()  # at once, since loading may take seconds
        keep_playing &= not self._show.is_led
        try:
            await self._go_back(saved)
        except TsqError as error:
            log.error("cannot go back to where the show was: %s", error)
            keep_playing = False
        # Some synths need each note ended by name. Whichever sounded, they are this file's.
        with self._transaction():
            self._outputs.hush()
        try:
            if keep_playing and saved.state is State.PLAYING and saved.unix_ns <= time.time_ns():
                await self._catch_up(saved)
            if saved.next_file:
                await self._load_next(saved.next_file)
        except TsqError as error:
            log.error("cannot go on to where the show would be: %s", error)

    async def _go_back(self, saved: SavedState) -> None:
        show, cues = self._show, self._show.cues
        cue = cues.get(cue_number(saved.cue or ""))
        try:
            if cue:
                await self._stand_at(cue)
            elif saved.file:
                await self._clips.fetch(spec := ClipSpec((saved.file,), library=self._library))
                with self._transaction():
                    show.load(spec)
        finally:
            known = cues.get(cue_number(saved.standby or ""))
            show.set_standby(known or (None if cue and not saved.standby else cues.standby))
        with self._transaction() as now:
            show.set_rate(saved.rate, now)
            if cue or saved.file:
                point = resume_point(saved)._replace(wait_ns=saved.wait_ns)
                show.take_up(point, now, paused=saved.state is not State.STOPPED)

    async def _stand_at(self, cue: Cue) -> None:
        await self._clips.fetch(cue.spec)
        with self._transaction():
            self._show.stand_at_cue(cue)

    async def _load_next(self, waiting: NextFile) -> None:
        clip = await self._clips.fetch(ClipSpec((waiting.file,), library=self._library))
        with self._transaction():
            self._show.load_next(clip, resume_point(waiting))

    async def _catch_up(self, saved: SavedState) -> None:
        """What fell in the time away is not fired; state is chased as after a seek."""
        show, began = self._show, saved.unix_ns
        while clip := (status := show.status(0)).clip:
            point, loop = status.resume, status.loop
            began += point.wait_ns
            away, loops = time.time_ns() - began, loop and point.position_ns < loop.end_ns
            reached = point.position_ns + round(max(away, 0) * saved.rate)
            if loop and loops and loop.end_ns <= reached:
                reached = loop.start_ns + (reached - loop.end_ns) % (loop.end_ns - loop.start_ns)
            if reached <= clip.end_ns or loops:
                with self._transaction() as now:
                    point = point._replace(position_ns=reached, wait_ns=max(-away, 0))
                    show.take_up(point, now, paused=False)
                    show.play(now)
                return
            began += round((clip.end_ns - point.position_ns) / saved.rate)
            if (following := show.cues.continues_into) is None:
                with self._transaction() as now:
                    show.stop(now)
                return
            await self._stand_at(following)
            if status.standby is not following:
                show.set_standby(status.standby)
