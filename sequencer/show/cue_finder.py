"""Which cue a leader's position is in."""

from sequencer.playback.transport import State
from sequencer.show.clips import Clips, NotLoaded
from sequencer.show.cues import Cue
from sequencer.show.show import Show
from sequencer.show.status import Status
from sequencer.sync.follower import CATCH_UP_NS
from sequencer.sync.mtc import TimeMark
from sequencer.sync.reports import Mark
from sequencer.timeline.clip import Clip

_LOOK_AHEAD_NS = 100_000_000  # so that a cue's first event need not wait for a quarter frame


class CueFinder:
    """Makes the show follow, and cues for its `follower`."""

    def __init__(self, show: Show, clips: Clips) -> None:
        self.follower = show.follow(self._choose)
        self._show = show
        self._clips = clips

    def _choose(self, mark: Mark, running: bool) -> Clip | None:
        status = self._show.status(0)
        if isinstance(mark, TimeMark) and self._show.cues.timed:
            if (cue := self._by_timecode(mark, status)) is None:
                return None
        elif (cue := self._in_turn(mark, running, status)) is None:
            return status.clip
        if cue is status.cue and status.clip and status.clip.spec == cue.spec:
            return status.clip
        try:
            return self._show.stand_at_cue(cue)
        except NotLoaded:
            self._show.ask_for(cue)
            return None

    def _by_timecode(self, mark: TimeMark, status: Status) -> Cue | None:
        coming = self._cue_at(mark.later(_LOOK_AHEAD_NS))
        if coming is status.cue or status.state is State.STOPPED:
            return coming
        return self._cue_at(mark)

    def _cue_at(self, mark: TimeMark) -> Cue | None:
        """Before the day's first cue, the last one counts only for as long as it plays."""
        cues = self._show.cues
        if cue := cues.at_timecode(mark):
            return cue
        if (cue := cues.before_midnight(mark)) is None:
            return None
        if (clip := self._clips.peek(cue.spec)) is None:
            self._show.ask_for(cue)
            return None
        return cue if mark.position_in(clip) <= clip.end_ns + CATCH_UP_NS else None

    def _in_turn(self, mark: Mark, running: bool, status: Status) -> Cue | None:
        """The cue on standby, if a start from the top means that one and not the same again."""
        cues, standby = self._show.cues, status.standby
        if status.clip is None:
            return standby if running else None
        chosen = status.cue is not None and standby is not cues.after(status.cue)
        if status.state is State.PLAYING or not (running and standby):
            return None
        if not chosen and (not status.has_ended or self.follower.is_playing_out(mark)):
            return None
        clip = self._clips.peek(standby.spec) or status.clip
        return standby if mark.position_in(clip) <= clip.start_ns + CATCH_UP_NS else None
