"""GO, standby and what acts on every layer.

Its rules:

1. Call `advance` before a command and `settle` after it. Changes come out of `take_events`.
2. A command that needs a file raises NotLoaded before it changes anything.
3. A cue ends what is on its own layer, and nothing else. Stop, pause and panic act on all layers.
4. Only the main layer leads, follows and clicks.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import asdict

from sequencer.model.errors import CommandError
from sequencer.model.position import Position
from sequencer.playback.course import Course
from sequencer.playback.events import Changed, Ended, Event
from sequencer.playback.mixer import Mixer
from sequencer.playback.sends import Sends
from sequencer.playback.transport import (
    ALL_ROWS,
    DEFAULT_LATE_LIMIT_NS,
    ResumePoint,
    State,
    Transport,
)
from sequencer.show.click import Click, ClickSettings
from sequencer.show.clips import Clips, coming_cues
from sequencer.show.cues import MAIN_LAYER, Cue, CueList
from sequencer.show.layer import ShowLayer
from sequencer.show.status import Status
from sequencer.sync.follower import Chooser, Follower
from sequencer.sync.leaders import Leaders
from sequencer.sync.link import LinkFollower, Session
from sequencer.sync.mtc import TimeMark
from sequencer.timeline.clip import Clip, ClipSpec, folded_name
from sequencer.timeline.routing import Medium

_MOST_FADING_ASIDE = 8


class Show:
    def __init__(self, mixer: Mixer, cues: CueList, clips: Clips) -> None:
        self.cues = cues
        self.last_go: tuple[int, Cue] | None = None
        self._mixer, self._clips = mixer, clips
        self._events: list[Event] = []
        self._transport = Transport(mixer)
        self._click_sends, self._halt_sends = Sends(mixer), Sends(mixer)
        self._click = Click(self._click_sends, mixer.outbox)
        self._transport.add_pulses([self._click])
        self.main = ShowLayer(MAIN_LAYER, self._transport, cues, clips, self._events, self._click)
        self._layers = {MAIN_LAYER: self.main}
        self._transports = [self._transport]  # one for each layer
        self._fading_aside: dict[Transport, ShowLayer] = {}  # each with the layer that it left
        self._standby_start: tuple[str, int] | None = None
        self._asked_for: Cue | None = None
        self._is_just_loaded = False
        self._leaders = Leaders(self._transport, mixer.outbox)
        self._late_limit_ns = DEFAULT_LATE_LIMIT_NS
        self._pace = 1.0

    @property
    def is_led(self) -> bool:
        """Whether a leader's position decides what plays."""
        return self.main.is_led

    def layer(self, name: str) -> ShowLayer:
        key = folded_name(name)
        if key not in self._layers:
            if key not in self.cues.layers:
                known = ", ".join(sorted(self.cues.layers))
                raise CommandError(f"there is no layer {name[:80]!r}; there are {known}")
            self._transports.append(transport := Transport(self._mixer))
            transport.set_late_limit(self._late_limit_ns)
            transport.set_pace(self._pace, 0)
            self._layers[key] = ShowLayer(key, transport, self.cues, self._clips, self._events)
        return self._layers[key]

    def layers(self) -> list[ShowLayer]:
        """The main one, and the others that are playing or paused."""
        return [each for each in self._layers.values() if each is self.main or not each.is_stopped]

    def status(self, now: int) -> Status:
        standby = self.cues.standby
        return Status(
            **asdict(self.main.status(now)),
            others=tuple(each.status(now) for each in self.layers()[1:]),
            standby=standby,
            standby_ready=bool(standby and self._clips.peek(standby.spec)),
            standby_start_ns=self._start_of(standby),
            click=self._click.on,
            count_in=self._click.count_in,
            stale_notes=self._mixer.stale_notes,
        )

    def unplayed_from(self, now: int) -> list[int]:
        """For each of `layers`. As in the status, but cheap enough to ask at every deadline."""
        if len(self._transports) == 1:
            return [self._transport.unplayed_from(now)]
        both = zip(self._layers.values(), self._transports, strict=True)
        return [
            transport.unplayed_from(now)
            for layer, transport in both
            if layer is self.main or not layer.is_stopped
        ]

    def courses(self) -> list[Course | None]:
        """For each transport, the main layer's first. None for one that is not playing."""
        return [each.course() for each in (*self._transports, *self._fading_aside)]

    def clicks(self) -> tuple[bool, Sequence[tuple[int, bool]]]:
        """Whether the click is on, and the clock and accent of each beat of the count-in."""
        return self._click.on, self._click.counted

    def reached(self) -> int:
        """The position of the last instant played."""
        return self._transport.reached

    def wanted_clips(self) -> list[ClipSpec]:
        """Those to keep loaded and up to date, most urgent first."""
        layers = self.layers()
        heads = [*(layer.continues_into for layer in layers), self.cues.standby]
        cues = [self._asked_for, *coming_cues(heads, self.cues, self._clips)]
        in_use = [spec for layer in layers for spec in layer.specs_in_use()]
        return [cue.spec for cue in cues if cue] + in_use

    def next_deadline(self) -> int | None:
        soonest = None
        for player in self._players():
            due = player.next_deadline()
            if due is not None and (soonest is None or due < soonest):
                soonest = due
        return soonest

    def advance(self, now: int, most_rows: int = ALL_ROWS) -> None:
        for player in self._players():
            player.advance(now, most_rows)
        for transport in self._transports:
            if transport.events or self._fading_aside:
                self.settle(now)
                return

    def settle(self, now: int) -> None:
        """Draw the consequences of clips that have ended, or have been loaded."""
        told = len(self._events)
        for layer in list(self._layers.values()):
            cue = layer.settle(now)
            if cue and cue.layer == MAIN_LAYER and self.is_led:  # the leader chooses there
                layer.stop(now)
            elif cue and (clip := self._clips.peek(cue.spec)):
                is_paused = layer.is_paused
                layer.hand_over()
                next_layer = self._stand_at(clip, cue, now)
                self.cues.pass_over(cue)
                if is_paused:
                    next_layer.hold(now)
                else:
                    next_layer.play(now, by_operator=False)
                next_layer.settle(now)
        for transport in [each for each in self._fading_aside if each.state is State.STOPPED]:
            del self._fading_aside[transport]
            transport.close()
        standby = self.cues.standby
        self._leaders.take_tempo(self._clips.peek(standby.spec) if standby else None, now)
        has_faded = any(isinstance(each, Ended) and each.faded for each in self._events[told:])
        if has_faded and all(each.is_stopped for each in self._layers.values()):
            self._tell_outputs(now, panic=False)

    def take_events(self) -> Sequence[Event]:
        if not self._events:
            return ()
        events = self._events.copy()
        self._events.clear()
        return events

    def note_change(self) -> None:
        """Have the listeners told, of something that the show itself does not hold."""
        self._events.append(Changed())

    def load(self, spec: ClipSpec) -> Clip:
        self.main.load(clip := self._clips.get(spec))
        self._is_just_loaded = True
        return clip

    def go(self, cue: Cue, now: int, arrived: int) -> None:
        clip, start = self._clips.get(cue.spec), self._start_of(cue)
        layer = self._stand_at(clip, cue, now)
        standby = self.cues.standby_after_go(cue)
        self.set_standby(standby, self._start_of(standby) if standby is not cue else None)
        if start is not None:
            layer.start_at(start)
        layer.play(now)
        self.last_go = arrived, cue

    def stand_at_cue(self, cue: Cue, layer: ShowLayer | None = None) -> Clip:
        """On the main layer, unless another is given."""
        (layer or self.main).stand_at(clip := self._clips.get(cue.spec), cue)
        self._asked_for = None
        self.set_standby(self.cues.after(cue))
        return clip

    def set_standby(self, cue: Cue | None, start_ns: int | None = None) -> None:
        self.cues.standby = cue
        self._standby_start = (cue.number, start_ns) if cue and start_ns is not None else None
        self.note_change()

    def seek_standby(self, position: Position) -> None:
        """Have the next GO start there."""
        cue = self.cues.on_standby()
        clip = self._clips.get(cue.spec)
        start = clip.timeline.ruler.time_of(position)
        clip.check_inside(start)
        self.set_standby(cue, start)

    def ask_for(self, cue: Cue) -> None:
        """Have a cue loaded that is not next in the list."""
        if cue is not self._asked_for:
            self._asked_for = cue
            self.note_change()

    def change_cues(self, cues: CueList) -> None:
        """Change to another set list, which has taken the old one's place."""
        self.cues, self._asked_for = cues, None
        for layer in self._layers.values():
            layer.change_cues(cues)
        self.note_change()

    def play(self, now: int) -> None:
        """What is paused goes on. The main layer starts if nothing is, or if it was just loaded."""
        paused = [each for each in self._layers.values() if each.is_paused]
        if not paused and self.main.is_empty and self.cues.standby:
            if len(self.layers()) == 1:  # or a second press would be a second GO
                self.go(self.cues.standby, now, arrived=now)
            return
        self._halt_sends.finish()
        also_main = not paused or (self._is_just_loaded and self.main not in paused)
        self._is_just_loaded = False
        for layer in (*paused, *[self.main] * also_main):
            layer.play(now)

    def resume(self, now: int) -> None:
        """Play, but only what is paused."""
        for layer in [each for each in self._layers.values() if each.is_paused]:
            layer.play(now)

    def pause(self, now: int) -> None:
        self._is_just_loaded = False
        for transport in self._fading_aside:
            transport.stop()
        for layer in self._layers.values():
            layer.pause(now)

    def stop(self, now: int, *, panic: bool = False, again: bool = False) -> None:
        """A panic silences even what tsq did not start. `again`: it repeats one that has acted."""
        was_stopped = all(each.is_stopped for each in self._layers.values())
        self._mixer.end_all()
        for transport in (*self._transports, *self._fading_aside):
            transport.stop()
        if panic:
            self._mixer.hush()
        for layer in self._layers.values():
            layer.stop(now)
        if not (again and was_stopped):
            self._tell_outputs(now, panic=panic)

    def stop_layer(self, layer: ShowLayer, now: int) -> None:
        for transport in self._fading_from(layer):
            transport.stop()
        layer.stop(now)

    def fade_layer(self, layer: ShowLayer, length_ns: int, now: int) -> None:
        """What it has replaced does not outlast it."""
        for transport in self._fading_from(layer):
            if (transport.fade_left(now) or 0) > length_ns:
                transport.fade_out(length_ns, now, is_replaced=True)
        layer.fade(length_ns, now)

    def faded_volumes(self) -> list[tuple[str, bytes]]:
        return self._mixer.faded_volumes()

    def put_volumes_back(self, volumes: Iterable[tuple[str, bytes]], now: int) -> None:
        """Those that an earlier daemon left faded."""
        names = {each.name for each in self._mixer.destinations if each.medium is Medium.MIDI}
        for name, message in volumes:
            if name in names:
                self._halt_sends.put(name, ((0, message),), now)

    def shut_down(self, now: int, *, panic: bool) -> None:
        self.stop_leading()  # or the rewind would take a spare back to the top
        self.stop(now, panic=panic, again=not panic)
        self._halt_sends.advance(2**63)
        self._mixer.undo_fades()

    def take_up(self, point: ResumePoint, now: int, *, paused: bool) -> None:
        self.main.take_up(point, now, paused=paused)

    def locate(self, mark: TimeMark, label: str, now: int) -> None:
        """Seek to a timecode, in whichever cue it is."""
        cues, cue = self.cues, None
        if cues.timed and not (cue := cues.at_timecode(mark) or cues.before_midnight(mark)):
            raise CommandError(f"{label} is before the first cue")
        cue = cue or (cues.standby if self.main.is_empty else None)
        is_another = cue is not None and cue is not self.main.cue
        clip = self._clips.get(cue.spec) if cue and is_another else self.main.clip_to_seek_in()
        if not 0 <= (position := mark.position_in(clip)) <= clip.end_ns:
            raise CommandError(f"nothing plays at {label}")
        if cue and is_another:
            self.stand_at_cue(cue)
        self.main.seek_to(position, now)

    def configure_click(self, settings: ClickSettings, now: int) -> None:
        self._click.configure(settings)
        self._locate_click(now)

    def switch_click(self, on: bool, now: int) -> None:
        self._click.switch(on)
        self._locate_click(now)

    def set_count_in(self, bars: int) -> None:
        self._click.set_count_in(bars)
        self.note_change()

    def set_pace(self, pace: float, now: int, *, is_following: bool) -> None:
        """While following, the main layer's rate is the follower's alone."""
        self._pace = pace
        for transport in (*self._transports[is_following:], *self._fading_aside):
            transport.set_pace(pace, now)

    def set_late_limit(self, limit_ns: int) -> None:
        self._late_limit_ns = limit_ns
        for transport in self._transports:
            transport.set_late_limit(limit_ns)

    def resend(self, target: int, now: int) -> None:
        """Put right an output that has missed messages."""
        self._mixer.resend(target)
        self._transport.resend_pulses(target, now)

    def start_leading(self, now: int) -> None:
        """Send clock and timecode, on the outputs as they are now."""
        self._leaders.start(self._mixer.destinations, now)

    def stop_leading(self) -> None:
        self._leaders.stop()

    def follow(self, choose: Chooser) -> Follower:
        self.main.is_led = True
        return Follower(self._transport, choose)

    def stop_following(self, follower: Follower, now: int) -> int | None:
        """If the leader vanished, return the place where it did."""
        self.main.is_led = False
        return follower.let_go(now)

    def follow_link(self, session: Session) -> LinkFollower:
        return LinkFollower(self._transport, session)

    def _locate_click(self, now: int) -> None:
        self._transport.remove_pulses([self._click])
        self._transport.add_pulses([self._click], now)
        self.note_change()

    def _players(self) -> tuple[Transport | Sends | Leaders, ...]:
        sends = self._click_sends, self._halt_sends
        return (*self._fading_aside, *self._transports, *sends, self._leaders)

    def _fading_from(self, layer: ShowLayer) -> list[Transport]:
        return [transport for transport, left in self._fading_aside.items() if left is layer]

    def _start_of(self, cue: Cue | None) -> int | None:
        chosen = self._standby_start if cue is self.cues.standby else None
        return chosen[1] if chosen and cue and cue.number == chosen[0] else None

    def _stand_at(self, clip: Clip, cue: Cue, now: int) -> ShowLayer:
        layer, self._asked_for = self.layer(cue.layer), None
        self._halt_sends.finish()
        if fading := layer.fade_aside(cue.fade_ns, now):
            self._fading_aside[fading] = layer
            for oldest in list(self._fading_aside)[:-_MOST_FADING_ASIDE]:
                oldest.stop()
        layer.stand_at(clip, cue)
        return layer

    def _tell_outputs(self, now: int, *, panic: bool) -> None:
        self._halt_sends.finish()
        for each in self._mixer.destinations:
            self._halt_sends.put(each.name, (panic and each.on_panic) or each.on_stop, now)
