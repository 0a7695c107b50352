"""One layer of the show: a transport, the cue that is on it, and what follows that.

Its rules:

1. A file that is loaded while another plays waits on a silent transport of its own. Seeks and
   loops prepare it there, and leave what is playing alone.
2. A cue that is being faded continues into nothing.
3. Only a cue of the same layer, with no count-in or fade, takes over inside the transport. For any
   other, `settle` returns the cue, and the show starts it at that same instant.
"""

from sequencer.model.distance import Distance
from sequencer.model.position import Position
from sequencer.playback.events import Changed, Ended, Event
from sequencer.playback.mixer import Mixer
from sequencer.playback.transport import ResumePoint, State, Transport
from sequencer.show.click import Click
from sequencer.show.clips import Clips
from sequencer.show.cues import Cue, CueList
from sequencer.show.phases import LATE_PHASES, TRANSITIONS, Phase, Step
from sequencer.show.status import LayerStatus
from sequencer.timeline.clip import Clip, ClipSpec, Span, tracks_called


class ShowLayer:
    """Changes are added to `events`, which is the show's."""

    def __init__(
        self,
        name: str,
        transport: Transport,
        cues: CueList,
        clips: Clips,
        events: list[Event],
        click: Click | None = None,
    ) -> None:
        self.name = name
        self.cue: Cue | None = None  # the one last started
        self.phase = Phase.CURRENT
        self.is_led = False  # then it continues only when its leader does
        self._transport, self._cues, self._clips = transport, cues, clips
        self._events, self._click = events, click
        self._next_file: Transport | None = None

    def status(self, now: int) -> LayerStatus:
        transport, waiting = self._transport, self._next_file
        return LayerStatus(
            layer=self.name,
            state=transport.state,
            phase=self.phase,
            has_ended=transport.has_ended,
            clip=transport.clip,
            position_ns=transport.position(now),
            rate=transport.speed,
            loop=transport.loop,
            resume=transport.resume_point(now),
            wait_ns=transport.wait_ns(now),
            fade_ns=transport.fade_left(now),
            cue=self.cue,
            next_file=waiting.clip if waiting else None,
            next_resume=waiting.resume_point(now) if waiting else ResumePoint(),
        )

    @property
    def is_paused(self) -> bool:
        return self._transport.state is State.PAUSED or self.phase is Phase.LATE_PAUSED

    @property
    def is_stopped(self) -> bool:
        return self._transport.state is State.STOPPED and self.phase not in LATE_PHASES

    @property
    def is_empty(self) -> bool:
        return self._transport.clip is None

    @property
    def continues_into(self) -> Cue | None:
        return self._cues.continuation_of(self.cue)

    def specs_in_use(self) -> list[ClipSpec]:
        return [spec for _, spec in self._in_use()]

    def change_cues(self, cues: CueList) -> None:
        self._cues, self.cue = cues, cues.get(self.cue.number if self.cue else None)

    def settle(self, now: int) -> Cue | None:
        """Draw the consequences of ends and loads. Return a cue that is to start now, if any."""
        self._take_transport_events()
        for transport, spec in self._in_use():
            if (clip := self._clips.peek(spec)) and clip is not transport.newest:
                transport.update(clip, now)
        self._take_transport_events()
        cue = self._next_in_line()
        clip = self._clips.peek(cue.spec) if cue else None
        is_seamless = cue and cue.layer == self.name and not (cue.count_in or cue.fade_ns)
        self._transport.line_up(clip if is_seamless else None)
        if self.phase not in LATE_PHASES:
            return None
        if not clip and (cue is None or self._clips.has_failed(cue.spec)):
            self._step(Step.GIVE_UP)
        return cue if clip else None

    def hand_over(self) -> None:
        """The cue that `settle` returned is being started."""
        self._step(Step.CUE)

    def stand_at(self, clip: Clip, cue: Cue | None) -> None:
        self._take_transport_events()
        self._transport.cue(clip)
        self.cue, self._next_file = cue, None
        self._step(Step.CUE)

    def load(self, clip: Clip) -> None:
        if self._transport.state is State.PLAYING:
            self.load_next(clip)
        else:
            self.stand_at(clip, None)

    def load_next(self, clip: Clip, point: ResumePoint | None = None) -> None:
        """Have a file wait for the next play, stop or end."""
        waiting = Transport(Mixer(()))
        waiting.cue(clip)
        if point:
            waiting.take_up(point)
        self._next_file = waiting
        self._events.append(Changed())

    def take_up(self, point: ResumePoint, now: int, *, paused: bool) -> None:
        """Stand at a place in the current clip, without sending its state."""
        if paused:
            self._transport.hold(now)
        self._transport.take_up(point)

    def start_at(self, position_ns: int) -> None:
        """Instead of at the top. The file may have been cut short since the place was chosen."""
        self._transport.stand_at(min(position_ns, self._transport.cued.end_ns), 0)

    def play(self, now: int, *, by_operator: bool = True) -> None:
        if self._next_file:
            self._change_over(now)
        transport = self._transport
        if self.phase not in LATE_PHASES and transport.state is not State.PLAYING:
            is_at_top = transport.unplayed_from(now) == transport.cued.start_ns
            has_begun = transport.state is State.PAUSED and not is_at_top
            own = self.cue.count_in if self.cue and not has_begun else 0
            chosen = self._click.count_in if self._click and by_operator else 0
            self._count_in_and_play(max(own, chosen), now)
        self._step(Step.PLAY)

    def play_on(self, now: int) -> None:
        """In time with a clock that has not stopped, so with no count-in."""
        self._transport.play(now)

    def count_in_ns(self) -> int:
        """How long the cue's own count-in takes, from where it stands."""
        transport, bars = self._transport, self.cue.count_in if self.cue else 0
        if not self._click:
            return 0
        beats = self._click.beats_before(transport.cued, transport.position(0), bars)
        return round(beats[0][0] / transport.playhead.rate) if beats else 0

    def pause(self, now: int) -> None:
        self._transport.pause(now)
        self._step(Step.PAUSE)

    def hold(self, now: int) -> None:
        self._transport.hold(now)

    def stop(self, now: int) -> None:
        self._transport.stop()
        self._step(Step.STOP)
        if self._next_file:
            self._next_file.stop()
            self._change_over(now)

    def fade(self, length_ns: int, now: int) -> None:
        if self._transport.state is State.STOPPED:
            self._step(Step.STOP)
        else:
            self._transport.fade_out(length_ns, now)

    def fade_aside(self, length_ns: int, now: int) -> Transport | None:
        """Return a transport on which what is playing goes on, until it has faded."""
        if not length_ns or self._transport.state is not State.PLAYING:
            return None
        return self._transport.fade_aside(length_ns, now)

    def seek(self, position: Position, now: int) -> None:
        self.seek_to(self._prepared().newest.timeline.ruler.time_of(position), now)

    def seek_by(self, distance: Distance, now: int) -> None:
        transport = self._prepared()
        clip, playing = transport.newest, transport.state is State.PLAYING
        goal = distance.end_from(transport.position(now), clip.timeline.ruler, is_moving=playing)
        self.seek_to(min(max(goal, min(clip.start_ns, transport.position(now))), clip.end_ns), now)

    def seek_to(self, position_ns: int, now: int) -> None:
        transport = self._prepared()
        transport.check_reachable(position_ns)
        bars = self._click.count_in if self._click and not self.is_led else 0
        counts_in = bars and transport.state is State.PLAYING
        if counts_in:
            transport.pause(now)
        elif self._click and transport is self._transport and transport.wait_ns(now):
            self._click.call_off_count()
        transport.seek(position_ns, now)
        if counts_in:
            self._count_in_and_play(bars, now)

    def jump(self, position: Position, now: int) -> None:
        transport = self._prepared()
        transport.seek_at_bar_line(transport.newest.timeline.ruler.time_of(position), now)

    def clip_to_seek_in(self) -> Clip:
        return self._prepared().newest

    def set_loop(self, start: Position, end: Position, now: int) -> None:
        transport = self._prepared()
        time_of = transport.cued.timeline.ruler.time_of
        transport.set_loop(Span(time_of(start), time_of(end)), now)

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
        chosen, point = tracks_called(track, transport.cued.timeline), transport.resume_point(0)
        before = point.soloed if solo else point.muted
        after = before | chosen if on else before - chosen
        transport.set_heard(*((point.muted, after) if solo else (after, point.soloed)))

    def _count_in_and_play(self, bars: int, now: int) -> None:
        transport, click = self._transport, self._click
        beats = click.beats_before(transport.cued, transport.position(now), bars) if click else []
        if click and beats:
            click.make_audible()
        transport.play(now, round(beats[0][0] / transport.playhead.rate) if beats else 0)
        if click:
            click.count(beats, transport.playhead.clock, transport.playhead.rate)

    def _step(self, step: Step) -> None:
        before, self.phase = self.phase, TRANSITIONS[self.phase].get(step, self.phase)
        if self.phase is not before:
            self._events.append(Changed())

    def _prepared(self) -> Transport:
        self._events.append(Changed())
        return self._next_file or self._transport

    def _in_use(self) -> list[tuple[Transport, ClipSpec]]:
        """After a reload, the cue may name other files than those that are playing."""
        transport, waiting = self._transport, self._next_file
        used = [(waiting, waiting.cued.spec)] if waiting else []
        if transport.clip:
            used.append((transport, self.cue.spec if self.cue else transport.clip.spec))
        return used

    def _next_in_line(self) -> Cue | None:
        return None if self.is_led else self.continues_into

    def _change_over(self, now: int) -> None:
        assert self._next_file
        point = self._next_file.resume_point(now)
        self.stand_at(self._next_file.cued, None)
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
            self.cue = self.continues_into
            self._cues.pass_over(self.cue)
        elif self._next_in_line() and not end.faded:
            self._step(Step.END_UNREADY)
        elif self._next_file:
            self._change_over(0)
        elif not (self.continues_into or end.faded):
            self._step(Step.END_ALONE)
