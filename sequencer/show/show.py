"""The layers together: starting cues on them, and the commands that act on all.

Its rules:

1. Call `advance` before a command and `settle` after it. Changes come out of `take_events`.
2. A command that needs a file raises NotLoaded before it changes anything.
3. Every cue is started by `start`, whoever asks: a GO, the cue before, a leader or a recovery.
4. A cue ends what is on its own layer, and nothing else. Stop, pause and panic act on all layers.
5. Only the main layer leads, follows and clicks.
6. A cue without a file has no run. It only waits and acts; see `acting.py`.
"""

from collections.abc import Iterator, Sequence

from msgspec.structs import asdict

from sequencer.model.errors import CommandError
from sequencer.model.position import Position
from sequencer.model.text import folded_name
from sequencer.playback.course import Course
from sequencer.playback.events import Changed, Ended, Event, FaderMoved, is_news
from sequencer.playback.mixer import Mixer
from sequencer.playback.sends import Sends
from sequencer.playback.transport import ALL_ROWS
from sequencer.show.acting import Acting, Wait
from sequencer.show.chains import led_to_by, named_in_do, starts_a_song
from sequencer.show.click import Click
from sequencer.show.clips import Clips, coming_cues
from sequencer.show.cue_matching import Successors
from sequencer.show.cues import MAIN_LAYER, Cue, CueList, Tuning, with_tuning
from sequencer.show.layer import Continuation, Layer
from sequencer.show.levels import Levels
from sequencer.show.phases import LATE_PHASES
from sequencer.show.run import Run
from sequencer.show.status import Status
from sequencer.sync.leaders import Leaders
from sequencer.timeline.clip import Clip, ClipSpec

_MOST_STARTS_AT_ONCE = 16  # cues of no length could continue into each other for ever


class Show:
    def __init__(self, mixer: Mixer, cues: CueList, clips: Clips) -> None:
        self.cues = cues
        self.last_go: tuple[int, Cue] | None = None
        self.kept_ready: list[Cue] = []  # by the schedule, which may start them at any moment
        self.levels = Levels()
        self.sends = Sends(mixer)  # each output's `on_stop` and `on_panic`
        # Triggers that a crash caught on their way out. They leave when the show is played on.
        self.owed: list[tuple[str, bytes]] = []
        self.is_just_loaded = False  # the main layer's file, since the last play or pause
        # A GO is to end a rehearsal speed, but its song still waits behind a cue without a file.
        self.owes_full_speed = False
        self._mixer, self._clips = mixer, clips
        self._events: list[Event] = []
        self.acting = Acting(mixer, cues, clips, self._events, self.sends, self.follow_on)
        self.click = Click(mixer, lambda: self.main.transport)
        self.main: Layer = Layer(MAIN_LAYER, mixer, cues, clips, self._events, self.click)
        self.main.transport.pulses.join([self.click])
        self.leaders = Leaders(lambda: self.main.transport, mixer)
        self._layers = {MAIN_LAYER: self.main}
        self._asked_for: Cue | None = None
        self._pace = 1.0
        self._senders: tuple[Acting | Run | Sends | Leaders, ...] = ()
        self._list_senders()

    # Readings

    def layer(self, name: str) -> Layer:
        key = folded_name(name)
        if key not in self._layers and key not in self.cues.layers:
            known = ", ".join(sorted(self.cues.layers))
            raise CommandError(f"there is no layer {name[:80]!r}; there are {known}")
        return self.open_layer(key)

    def open_layer(self, key: str) -> Layer:
        """Also one that the set list lacks, since a run outlives the last cue of its layer."""
        if key not in self._layers:
            layer = self._layers[key] = Layer(
                key, self._mixer, self.cues, self._clips, self._events
            )
            layer.transport.late_limit_ns = self.main.transport.late_limit_ns
            layer.transport.set_pace(self._pace, 0)
        return self._layers[key]

    def layers(self) -> list[Layer]:
        """The main one, and the others that are playing or paused."""
        return [each for each in self._layers.values() if each is self.main or not each.is_stopped]

    def runs(self) -> Iterator[tuple[Layer, Run]]:
        """Each layer's current one, the main layer's first; then those that are still fading."""
        yield from ((layer, layer.run) for layer in self._layers.values())
        yield from ((layer, run) for layer in self._layers.values() for run in layer.fading)

    @property
    def is_paused(self) -> bool:
        """Whether any layer or wait is paused."""
        return self.acting.is_paused or any(each.is_paused for each in self._layers.values())

    @property
    def has_news(self) -> bool:
        """Whether the events not yet taken tell of more than that playing went on."""
        return is_news(self._events)

    @property
    def is_at_rest(self) -> bool:
        """Nothing plays, fades, waits or is paused."""
        is_stopped = all(each.is_stopped and not each.fading for each in self._layers.values())
        return is_stopped and not self.acting.waits

    def is_running(self, cue: Cue) -> bool:
        """Whether it, or a cue that it leads to, is playing, paused or waiting."""
        layers = (each for each in self.layers() if not (each.is_stopped or each.run.strip.fade))
        running = [*(each.cue for each in layers), *(each.cue for each in self.acting.waits)]
        own = led_to_by(cue, self.cues)
        return any(each and each.number in own for each in running)

    def status(self, now: int) -> Status:
        standby = self.cues.standby
        return Status(
            **asdict(self.main.status(now)),
            others=tuple(each.status(now) for each in self.layers()[1:]),
            waits=self.acting.status(now),
            standby=standby,
            standby_ready=bool(
                standby and (self._clips.peek(standby.spec) or not standby.has_file)
            ),
            standby_start_ns=self.cues.standby_start_ns,
            click=self.click.on,
            count_in=self.click.count_in,
            stale_notes=self._mixer.stale_notes,
        )

    def unplayed_from(self, now: int) -> list[int]:
        """Where each of `layers` would resume. It is cheap enough to ask at every deadline."""
        if len(self._layers) == 1:
            return [self.main.run.transport.unplayed_from(now)]
        return [layer.transport.unplayed_from(now) for layer in self.layers()]

    def courses(self) -> list[Course | None]:
        """For each of `runs`. None for one that is not playing."""
        return [run.transport.course() for _, run in self.runs()]

    def reached(self) -> int:
        """The position of the last instant played."""
        return self.main.transport.reached

    def wanted_clips(self) -> list[ClipSpec]:
        """Those to keep loaded and up to date, most urgent first."""
        layers = self.layers()
        heads = [*(layer.continues_into for layer in layers), self.cues.standby]
        if self.main.is_led:
            heads.append(self.cues.main_cue_from(self.cues.standby))
        heads += (each.cue for each in self.acting.waits)
        for layer in layers:
            heads += named_in_do(layer.cue, self.cues) if layer.cue else ()
        hotkeys = coming_cues(map(self.cues.get, self.cues.hotkeys), self.cues, self._clips)
        heads += self.kept_ready
        cues = [self._asked_for, *coming_cues(heads, self.cues, self._clips)]
        in_use = [spec for layer in layers for spec in layer.specs_in_use()]
        return [cue.spec for cue in cues if cue] + in_use + [cue.spec for cue in hotkeys]

    def clips_at_main_speed(self, *, go_resets_rate: bool) -> set[ClipSpec]:
        """Those of `wanted_clips` that would start at the speed which the main layer has now."""
        cues = self.cues
        heads = [*(each.cue for each in self.acting.waits), *self.kept_ready]
        for layer in self.layers():
            heads += filter(None, [layer.continues_into])
            heads += named_in_do(layer.cue, cues) if layer.cue else ()
        for cue in filter(None, (cues.standby, *map(cues.get, cues.hotkeys))):
            is_song = cue.layer == MAIN_LAYER if cue.has_file else starts_a_song(cue, cues)
            if not (go_resets_rate and is_song):
                heads.append(cue)
        coming = () if self.owes_full_speed else coming_cues(heads, cues, self._clips)
        return {*self.main.specs_in_use(), *(cue.spec for cue in coming if cue.layer == MAIN_LAYER)}

    # Time passing

    def next_deadline(self) -> int | None:
        soonest = None
        for sender in self._senders:
            due = sender.next_deadline()
            if due is not None and (soonest is None or due < soonest):
                soonest = due
        return soonest

    def advance(self, now: int, most_rows: int = ALL_ROWS) -> None:
        for _ in range(_MOST_STARTS_AT_ONCE):
            has_events = False
            for sender in self._senders:
                if type(sender) is Run:
                    sender.advance(now, most_rows)
                    has_events = has_events or bool(sender.transport.events)
                else:
                    sender.advance(now)
            if self.acting.waits and self.acting.first_due(now):
                has_events = True
            if not (has_events and self.settle(now)):
                return

    def settle(self, now: int) -> bool:
        """Draw the consequences of clips that have ended or been loaded. True if a cue started."""
        told = len(self._events)
        has_started = bool(self.acting.waits) and self.acting.settle(now)
        for layer in list(self._layers.values()):
            if continuation := layer.settle(now):
                self.continue_into(layer, continuation, starts_paused=layer.is_paused)
                has_started = True
        self._list_senders()
        if self.owed and not self.is_paused:
            self.owed.clear()  # what they belonged to has been stopped or replaced
        if not self.acting.waits:
            self.owes_full_speed = False  # its song has been called off
        standby = self.cues.standby
        self.leaders.take_tempo(self._clips.peek(standby.spec) if standby else None, now)
        has_faded = any(isinstance(each, Ended) and each.faded for each in self._events[told:])
        if has_faded and all(each.is_stopped for each in self._layers.values()):
            self.tell_outputs(now, panic=False)
        return has_started

    def take_events(self) -> Sequence[Event]:
        if not self._events:
            return ()
        events = self._events.copy()
        self._events.clear()
        return events

    def note_change(self) -> None:
        """Have the listeners told of a change that no layer knows of."""
        self._events.append(Changed())

    def note_fader_move(self) -> None:
        self._events.append(FaderMoved())

    # Starting cues

    def start(self, cue: Cue, clip: Clip, now: int, layer: Layer | None = None) -> Layer:
        """Give a cue a new run, which stands at its start until it is played.

        What it replaces is cut off, or fades if the cue says so. Only a recovery names the layer.
        """
        layer, self._asked_for = layer or self.layer(cue.layer), None
        self.sends.finish()
        late = layer.continues_into if layer.phase in LATE_PHASES else None
        if late and late.layer != layer.name and late.number != cue.number:  # it is still loading
            self.acting.add(Wait(late, now, now if layer.is_paused else None, is_for_file=True))
        self.acting.forget_loading(layer.name)
        layer.replace_run(clip, cue, now)
        if layer is self.main:
            self.is_just_loaded = False
        self._list_senders()
        return layer

    def go(self, cue: Cue, now: int, arrived: int, *, resets_rate: bool = False) -> None:
        """With `resets_rate`, the song that it starts is at full speed."""
        if cue.damage:
            raise CommandError(f"cue {cue.number} has been left out: {cue.damage}")
        if cue.has_file:
            self._go_with_file(cue, now, resets_rate=resets_rate)
        else:
            self.acting.add(Wait(cue, now + cue.spec.excerpt.pre_wait_ns))
            if resets_rate and self.main.transport.speed != 1 and starts_a_song(cue, self.cues):
                self.owes_full_speed = True
        self.cues.move_on_from(cue)
        if not cue.hotkey:  # a hotkey does not count for the guard against a double GO
            self.last_go = arrived, cue

    def _go_with_file(self, cue: Cue, now: int, *, resets_rate: bool) -> None:
        clip = self._clips.get(cue.spec)
        start = self.cues.standby_start_ns if cue is self.cues.standby else None
        layer = self.start(cue, clip, now)
        layer.drop_next_file()
        if resets_rate and layer is self.main:
            self.set_rate(1, now)
        if start is not None:  # the file may have been cut short since the place was chosen
            layer.transport.stand_at(min(start, clip.end_ns), 0)
        layer.play(now)
        if layer is self.main:
            self.owed.clear()

    def follow_on(self, cue: Cue, clock: int) -> None:
        """Start a cue for one that acts: by its `do`, or because it continues."""
        if cue.damage or (cue.ignores_retrigger and self.is_running(cue)):
            return
        clip = self._clips.peek(cue.spec)
        if cue.has_file and (clip is None or self.acting.was_missed(clock)):
            self.acting.add(Wait(cue, clock, is_for_file=True))
            self.cues.pass_over(cue)
        else:
            self.start_by_itself(Continuation(cue, clip, clock), starts_paused=False)

    def continue_into(
        self, ended: Layer, continuation: Continuation, *, starts_paused: bool
    ) -> Layer | None:
        """Return the layer that it starts on, if it does."""
        ended.stop_waiting()
        return self.start_by_itself(continuation, starts_paused=starts_paused)

    def start_by_itself(self, continuation: Continuation, *, starts_paused: bool) -> Layer | None:
        cue, clip, clock = continuation
        if clip is None:
            self.acting.add(Wait(cue, clock + cue.spec.excerpt.pre_wait_ns))
            self.cues.pass_over(cue)
            return None
        if cue.layer == MAIN_LAYER and self.main.is_led:  # the leader chooses there
            return None
        layer = self.start(cue, clip, clock)
        self.cues.pass_over(cue)
        if self.owes_full_speed and layer is self.main:
            self.set_rate(1, clock)
        if starts_paused:
            layer.transport.hold(clock)
        else:
            layer.play(clock, by_operator=False)
        layer.settle(clock)
        return layer

    def load(self, spec: ClipSpec, now: int) -> Clip:
        self.main.load(clip := self._clips.get(spec), now)
        self.is_just_loaded = True
        return clip

    def set_rate(self, rate: float, now: int) -> None:
        """Of the main layer. One that is given after a GO holds for that GO's song."""
        self.main.transport.set_rate(rate, now)
        self.owes_full_speed = False

    # The set list

    def set_standby(self, cue: Cue | None, start_ns: int | None = None) -> None:
        self.cues.choose(cue, start_ns)
        self.note_change()

    def seek_standby(self, position: Position) -> None:
        """Have the next GO start there."""
        cue = self.cues.on_standby().with_file()
        clip = self._clips.get(cue.spec)
        start = clip.timeline.ruler.time_of(position)
        clip.check_inside(start)
        self.set_standby(cue, start)

    def retune_standby(self, tuning: Tuning) -> None:
        """As if the set list had been edited: if that cue is playing, it goes on as it was."""
        old = self.cues.on_standby().with_file()
        self._clips.get(with_tuning(old, tuning).spec)  # what cannot be loaded is refused
        new = self.cues.retune(old, tuning)
        for _, run in self.runs():
            run.cue = new if run.cue is old else run.cue
        if self.last_go and self.last_go[1] is old:
            self.last_go = self.last_go[0], new
        self.note_change()

    def ask_for(self, cue: Cue) -> None:
        """Have a cue loaded that is not next in the list."""
        if cue is not self._asked_for:
            self._asked_for = cue
            self.note_change()

    def change_cues(self, cues: CueList, successors: Successors) -> None:
        """Change to another set list, which has taken the old one's place."""
        self.cues, self._asked_for = cues, None
        for layer, run in self.runs():
            if not (run.cue and run.cue.act):  # a `send` that has been added waits for a start
                run.has_acted = True
            successor = successors.of(run.cue, is_playing=True)
            run.removed_cue = None if successor else run.audio_cue
            layer.cues, run.cue = cues, successor
        self.acting.change_cues(cues, successors)
        if self.last_go:
            self.last_go = self.last_go[0], successors.of(self.last_go[1]) or self.last_go[1]
        self.note_change()

    # Commands for every layer

    def play(self, now: int) -> None:
        """What is paused goes on. The main layer starts if nothing is, or if it was just loaded."""
        is_paused = self.is_paused
        if not is_paused and self.main.is_empty and self.cues.standby:
            # Not while anything runs, or a second press would be a second GO.
            if len(self.layers()) == 1 and not self.acting.waits:
                self.go(self.cues.standby, now, arrived=now)
            return
        self.sends.finish()
        starts_main = self.is_just_loaded or not is_paused
        self.is_just_loaded = False
        self.resume(now)
        if starts_main:
            self.main.play(now)

    def resume(self, now: int, layers: Sequence[Layer] | None = None) -> None:
        """Play, but only what is paused: of these layers, or else of all."""
        paused = [each for each in (self.layers() if layers is None else layers) if each.is_paused]
        while self.owed and (paused or self.acting.is_paused):
            self.sends.play_now(*self.owed.pop(0))
        for layer in paused:
            layer.play(now)
        if layers is None:
            self.acting.resume(now)

    def pause(self, now: int) -> None:
        self.is_just_loaded = False
        for layer in self._layers.values():
            layer.pause(now)
        self.acting.pause(now)

    def fade_all(self, length_ns: int, now: int) -> None:
        for layer in self._layers.values():
            layer.fade(length_ns, now)
            self.acting.forget_loading(layer.name)

    def stop(self, now: int, *, panic: bool = False, again: bool = False) -> None:
        """A panic silences even what tsq did not start.

        With `again`, the outputs are not sent `on_stop` if everything is stopped already.
        """
        was_stopped = all(each.is_stopped for each in self._layers.values())
        self.acting.call_off()
        self.acting.sends.finish()
        for _, run in self.runs():
            self._mixer.finish_fade(run.strip)
        self._mixer.end_all()
        for _, run in self.runs():
            run.stop(now)
        if panic:
            self._mixer.hush()
        for layer in self._layers.values():
            layer.stop(now)
        if not (again and was_stopped):
            self.tell_outputs(now, panic=panic)

    def tell_outputs(self, now: int, *, panic: bool) -> None:
        """Send each its `on_stop` or `on_panic`."""
        self.sends.finish()
        for each in self._mixer.destinations:
            self.sends.put(each.name, (panic and each.on_panic) or each.on_stop, now)

    def shut_down(self, now: int, *, panic: bool) -> None:
        self.leaders.stop()  # or the rewind would take a spare back to the top
        self.stop(now, panic=panic, again=not panic)
        self.sends.advance(2**63)
        self._mixer.put_volumes_back()

    def clear(self, now: int) -> None:
        """Hold no file, wait, look or moved fader. For a spare, whose outputs are shut."""
        self.stop(now, again=True)
        self.sends.clear()
        for layer in self._layers.values():
            layer.clear()
            layer.transport.set_pace(self._pace, now)
        self.levels.reset()
        self._mixer.clear()
        self._list_senders()

    def set_pace(self, pace: float, now: int, *, is_following: bool) -> None:
        """While following, the main layer's rate is the follower's alone."""
        self._pace = pace
        for _, run in self.runs():
            if not (is_following and run is self.main.run):
                run.transport.set_pace(pace, now)

    def set_late_limit(self, limit_ns: int) -> None:
        for _, run in self.runs():
            run.transport.late_limit_ns = limit_ns

    def resend(self, target: int, now: int) -> None:
        """Put right an output that has missed messages."""
        self._mixer.resend(target)
        self.main.transport.pulses.resend(target, self.main.transport.position(now))

    def _list_senders(self) -> None:
        """What is fading out goes first, so that the run which replaced it has the last word."""
        layers = self._layers.values()
        runs = [*(run for each in layers for run in each.fading), *(each.run for each in layers)]
        self.acting.watch(each.run for each in layers)
        acting = () if self.acting.is_idle else (self.acting,)
        self._senders = (*acting, *runs, self.click.sends, self.sends, self.leaders)
