"""Which cue a leader's position is in."""

from bisect import bisect_right
from typing import TYPE_CHECKING

from sequencer.playback.transport import State
from sequencer.show.cues import Cue, CueList
from sequencer.sync.follower import CATCH_UP_NS, Follower
from sequencer.sync.mtc import TimeMark, time_of_label
from sequencer.sync.reports import Mark
from sequencer.timeline.clip import Clip

if TYPE_CHECKING:
    from sequencer.show.show import Show

_LOOK_AHEAD_NS = 100_000_000  # so that a cue's first event need not wait for a quarter frame


def cue_at(cues: CueList, mark: TimeMark) -> Cue | None:
    """The last whose timecode is not after the mark."""

    def start(cue: Cue) -> int:
        assert cue.timecode
        return time_of_label(cue.timecode, mark.rate)

    at = bisect_right(cues.timed, mark.time_ns, key=start)
    return cues.timed[at - 1] if at else None


class CueFinder:
    """Makes the show's `follower`, and cues for it."""

    def __init__(self, show: "Show") -> None:
        self.follower = Follower(show.transport, self._choose)
        self._show = show
        self._endings = show.transport.endings

    def _choose(self, mark: Mark, running: bool) -> Clip | None:
        show = self._show
        if isinstance(mark, TimeMark) and show.cues.timed:
            cue = self._by_timecode(mark)
            if cue is None:
                return None
        else:
            cue = self._in_turn(mark, running)
            if cue is None:
                return show.transport.clip
        if not self._is_cued(cue):
            if not show.clips.peek(cue.spec):
                show.ask_for(cue)
                return None
            show.stand_at_cue(cue)
            self._endings = show.transport.endings
        return show.transport.clip

    def _is_cued(self, cue: Cue) -> bool:
        clip = self._show.transport.clip
        return cue is self._show.cues.running and clip is not None and clip.spec == cue.spec

    def _by_timecode(self, mark: TimeMark) -> Cue | None:
        show = self._show
        coming = cue_at(show.cues, TimeMark(mark.time_ns + _LOOK_AHEAD_NS, mark.rate))
        if coming is show.cues.running or show.transport.state is State.STOPPED:
            return coming
        return cue_at(show.cues, mark)

    def _in_turn(self, mark: Mark, running: bool) -> Cue | None:
        """The cue on standby, if a start from the top means that one and not the same again."""
        cues, transport = self._show.cues, self._show.transport
        if transport.clip is None:
            return cues.standby if running else None
        if transport.state is State.PLAYING:
            self._endings = transport.endings
            return None
        chosen = cues.running is not None and cues.standby is not cues.after(cues.running)
        finished = transport.endings != self._endings
        if not (running and cues.standby and (chosen or finished)):
            return None
        if not chosen and self.follower.is_playing_out(mark):
            return None
        clip = self._show.clips.peek(cues.standby.spec) or transport.clip
        return cues.standby if mark.position_in(clip) <= clip.start_ns + CATCH_UP_NS else None
