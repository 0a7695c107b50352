"""Takes a show up again from its saved state."""

import logging
import time
from pathlib import Path

from sequencer.daemon.saved_state import SavedState
from sequencer.model.errors import TsqError
from sequencer.playback.transport import State
from sequencer.show.cues import Cue, cue_number
from sequencer.show.show import Show
from sequencer.timeline.clip import ClipSpec, Span

log = logging.getLogger(__name__)


async def recover(show: Show, saved: SavedState, library: Path, *, keep_playing: bool) -> None:
    """Silence the outputs, and go back to the saved place or on to where the show would be."""
    with show.transaction() as now:
        if saved.armed is not None:
            show.scheduler.armed = saved.armed
        if not saved.follows:
            show.sync.go_on_alone(now)
        show.transport.mixer.hush(None)  # at once, since loading may take seconds
    keep_playing &= not show.sync.is_led
    try:
        await _take_up(show, saved, library)
    except TsqError as error:
        log.error("cannot go back to where the show was: %s", error)
        keep_playing = False
    # Some synths need each note ended by name. Which sounded is unknown, but they are this file's.
    with show.transaction():
        clip = show.transport.clip
        show.transport.mixer.hush(clip.timeline if clip else None)
    try:
        if keep_playing and saved.state is State.PLAYING and saved.unix_ns <= time.time_ns():
            await _catch_up(show, saved)
    except TsqError as error:
        log.error("cannot go on to where the show would be: %s", error)


async def _take_up(show: Show, saved: SavedState, library: Path) -> None:
    cues, transport = show.cues, show.transport
    cue = cues.get(cue_number(saved.cue or ""))
    try:
        if cue:
            await _stand_at(show, cue)
        elif saved.file:
            spec = ClipSpec((saved.file,), library=library)
            await show.clips.fetch(spec)
            with show.transaction():
                show.load(spec)
    finally:
        known = cues.get(cue_number(saved.standby or ""))
        cues.standby = known or (None if cue and not saved.standby else cues.standby)
    with show.transaction() as now:
        transport.set_rate(saved.rate, now)
        if transport.clip:
            transport.set_heard(set(saved.muted), set(saved.soloed))
            transport.loop = Span(*saved.loop) if saved.loop else None
            if saved.state is not State.STOPPED:
                transport.hold(now)
            transport.stand_at(saved.position_ns, saved.wait_ns)


async def _stand_at(show: Show, cue: Cue) -> None:
    await show.clips.fetch(cue.spec)
    with show.transaction():
        show.stand_at_cue(cue)


async def _catch_up(show: Show, saved: SavedState) -> None:
    """What fell in the time away is not fired; state is chased as after a seek."""
    transport = show.transport
    began, position = saved.unix_ns + saved.wait_ns, saved.position_ns
    while transport.clip:
        away = time.time_ns() - began
        reached = position + round(max(away, 0) * saved.rate)
        if (loop := transport.loop) and position < loop.end_ns <= reached:
            reached = loop.start_ns + (reached - loop.end_ns) % (loop.end_ns - loop.start_ns)
        if reached <= transport.clip.end_ns or (loop and position < loop.end_ns):
            with show.transaction() as now:
                transport.stand_at(reached, max(-away, 0))
                transport.play(now)
            return
        began += round((transport.clip.end_ns - position) / saved.rate)
        if show.cues.continues_into is None:
            with show.transaction():
                show.stop()
            return
        chosen = show.cues.standby
        await _stand_at(show, follower := show.cues.continues_into)
        if chosen is not follower:
            show.cues.standby = chosen
        began, position = began + transport.cued.pre_wait_ns, transport.cued.start_ns
