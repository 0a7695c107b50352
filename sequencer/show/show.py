"""GO, standby and auto-continue: the cue list, the clips and the transport, kept in step.

Its rules:

1. Call `advance` before a command and `settle` after it. Changes come out of `take_events`.
2. A command that needs a file raises NotLoaded before it changes anything.
3. A file that is loaded while another plays waits on a silent transport of its own. Seeks and
   loops prepare it there, and leave what is playing alone.
"""

from sequencer.model.errors import CommandError
from sequencer.model.position import Position
from sequencer.playback.events import Changed, Ended, Event
from sequencer.playback.mixer import Mixer
from sequencer.playback.pulses import PulseSource
from sequencer.playback.transport import ALL_ROWS, ResumePoint, State, Transport
from sequencer.show.clips import Clips, coming_cues
from sequencer.show.cues import Cue, CueList, folded_name
from sequencer.show.phases import LATE_PHASES, TRANSITIONS, Phase, Step
from sequencer.show.status import Status
from sequencer.sync.follower import Chooser, Follower
from sequencer.sync.leaders import leaders_for
from sequencer.sync.link import LinkFollower, Session
from sequencer.sync.mtc import TimeMark
from sequencer.timeline.clip import Clip, ClipSpec, Span


class Show:
    def __init__(self, mixer: Mixer, cues: CueList, clips: Clips) -> None:
        self.cues = cues
        self.last_go: tuple[int, Cue] | None = None
        self.is_led = False  # a leader's position decides what plays
        self._mixer = mixer
        self._clips = clips
        self._transport = Transport(mixer)
        self._next_file: Transport | None = None
        self._phase = Phase.CURRENT
        self._asked_for: Cue | None = None
        self._leaders: list[PulseSource] = []
        self._events: list[Event] = []

    def status(self, now: int) -> Status:
        transport, standby, waiting = self._transport, self.cues.standby, self._next_file
        return Status(
            state=transport.state,
            phase=self._phase,
            has_ended=transport.has_ended,
            clip=transport.clip,
            position_ns=transport.position(now),
            rate=transport.playhead.rate,
            loop=transport.loop,
            resume=transport.resume_point(now),
            cue=self.cues.running,
            standby=standby,
            standby_ready=bool(standby and self._clips.peek(standby.spec)),
            next_file=waiting.clip if waiting else None,
            next_resume=waiting.resume_point(now) if waiting else ResumePoint(),
            stale_notes=self._mixer.stale_notes,
        )

    def unplayed_from(self, now: int) -> int:
        """As in the status, but cheap enough to ask at every deadline."""
        return self._transport.unplayed_from(now)

    def reached(self) -> int:
        """The position of the last instant played."""
        return self._transport.reached

    def wanted_clips(self) -> list[ClipSpec]:
        """Those to keep loaded and up to date, most urgent first."""
        cues = [self._asked_for, *coming_cues(self.cues, self._clips)]
        return [cue.spec for cue in cues if cue] + [spec for _, spec in self._in_use()]

    def next_deadline(self) -> int | None:
        return self._transport.next_deadline()

    def advance(self, now: int, most_rows: int = ALL_ROWS) -> None:
        self._transport.advance(now, most_rows)
        if self._transport.events:
            self.settle(now)

    def settle(self, now: int) -> None:
        """Draw the consequences of clips that have ended, or have been loaded."""
        self._take_transport_events()
        if self._phase in LATE_PHASES:
            self._start_late_cue(now)
        for transport, spec in self._in_use():
            if (clip := self._clips.peek(spec)) and clip is not transport.newest:
                transport.update(clip, now)
        following = self._next_in_line()
        self._transport.line_up(self._clips.peek(following.spec) if following else None)
        self._take_transport_events()

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def note_change(self) -> None:
        """Have the listeners told, of something that the show itself does not hold."""
        self._events.append(Changed())

    def load(self, spec: ClipSpec) -> Clip:
        clip = self._clips.get(spec)
        if self._transport.state is State.PLAYING:
            self.load_next(clip)
        else:
            self._stand_at(clip, None)
        return clip

    def load_next(self, clip: Clip, point: ResumePoint | None = None) -> None:
        """Have a file wait for the next play, stop or end."""
        waiting = Transport(Mixer(()))
        waiting.cue(clip)
        if point:
            waiting.take_up(point)
        self._next_file = waiting
        self.note_change()

    def go(self, cue: Cue, now: int, arrived: int) -> None:
        self.stand_at_cue(cue)
        self._transport.play(now)
        self.last_go = arrived, cue

    def stand_at_cue(self, cue: Cue) -> Clip:
        self._stand_at(clip := self._clips.get(cue.spec), cue)
        return clip

    def set_standby(self, cue: Cue | None) -> None:
        self.cues.standby = cue
        self.note_change()

    def ask_for(self, cue: Cue) -> None:
        """Have a cue loaded that is not next in the list."""
        if cue is not self._asked_for:
            self._asked_for = cue
            self.note_change()

    def change_cues(self, cues: CueList) -> None:
        """Change to another set list, which has taken the old one's place."""
        self.cues, self._asked_for = cues, None
        self.note_change()

    def play(self, now: int) -> None:
        if self._next_file:
            self._change_over(self._next_file.resume_point(now))
        elif self._transport.clip is None and self.cues.standby:
            self.go(self.cues.standby, now, arrived=now)
        if self._phase not in LATE_PHASES:
            self._transport.play(now)
        self._step(Step.PLAY)

    def resume(self, now: int) -> None:
        """Play, but only what is paused."""
        if self._transport.state is State.PAUSED or self._phase is Phase.LATE_PAUSED:
            self.play(now)

    def pause(self, now: int) -> None:
        self._transport.pause(now)
        self._step(Step.PAUSE)

    def stop(self, now: int) -> None:
        self._transport.stop()
        self._step(Step.STOP)
        if self._next_file:
            self._next_file.stop()
            self._change_over(self._next_file.resume_point(now))

    def panic(self, now: int) -> None:
        """Stop, and silence even what tsq did not start."""
        self._transport.stop()
        self._mixer.hush()
        self.stop(now)

    def take_up(self, point: ResumePoint, now: int, *, paused: bool) -> None:
        """Stand at a place in the current clip, without sending its state."""
        if paused:
            self._transport.hold(now)
        self._transport.take_up(point)

    def seek(self, position: Position, now: int) -> None:
        transport = self._prepared()
        transport.seek(_time_of(position, transport.newest), now)

    def jump(self, position: Position, now: int) -> None:
        transport = self._prepared()
        transport.seek_at_bar_line(_time_of(position, transport.newest), now)

    def locate(self, mark: TimeMark, label: str, now: int) -> None:
        """Seek to a timecode, in whichever cue it is."""
        cues, cue = self.cues, None
        if cues.timed and not (cue := cues.at_timecode(mark)):
            raise CommandError(f"{label} is before the first cue")
        cue = cue or (None if self._transport.clip else cues.standby)
        is_another = cue is not None and cue is not cues.running
        transport = self._transport if cue else self._prepared()
        clip = self._clips.get(cue.spec) if cue and is_another else transport.newest
        if not 0 <= (position := mark.position_in(clip)) <= clip.end_ns:
            raise CommandError(f"nothing plays at {label}")
        if cue and is_another:
            self._stand_at(clip, cue)
        transport.seek(position, now)

    def set_loop(self, start: Position, end: Position, now: int) -> None:
        transport = self._prepared()
        clip = transport.cued
        transport.set_loop(Span(_time_of(start, clip), _time_of(end, clip)), now)

    def clear_loop(self, now: int) -> None:
        """A vamp that is playing has first claim, since the operator has to get out of it."""
        (self._transport if self._transport.loop else self._prepared()).clear_loop(now)

    def devamp(self, now: int) -> None:
        self._transport.devamp(now)

    def set_rate(self, rate: float, now: int) -> None:
        self._transport.set_rate(rate, now)

    def switch_track(self, track: str, on: bool, *, solo: bool, of_next_file: bool) -> None:
        """Mute or solo a track, by number or name."""
        transport = self._prepared() if of_next_file else self._transport
        chosen, point = _tracks_called(track, transport.cued), transport.resume_point(0)
        before = point.soloed if solo else point.muted
        after = before | chosen if on else before - chosen
        transport.set_heard(*((point.muted, after) if solo else (after, point.soloed)))
        self.note_change()

    def set_late_limit(self, limit_ns: int) -> None:
        self._transport.set_late_limit(limit_ns)

    def resend(self, target: int, now: int) -> None:
        """Put right an output that has missed messages."""
        self._mixer.resend(target)
        self._transport.resend_pulses(target, now)

    def start_leading(self, now: int) -> None:
        """Send clock and timecode, on the outputs as they are now."""
        self._leaders = list(leaders_for(self._mixer.destinations, self._mixer.outbox))
        self._transport.add_pulses(self._leaders, now)

    def stop_leading(self) -> None:
        self._transport.remove_pulses(self._leaders)

    def follow(self, choose: Chooser) -> Follower:
        self.is_led = True
        return Follower(self._transport, choose)

    def stop_following(self, follower: Follower, now: int) -> int | None:
        """If the leader vanished, return the place where it did."""
        self.is_led = False
        return follower.let_go(now)

    def follow_link(self, session: Session) -> LinkFollower:
        return LinkFollower(self._transport, session)

    def _step(self, step: Step) -> None:
        self._phase = TRANSITIONS[self._phase].get(step, self._phase)

    def _prepared(self) -> Transport:
        self.note_change()
        return self._next_file or self._transport

    def _in_use(self) -> list[tuple[Transport, ClipSpec]]:
        """After a reload, the running cue may name other files than those that are playing."""
        transport, waiting, running = self._transport, self._next_file, self.cues.running
        used = [(waiting, waiting.cued.spec)] if waiting else []
        if transport.clip:
            used.append((transport, running.spec if running else transport.clip.spec))
        return used

    def _next_in_line(self) -> Cue | None:
        """A show that is led continues only when its leader does."""
        return None if self.is_led else self.cues.continues_into

    def _stand_at(self, clip: Clip, cue: Cue | None) -> None:
        self._take_transport_events()
        self._transport.cue(clip)
        self.cues.running, self._next_file, self._asked_for = cue, None, None
        if cue:
            self.cues.standby = self.cues.after(cue)
        self._step(Step.CUE)

    def _change_over(self, point: ResumePoint) -> None:
        assert self._next_file
        self._stand_at(self._next_file.cued, None)
        self._transport.take_up(point)

    def _take_transport_events(self) -> None:
        while self._transport.events:
            events = self._transport.events.copy()
            self._transport.events.clear()
            self._events += events
            for event in events:
                if isinstance(event, Ended):
                    self._after_end(event)

    def _after_end(self, end: Ended) -> None:
        if end.continued:
            self._move_on()
        elif self._next_in_line():
            self._step(Step.END_UNREADY)
        elif self._next_file:
            self._change_over(self._next_file.resume_point(0))
        elif not self.cues.continues_into:
            self._step(Step.END_ALONE)

    def _start_late_cue(self, now: int) -> None:
        cue = self._next_in_line()
        if cue and (clip := self._clips.peek(cue.spec)):
            self._transport.cue(clip)
            (self._transport.play if self._phase is Phase.LATE else self._transport.hold)(now)
            self._step(Step.CUE)
            self._move_on()
        elif cue is None or self._clips.has_failed(cue.spec):
            self._step(Step.GIVE_UP)
            self.note_change()

    def _move_on(self) -> None:
        """A standby that the operator has put elsewhere stays there."""
        cue = self.cues.running = self.cues.continues_into
        if cue and self.cues.standby is cue:
            self.cues.standby = self.cues.after(cue)


def _time_of(position: Position, clip: Clip) -> int:
    return clip.timeline.ruler.time_of(position)


def _tracks_called(track: str, clip: Clip) -> set[int]:
    names = clip.timeline.track_names
    if track.isdecimal() and len(track) < 9:
        chosen = {int(track)} if 1 <= int(track) <= len(names) else set()
    else:
        wanted = folded_name(track)
        chosen = {number for number, name in enumerate(names, 1) if folded_name(name) == wanted}
    if not chosen:
        raise CommandError(f"there is no track {track[:80]}; the file has {len(names)}")
    return chosen
