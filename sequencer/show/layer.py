"""One layer of the show: its current run, those that are still fading, and what follows.

Its rules:

1. A file that is loaded while another plays waits on a silent transport of its own. Seeks and
   loops prepare it there, and leave what is playing alone.
2. A cue that is being faded continues into nothing.
3. When a cue that continues has ended, `settle` returns the next, and the show starts it.
"""

from typing import NamedTuple

from sequencer.model.distance import Distance
from sequencer.model.position import Position
from sequencer.playback.events import Changed, Ended, Event, Started
from sequencer.playback.looping import ResumePoint
from sequencer.playback.mixer import Mixer
from sequencer.playback.transport import State, Transport
from sequencer.show.click import Click
from sequencer.show.clips import Clips
from sequencer.show.cues import MAIN_LAYER, Cue, CueList
from sequencer.show.phases import LATE_PHASES, TRANSITIONS, Phase, Step
from sequencer.show.run import Run
from sequencer.show.status import LayerStatus
from sequencer.timeline.clip import SHORTEST_LOOP_NS, Clip, ClipSpec, Span, tracks_called

MOST_FADING = 8  # runs on one layer, besides the current one
_MOST_EMPTY_FILES = 8


class Continuation(NamedTuple):
    cue: Cue
    clip: Clip | None  # None for a cue without a file
    clock: int  # when it is to start


class Layer:
    """Changes are added to `events`, which is the show's. Only the main layer has a `click`."""

    def __init__(
        self,
        name: str,
        mixer: Mixer,
        cues: CueList,
        clips: Clips,
        events: list[Event],
        click: Click | None = None,
    ) -> None:
        self.name = name
        self.run = Run(mixer, Transport(mixer, is_main=name == MAIN_LAYER))  # with no file yet
        self.fading: list[Run] = []  # those that it has replaced, oldest first
        self.phase = Phase.CURRENT
        self.is_led = False  # a leader's position decides what plays here
        self.cues = cues
        self._mixer, self._clips, self._events, self._click = mixer, clips, events, click
        self._next_file: Transport | None = None

    # Readings

    @property
    def transport(self) -> Transport:
        return self.run.transport

    @property
    def cue(self) -> Cue | None:
        return self.run.cue

    @property
    def is_paused(self) -> bool:
        return self.transport.state is State.PAUSED or self.phase is Phase.LATE_PAUSED

    @property
    def is_stopped(self) -> bool:
        return self.transport.state is State.STOPPED and self.phase not in LATE_PHASES

    @property
    def is_empty(self) -> bool:
        return self.transport.clip is None

    @property
    def continues_into(self) -> Cue | None:
        return self.cues.continuation_of(self.cue)

    @property
    def next_clip(self) -> Clip | None:
        """The one that has been loaded while another plays."""
        return self._next_file.clip if self._next_file else None

    def status(self, now: int) -> LayerStatus:
        transport, waiting = self.transport, self._next_file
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
            fade_ns=self.run.fade_left(now),
            cue=self.cue,
            audio_cue=self.run.audio_cue,
            has_acted=self.run.has_acted,
            next_file=self.next_clip,
            next_resume=waiting.resume_point(now) if waiting else ResumePoint(),
        )

    def started(self) -> Started:
        """The event that tells of the current run."""
        cue, clip = self.cue, self.transport.loaded
        what = cue.title if cue else clip.name
        what += "" if self.name == MAIN_LAYER else f" on layer {self.name}"
        return Started(what, cue.number if cue else None, cue.name if cue else clip.name, self.name)

    def specs_in_use(self) -> list[ClipSpec]:
        return [spec for _, spec in self._in_use()]

    def clip_to_seek_in(self) -> Clip:
        return self._prepared().newest

    def count_in_ns(self) -> int:
        """How long the cue's own count-in takes, from where it stands."""
        transport, bars = self.transport, self.cue.count_in if self.cue else 0
        if not self._click:
            return 0
        beats = self._click.beats_before(transport.loaded, transport.position(0), bars)
        return round(beats[0][0] / transport.playhead.rate) if beats else 0

    # From one run to the next

    def replace_run(self, clip: Clip, cue: Cue | None, now: int) -> None:
        """The new run stands at its start. For a cue, call `Show.start` and not this."""
        self._take_events()
        old, mixer = self.run, self._mixer
        self.run = Run(mixer, old.transport.successor(), cue)
        old.make_way(cue.fade_ns if cue else 0, now)
        if old.strip.fade:
            self.fading.append(old)
            for oldest in self.fading[:-MOST_FADING]:
                oldest.stop(now)
        else:
            if old.has_played(clip.spec):
                # A file's top looks as it did, but a `send` fades on from what is showing.
                mixer.hand_over_look(old.strip, self.run.strip, only_effects=bool(clip.spec.sends))
            mixer.remove_strip(old.strip)
        self.transport.load(clip)
        self._step(Step.NEW_RUN)

    def load(self, clip: Clip, now: int) -> None:
        if self.transport.state is State.PLAYING:
            self.load_next(clip)
        else:
            self._next_file = None
            self.replace_run(clip, None, now)

    def load_next(self, clip: Clip, point: ResumePoint | None = None) -> None:
        """Have a file wait for the next play, stop or end."""
        waiting = Transport(Mixer(()))
        waiting.load(clip)
        if point:
            waiting.return_to(point)
        self._next_file = waiting
        self._events.append(Changed())

    def clear(self) -> None:
        """Hold no file. Call it when the layer has been stopped."""
        self._take_events()
        old = self.transport
        new = Transport(self._mixer, is_main=old.strip.is_main)
        new.pulses, new.late_limit_ns = old.pulses, old.late_limit_ns
        self._mixer.remove_strip(old.strip)
        self.run, self.phase = Run(self._mixer, new), Phase.CURRENT

    def drop_next_file(self) -> None:
        self._next_file = None

    def settle(self, now: int) -> Continuation | None:
        """Draw the consequences of ends and loads."""
        ended_at = self._take_events()
        for transport, spec in self._in_use():
            if (clip := self._clips.peek(spec)) and clip is not transport.newest:
                transport.update(clip, now)
        self._take_events()
        cue = self._next_in_line()
        clip = self._clips.peek(cue.spec) if cue else None
        is_gapless = cue and cue.layer == self.name and not cue.count_in
        self.transport.lined_up = clip if is_gapless else None
        if self.phase not in LATE_PHASES:
            return None
        if cue and (clip or not cue.has_file):
            return Continuation(cue, clip, now if ended_at is None else ended_at)
        if cue is None or self._clips.has_failed(cue.spec):
            self._step(Step.GIVE_UP)
        return None

    def stop_waiting(self) -> None:
        """The cue that `settle` returned is being started, perhaps on another layer."""
        self._step(Step.NEW_RUN)

    def return_to_phase(self, phase: Phase, *, has_ended: bool) -> None:
        """After a crash. A start that was overdue is held, as everything is."""
        self.phase = Phase.LATE_PAUSED if phase in LATE_PHASES else phase
        self.transport.has_ended = has_ended

    # Commands

    def play(self, now: int, *, by_operator: bool = True) -> None:
        if self._next_file and by_operator:
            self._change_to_next_file(now)
        transport = self.transport
        if self.phase not in LATE_PHASES and transport.state is not State.PLAYING:
            is_at_top = transport.unplayed_from(now) == transport.loaded.start_ns
            has_begun = transport.state is State.PAUSED and not is_at_top
            own = self.cue.count_in if self.cue and not has_begun else 0
            chosen = self._click.count_in if self._click and by_operator else 0
            self._count_in_and_play(max(own, chosen), now)
        self._step(Step.PLAY)

    def pause(self, now: int) -> None:
        for run in self.fading:
            run.stop_music()
        self.transport.pause(now)
        self._step(Step.PAUSE)

    def stop(self, now: int) -> None:
        for run in (*self.fading, self.run):
            run.stop(now)
        self._step(Step.STOP)
        if self._next_file:
            self._next_file.stop()
            self._change_to_next_file(now)

    def fade(self, length_ns: int, now: int) -> None:
        """What the current run has replaced does not outlast it."""
        for run in self.fading:
            if (run.fade_left(now) or 0) > length_ns:
                run.fade_out(length_ns, now)
        self.run.fade_out(length_ns, now)
        self._step(Step.STOP)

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
        elif self._click and transport is self.transport and transport.wait_ns(now):
            self._click.call_off_count()
        transport.seek(position_ns, now)
        if counts_in:
            self._count_in_and_play(bars, now)

    def jump(self, position: Position, now: int) -> None:
        transport = self._prepared()
        transport.seek_at_bar_line(transport.newest.timeline.ruler.time_of(position), now)

    def set_loop(self, start: Position, end: Position, now: int) -> None:
        transport = self._prepared()
        time_of = transport.loaded.timeline.ruler.time_of
        transport.set_loop(Span(time_of(start), time_of(end)), now)

    def clear_loop(self, now: int) -> None:
        """A loop that is playing goes before that of a waiting file: the operator wants out."""
        (self.transport if self.transport.loop else self._prepared()).clear_loop(now)

    def switch_track(self, track: str, on: bool, *, solo: bool, of_next_file: bool) -> None:
        """Mute or solo a track, by number or name."""
        transport = self._prepared() if of_next_file else self.transport
        chosen, strip = tracks_called(track, transport.loaded.timeline), transport.strip
        before = strip.soloed if solo else strip.muted
        after = before | chosen if on else before - chosen
        transport.set_heard(*((strip.muted, after) if solo else (after, strip.soloed)))

    def _count_in_and_play(self, bars: int, now: int) -> None:
        transport, click = self.transport, self._click
        beats = click.beats_before(transport.loaded, transport.position(now), bars) if click else []
        if beats:
            self._mixer.put_volumes_back()  # the file's own come only after the count-in
        transport.play(now, round(beats[0][0] / transport.playhead.rate) if beats else 0)
        if click:
            click.count(beats, transport.playhead.clock, transport.playhead.rate)

    def _step(self, step: Step) -> None:
        before, self.phase = self.phase, TRANSITIONS[self.phase].get(step, self.phase)
        if self.phase is not before:
            self._events.append(Changed())

    def _prepared(self) -> Transport:
        """The transport that a seek or a loop is meant for."""
        self._events.append(Changed())
        return self._next_file or self.transport

    def _in_use(self) -> list[tuple[Transport, ClipSpec]]:
        """After a reload, the cue may name other files than those that are playing."""
        transport, waiting = self.transport, self._next_file
        used = [(waiting, waiting.loaded.spec)] if waiting else []
        if transport.clip:
            used.append((transport, self.cue.spec if self.cue else transport.clip.spec))
        return used

    def _next_in_line(self) -> Cue | None:
        cue = self.continues_into
        if cue and cue.is_later_file and self._goes_round_in_no_time(cue):
            return None
        return None if cue and self.is_led and cue.layer == self.name else cue

    def _goes_round_in_no_time(self, cue: Cue) -> bool:
        """Whether it is of a playlist that loops, in which no file that is coming has a length."""
        if not (cue.playlist and cue.playlist.repeats):
            return False
        for _ in range(_MOST_EMPTY_FILES):
            clip = self._clips.peek(cue.spec)
            if not clip or clip.end_ns - clip.start_ns >= SHORTEST_LOOP_NS:
                return False
            cue = cue.next_file() or cue
        return True

    def _change_to_next_file(self, now: int) -> None:
        waiting, self._next_file = self._next_file, None
        assert waiting
        self.replace_run(waiting.loaded, None, now)
        self.transport.return_to(waiting.resume_point(now))

    def _take_events(self) -> int | None:
        """Return when the current run's clip ended, if it has just done so."""
        ended_at = None
        for run in self.fading.copy():
            if run.transport.events:
                run.transport.events.clear()
                self._events.append(Changed())
            if not run.strip.fade:
                self.fading.remove(run)
                self._mixer.remove_strip(run.strip)
        while events := self.transport.events.copy():
            self.transport.events.clear()
            for event in events:
                self._events.append(self.started() if isinstance(event, Started) else event)
                if isinstance(event, Ended):
                    ended_at = event.clock
                    self._after_end(event)
        return ended_at

    def _after_end(self, end: Ended) -> None:
        if self._next_in_line() and not end.faded:
            self._step(Step.END_AND_CONTINUE)
        elif self._next_file:
            self._change_to_next_file(end.clock)
        elif not (self.continues_into or end.faded):
            self._step(Step.END_ALONE)
