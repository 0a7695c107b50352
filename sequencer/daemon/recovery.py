"""Takes a show up again from its saved state."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sequencer.daemon.saved_state import SavedLayer, SavedState, resume_point
from sequencer.engine.engine import Engine
from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.model.errors import TsqError
from sequencer.playback.transport import State
from sequencer.show.cues import MAIN_LAYER, Cue, cue_number
from sequencer.show.layer import ShowLayer
from sequencer.timeline.clip import Clip, ClipSpec

log = logging.getLogger(__name__)


class Recovery:
    def __init__(self, engine: Engine, clips: ClipCache, library: Path) -> None:
        self._show, self._outputs, self._following = engine.show, engine.outputs, engine.following
        self._transaction = engine.scheduler.transaction
        self._clips, self._library = clips, library

    async def take_up(self, saved: SavedState, *, keep_playing: bool) -> None:
        """Silence the outputs, and go back to the saved place or on to where the show would be."""
        show = self._show
        with self._transaction() as now:
            if saved.armed is not None:
                self._outputs.set_armed(saved.armed)
            self._outputs.dmx.set_blackout(saved.blackout)
            if not saved.follows:
                self._following.go_on_alone(now)
            self._outputs.hush()  # at once, since loading may take seconds
            show.put_volumes_back(((name, bytes.fromhex(each)) for name, each in saved.faded), now)
        with _logging("cannot go back to how the show was set"), self._transaction() as now:
            self._set_standby(saved)
            show.main.set_rate(saved.rate, now)
            if saved.click is not None:
                show.switch_click(saved.click, now)
            if saved.count_in is not None:
                show.set_count_in(saved.count_in)
        playing = []
        for each in (saved, *saved.layers):
            with _logging("cannot go back to where the show was"):
                layer = show.layer(each.layer or MAIN_LAYER)
                await self._go_back(layer, each)
                playing += [layer] if each.state is State.PLAYING else []
        # Some synths need each note ended by name. Whichever sounded, they are these files'.
        with self._transaction():
            self._outputs.hush()
        if keep_playing and not show.is_led and saved.unix_ns <= time.time_ns():
            for layer in playing:
                with _logging("cannot go on to where the show would be"):
                    await self._catch_up(layer, saved.unix_ns)
        with self._transaction():
            self._outputs.chase_dmx()
        if saved.next_file and saved.next_file.file:
            with _logging("cannot load the next file again"):
                clip = await self._fetch_file(saved.next_file.file)
                with self._transaction():
                    show.main.load_next(clip, resume_point(saved.next_file))

    def _set_standby(self, saved: SavedState) -> None:
        cues = self._show.cues
        if known := cues.get(cue_number(saved.standby or "")):
            self._show.set_standby(known, saved.standby_start_ns)
        elif running := cues.get(cue_number(saved.cue or "")):
            self._show.set_standby(cues.after(running) if saved.standby else None)
        elif saved.list_has_ended:
            self._show.set_standby(None)

    async def _go_back(self, layer: ShowLayer, saved: SavedLayer) -> None:
        if cue := self._show.cues.get(cue_number(saved.cue or "")):
            clip = await self._clips.fetch(cue.spec)
        elif saved.file:
            clip = await self._fetch_file(saved.file)
        else:
            return
        with self._transaction() as now:
            layer.stand_at(clip, cue)
            layer.take_up(resume_point(saved), now, paused=saved.state is not State.STOPPED)

    async def _fetch_file(self, name: str) -> Clip:
        return await self._clips.fetch(ClipSpec((name,), library=self._library))

    async def _catch_up(self, layer: ShowLayer, began: int) -> None:
        """What fell in the time away is not fired; state is chased as after a seek."""
        while clip := (status := layer.status(0)).clip:
            point, loop, rate = status.resume, status.loop, status.rate * clip.rate
            began += point.wait_ns
            away, loops = time.time_ns() - began, loop and point.position_ns < loop.end_ns
            reached = point.position_ns + round(max(away, 0) * rate)
            if loop and loops and loop.end_ns <= reached:
                reached = loop.start_ns + (reached - loop.end_ns) % (loop.end_ns - loop.start_ns)
            if reached <= clip.end_ns or loops:
                with self._transaction() as now:
                    point = point._replace(position_ns=reached, wait_ns=max(-away, 0))
                    layer.take_up(point, now, paused=False)
                    layer.play_on(now)
                return
            began += round((clip.end_ns - point.position_ns) / rate)
            following = layer.continues_into
            with self._transaction() as now:
                layer.stop(now)
            if following is None:
                return
            layer = await self._continue_into(following)
            began += layer.count_in_ns()

    async def _continue_into(self, cue: Cue) -> ShowLayer:
        clip, layer = await self._clips.fetch(cue.spec), self._show.layer(cue.layer)
        with self._transaction():
            layer.stand_at(clip, cue)
            self._show.cues.pass_over(cue)
        return layer


@contextmanager
def _logging(what: str) -> Iterator[None]:
    try:
        yield
    except TsqError as error:
        log.error("%s: %s", what, error)
