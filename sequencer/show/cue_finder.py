"""Which cue a position is in: a leader's, or the timecode of a /tsq/locate."""

from sequencer.model.errors import CommandError
from sequencer.playback.transport import State
from sequencer.show.clips import Clips, NotLoaded
from sequencer.show.cues import Cue
from sequencer.show.show import Show
from sequencer.sync.follower import CATCH_UP_NS, Follower
from sequencer.sync.mtc import TimeMark
from sequencer.sync.reports import Mark
from sequencer.timeline.clip import Clip

_LOOK_AHEAD_NS = 100_000_000  # so that a cue's first event need not wait for a quarter frame


class CueFinder:
    """Starts cues for its `follower`."""

    def __init__(self, show: Show, clips: Clips) -> None:
        self.follower = Follower(lambda: show.main.transport, self._choose)
        self._show = show
        self._clips = clips

    def _choose(self, mark: Mark, running: bool, now: int) -> Clip | None:
        main = self._show.main
        playing = main.transport.clip
        if isinstance(mark, TimeMark) and self._show.cues.timed:
            if (cue := self._by_timecode(mark)) is None:
                return None
        elif (cue := self._in_turn(mark, running)) is None:
            return playing
        if cue is main.cue and playing and playing.spec == cue.spec:
            return playing
        try:
            clip = self._clips.get(cue.spec)
        except NotLoaded:
            self._show.ask_for(cue)
            return None
        _start_on_main(self._show, cue, clip, now)
        return clip

    def _by_timecode(self, mark: TimeMark) -> Cue | None:
        main, coming = self._show.main, self._cue_at(mark.later(_LOOK_AHEAD_NS))
        if coming is main.cue or main.transport.state is State.STOPPED:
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

    def _in_turn(self, mark: Mark, running: bool) -> Cue | None:
        """The next song, if a start from the top means that one and not the same again."""
        cues, cue, transport = self._show.cues, self._show.main.cue, self._show.main.transport
        standby = cues.main_cue_from(cues.standby)  # effects are left to the operator
        if transport.clip is None:
            return standby if running else None
        in_turn = cues.main_cue_from(cues.after(cue)) if cue else standby
        chosen = cues.is_chosen and standby is not in_turn
        if transport.state is State.PLAYING or not (running and standby):
            return None
        if not chosen and (not transport.has_ended or self.follower.is_playing_out(mark)):
            return None
        clip = self._clips.peek(standby.spec) or transport.clip
        return standby if mark.position_in(clip) <= clip.start_ns + CATCH_UP_NS else None


def locate(show: Show, clips: Clips, mark: TimeMark, label: str, now: int) -> None:
    """Seek to a timecode, in whichever cue it is."""
    cues, main, cue = show.cues, show.main, None
    if cues.timed and not (cue := cues.at_timecode(mark) or cues.before_midnight(mark)):
        raise CommandError(f"{label} is before the first cue")
    if cue is None and main.is_empty:
        cue = cues.main_cue_from(cues.standby)
    if cue is main.cue:
        cue = None
    clip = clips.get(cue.spec) if cue else main.clip_to_seek_in()
    if not 0 <= (position := mark.position_in(clip)) <= clip.end_ns:
        raise CommandError(f"nothing plays at {label}")
    if cue:
        _start_on_main(show, cue, clip, now)
        for run in main.fading:  # a locate is no crossfade: only their lights fade
            run.stop_music()
    main.seek_to(position, now)


def _start_on_main(show: Show, cue: Cue, clip: Clip, now: int) -> None:
    show.start(cue, clip, now).drop_next_file()
    show.cues.move_on_from(cue)
