"""The outputs, and the runs that share them, each through its own strip.

Its rules:

1. Notes belong to a strip and a track. Nothing that one run does ends another's.
2. Of the runs that are playing or paused, the newest that makes a MIDI setting wins, and hands it
   back when it ends. When the last one ends, the outputs stay as they are. For DMX and OSC levels
   see `looks.py`, and for a cue's `send`, `sent_settings.py`.
3. A fade reaches its end. When the music is cut short, MIDI volumes jump to nothing, and the look
   fades on until `finish_fade`.
4. Messages leave by `take`. Those for quicker outputs wait for the slowest, others wait for their
   device, and until they have left, `recall` can take them back.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence

from sequencer.playback.delivery import Delivery
from sequencer.playback.dmx_output_state import DmxOutputState
from sequencer.playback.fade import Fade
from sequencer.playback.look_output_state import LookOutputState
from sequencer.playback.midi_output_state import MidiOutputState
from sequencer.playback.notes import keys_ended_by
from sequencer.playback.osc_output_state import OscOutputState
from sequencer.playback.outbox import Outbox, Outgoing
from sequencer.playback.output_state import OutputState, Place, Readiness
from sequencer.playback.sent_settings import SentSettings
from sequencer.playback.strip import Strip
from sequencer.playback.volume_fades import VolumeFades
from sequencer.timeline.columns import Timeline
from sequencer.timeline.routing import Destination, Medium
from sequencer.timeline.streamed import FramePart

OUTPUT_STATES: dict[Medium, Callable[[int, Destination, Outbox], OutputState]] = {
    Medium.MIDI: MidiOutputState,
    Medium.OSC: OscOutputState,
    Medium.DMX: DmxOutputState,
}

_MOST_ROWS_PASSED = 1000  # a longer jump holds up the loop, and is taken to set every channel


class Mixer:
    """`wall_offset` gives Unix time less the playing clock, for OSC's time tags."""

    def __init__(
        self, destinations: Sequence[Destination], wall_offset: Callable[[], int] = lambda: 0
    ) -> None:
        self.outbox = Outbox()
        self.destinations: tuple[Destination, ...] = ()
        self.outputs: list[OutputState] = []
        self.stale_notes = 0
        self.volumes, self.sent = VolumeFades(), SentSettings()
        self._delivery = Delivery(wall_offset)
        self.delays = self._delivery.delays
        self._by_name: dict[tuple[str, Medium], OutputState] = {}
        # In the order of starting. Each has the outputs for its timeline's own targets.
        self._strips: dict[Strip, list[OutputState]] = {}
        self._active: list[Strip] = []  # those that are playing or paused, in the same order
        self._keys_when_cut_off: dict[str, list[int]] = {}  # by output
        self._numbers = itertools.count()
        self._owes_settings = False  # a run has ended, and not yet handed them back
        self.rewire(destinations, [None] * len(destinations))

    # The outputs

    def rewire(
        self, destinations: Sequence[Destination], were: Sequence[int | None]
    ) -> list[Outgoing]:
        """`were` has each one's index until now, if its device is still the same.

        Return what was still waiting for the devices that go.
        """
        old, old_names = self.outputs, self._by_name
        untouched = [
            old[at]
            for at, was in enumerate(were)
            if at == was and old[at].destination == destinations[at]
        ]
        for output in (each for each in old if each not in untouched):
            output.recall()
        released = self.take(self.outbox.due)
        self.destinations = tuple(destinations)
        self.outbox.waiting[:] = [queue for each in untouched for queue in each.waiting_queues()]
        self.outputs = []
        for target, (destination, was) in enumerate(zip(destinations, were, strict=True)):
            if was is not None and old[was] in untouched:
                self.outputs.append(old[was])
                continue
            self.outputs.append(
                new := OUTPUT_STATES[destination.medium](target, destination, self.outbox)
            )
            if was is not None:
                new.inherit(old[was])
            elif namesake := old_names.get(_name(destination)):
                new.inherit_looks(namesake)
            else:
                for strip in self._strips:
                    new.bring_to_top(strip)
        # A clip that is still playing may know an output by a name that it no longer has.
        kept = {old[was]: self.outputs[at] for at, was in enumerate(were) if was is not None}
        self._by_name = {name: kept[each] for name, each in old_names.items() if each in kept}
        self._by_name |= {_name(each.destination): each for each in self.outputs}
        for strip in self._strips:
            self.bind(strip, strip.timeline)
        parting = self._delivery.rewire(self.outputs, were)
        self.set_own_latencies([0] * len(destinations))
        return released + parting

    def clear(self) -> None:
        """Forget every look, and all that the outputs were told. Own latencies are lost too."""
        self._by_name, self.volumes, self.sent = {}, VolumeFades(), SentSettings()
        self.rewire(self.destinations, [None] * len(self.destinations))

    def go_back_to(self, clock: int) -> None:
        """Throw away all that waits, so that a spare can play from a time in the past."""
        for output in self.outputs:
            output.recall()
        self.take(self.outbox.due)
        self.delays.take_all()
        self.outbox.due = clock

    def set_own_latencies(self, latencies: Sequence[int], audio_ns: int | None = None) -> None:
        """How long each output itself keeps a message, besides what the settings say."""
        self._delivery.configure(self.outputs, latencies, audio_ns)

    def rest(self) -> None:
        for output in self.outputs:
            output.rest()

    def hush(self) -> None:
        """Silence even what tsq did not start."""
        for output in self.outputs:
            output.hush(self._keys(output))

    def note_cut_off(self, target: int) -> None:
        """Its notes must be ended by name when it returns, though their cue may be gone by then."""
        output = self.outputs[target]
        keys = self._keys(output) + self.keys_ending(output)
        self._keys_when_cut_off[output.destination.name] = keys

    def keys_ending(self, output: OutputState) -> list[int]:
        """The keys whose note-offs have yet to leave. Their cue may be gone already."""
        if not isinstance(output, MidiOutputState):
            return []
        unsent = output.unsent() + self.delays.unsent(output.target)
        return keys_ended_by(unsent) if unsent else []

    def owe_offs(self, saved: Mapping[str, Sequence[bytes]]) -> None:
        """Have each output's next `resend` also end the notes that a saved state names."""
        for output in (each for each in self.outputs if isinstance(each, MidiOutputState)):
            name = output.destination.name
            keys = keys_ended_by(filter(output.accepts, saved.get(name, ())))
            self._keys_when_cut_off.setdefault(name, self._keys(output)).extend(keys)

    def resend(self, target: int, *, hushes: bool = True) -> None:
        """Put right an output that has missed messages: silence it, and give it the state."""
        output = self.outputs[target]
        earlier = self._keys_when_cut_off.pop(output.destination.name, ())
        if hushes:
            # A key is listed once for each note that it can hold at a time.
            output.hush_missed((Counter(self._keys(output)) | Counter(earlier)).elements())
        else:
            output.release(None)
        if output.destination.medium is Medium.MIDI:
            for message in self.volumes.ever_down(output.destination.name):
                output.play(message, 0, self._active[-1].number if self._active else 0)
        output.repeat(self.places(output, self._active))
        self._strike_held()
        if self.outbox:
            self._delivery.note_resend(output, self.outbox[-1][2])

    def forget(self, target: int) -> None:
        """The device has thrown away messages that it had been given."""
        self.outputs[target].forget()
        self._delivery.forget(target)

    def accepts(self, name: str, message: bytes) -> bool:
        """Whether a saved message is whole, and the output of that name is still of its medium."""
        return any(each.destination.name == name and each.accepts(message) for each in self.outputs)

    # The life of a strip

    def __iter__(self) -> Iterator[Strip]:
        return iter(self._strips)

    def add_strip(self, *, is_main: bool = False) -> Strip:
        self._strips[strip := Strip(next(self._numbers), is_main)] = []
        self.bring_to_top(strip)
        return strip

    def bind(self, strip: Strip, timeline: Timeline | None) -> None:
        """Find the timeline's outputs by name, since it may have been routed before a reload."""
        wanted = [each.destination for each in timeline.outputs] if timeline else []
        strip.timeline = timeline
        self._strips[strip] = [self._by_name.get(_name(each)) or _Gone(each) for each in wanted]
        self._fade_volumes(strip)

    def bring_to_top(self, strip: Strip) -> None:
        self._strips[strip] = self._strips.pop(strip)
        self._active = [each for each in self._strips if each.is_active]
        for output in self.outputs:
            output.bring_to_top(strip)

    def begin(self, strip: Strip) -> None:
        """Its run is playing or paused from now on."""
        if not strip.is_active:
            self.finish_fade(strip)
            strip.is_active = True
            self.bring_to_top(strip)
            left_down = self.volumes.take_left_down()
            for output in self.outputs:
                name = output.destination.name
                output.owe_defaults(message for to, message in left_down if to == name)

    def end(self, strip: Strip) -> None:
        """Its music is over. Its look stays."""
        self._step_volumes(strip, 0)
        self.release(strip)
        self.volumes.end(strip)
        self.sent.forget(strip)
        strip.was_chased = False
        if was_active := strip.is_active:
            strip.is_active = False
            self._active.remove(strip)
            for output in self.outputs:
                output.end(strip)
        if not self._active:
            self.rest()
            self.restore()  # with no run active, this only clears the claims
        elif was_active:
            for output in self.outputs:
                output.rest_unless_used(self.places(output, self._active))
        self._owes_settings = bool(self._active) and (was_active or self._owes_settings)

    def end_all(self) -> None:
        """Call before ending each run, so that none hands its settings to one about to end."""
        for strip in self._active:
            strip.is_active = False
        self._active.clear()

    def hand_over_look(self, old: Strip, new: Strip, *, only_effects: bool) -> None:
        """The new run takes it back to its top. It finds the rest as the old run leaves it."""
        for output in self.outputs:
            output.hand_over(old, new)
            for place in self.places(output, [old] if only_effects else []):
                output.hand_back(place._replace(row=len(place.timeline.times)), new)

    def remove_strip(self, strip: Strip) -> None:
        """Call once it has ended, and is not fading. Its levels are held."""
        for output in self.outputs:
            output.remove(strip)
        del self._strips[strip]

    # Fades

    def has_look(self, strip: Strip) -> bool:
        return any(output.has_look(strip) for output in self.outputs)

    def start_fade(self, strip: Strip, fade: Fade) -> None:
        strip.fade = fade
        self._fade_volumes(strip)

    def step_fade(self, strip: Strip, clock: int) -> None:
        assert strip.fade
        strip.fade.move_to(clock)
        self._step_volumes(strip, strip.fade.gain)
        for output in self.outputs:
            output.show_fade(strip)

    def finish_fade(self, strip: Strip) -> None:
        """Jump to its last value. The look is then gone."""
        if strip.fade:
            self.step_fade(strip, strip.fade.end)
            for output in self.outputs:
                output.drop_look(strip)
            strip.fade = None

    def put_volumes_back(self, *, also_fading: bool = False) -> None:
        """Restore the MIDI volumes that fades have taken down, if no chase will in time."""
        fading = self.volumes.undoing()
        left_down = self.volumes.take_left_down()
        for name, message in fading if also_fading else left_down:
            self.play_direct(next(iter(self._strips)), name, message)

    # Playing

    def play(self, strip: Strip, last: int, *, late: bool) -> None:
        """Take the strip's rows up to `last`. This is the hot path."""
        timeline, outputs = strip.timeline, self._strips[strip]
        assert timeline
        blob, starts, ends = timeline.blob, timeline.starts, timeline.ends
        tracks, targets = timeline.tracks, timeline.targets
        silent, number = strip.silent, strip.number
        first, strip.row = strip.row, last
        faders = self.volumes.faders.get(strip) if strip.fade else None
        if strip.once and any(first in rows for rows in strip.repeated):
            silent |= strip.once
        for row in range(first, last):
            output, track = outputs[targets[row]], tracks[row]
            faded = message = blob[starts[row] : ends[row]]
            if faders and (fader := faders.get(output.destination.name)):
                faded = fader.faded(message)
            if track in silent or not faded:
                output.play_muted(faded or message, track, number)
            elif late:
                self.stale_notes += output.play_late(faded, track, number)
            else:
                output.play(faded, track, number)
        if self.sent:
            self._reclaim_sent(strip, range(first, last))

    def play_direct(self, strip: Strip, name: str, message: bytes) -> None:
        """Send a message that is in no timeline."""
        for output in self.outputs:
            if output.destination.name == name:
                output.play_direct(message, strip.number)

    def play_over(self, strip: Strip, name: str, message: bytes) -> None:
        """The same for a cue's `send`, which holds over what the runs have set."""
        if isinstance(output := self._by_name.get((name, Medium.MIDI)), MidiOutputState):
            setting = output.play_over(message, strip.number)
            self.sent.reclaim(output.destination.name, message)
            for each in self._active if setting else ():
                if any(place.is_used for place in self.places(output, [each])):
                    self.sent.hold(each, output.destination.name, setting)
        else:
            self.play_direct(strip, name, message)

    def play_levels(self, strip: Strip, track: int, part: FramePart, message: bytes) -> None:
        """Take DMX levels that belong to one of the strip's tracks, but are in none of its rows."""
        for name in part.outputs:
            output = self._by_name.get((name, Medium.DMX))
            # A reload may have taken the universe from it, and sending would start that again.
            if output and output.destination.dmx.carries(part.universe):
                output.play(message, track, strip.number)

    def set_heard(self, strip: Strip, muted: frozenset[int], soloed: frozenset[int]) -> None:
        """A mute outranks a solo, and a solo spares the tracks that have no notes."""
        silent = muted
        if strip.timeline and soloed:
            silent |= strip.timeline.note_tracks - soloed
        if newly := silent - strip.silent:
            for output in self.outputs:
                output.release(strip.number, newly)
        strip.muted, strip.soloed, strip.silent = muted, soloed, silent

    def release(self, strip: Strip) -> None:
        for output in self.outputs:
            output.release(strip.number)

    def move(self, strip: Strip, row: int) -> None:
        """Go to a row without playing. See rule 5 of `looks.py`."""
        first, strip.row = strip.row, row
        self.pass_over(strip, first)

    def pass_over(self, strip: Strip, first: int) -> None:
        """The rows from there to the strip's place count as newer than what has overruled it."""
        rows, timeline = range(first, strip.row), strip.timeline
        is_short_step = 0 <= strip.row - first <= _MOST_ROWS_PASSED
        if not is_short_step:
            self.sent.forget(strip)
        elif self.sent:
            self._reclaim_sent(strip, rows)
        for target, output in enumerate(self._strips[strip]):
            if not (
                timeline and isinstance(output, LookOutputState) and output.is_overruled(strip)
            ):
                continue
            if is_short_step:
                own = (row for row in rows if timeline.targets[row] == target)
                heard = (row for row in own if timeline.tracks[row] not in strip.silent)
                output.reclaim(strip, map(timeline.message, heard))
            else:
                output.reclaim(strip)

    # Chasing

    def places(
        self, output: OutputState, strips: Iterable[Strip], due: Strip | None = None
    ) -> list[Place]:
        """Of those strips that play to the output. The row of `due` is about to be played."""
        places = []
        for strip in strips:
            outputs = self._strips[strip]
            if strip.timeline and output in outputs:
                faders = self.volumes.faders.get(strip)
                fader = faders.get(output.destination.name) if faders else None
                places.append(
                    Place(
                        strip.number,
                        strip.timeline,
                        outputs.index(output),
                        strip.row,
                        strip.silent,
                        strip.rolling,
                        strip is due,
                        fader.read if fader else None,
                        strip.position,
                        strip.once if strip.repeated else frozenset(),
                        self.sent.get((strip, output.destination.name), {}),
                    )
                )
        return places

    def restore(
        self,
        moved: Strip | None = None,
        *,
        thorough: bool = False,
        row_is_due: bool = False,
        may_reset: bool = False,
    ) -> None:
        """Chase every output. `moved` counts even if it is stopped, unless others are not."""
        if moved and not self._active:
            self.finish_fade(moved)
            self.bring_to_top(moved)
        strips = self._active or ([moved] if moved else [])
        alone = strips == [moved]  # or else the music that goes on must not be disturbed
        self._owes_settings = False
        for strip in strips:
            strip.was_chased = True
        for output in self.outputs:
            places = self.places(output, strips, moved if row_is_due else None)
            users = [place.strip for place in places if place.is_used]
            undisturbed = alone or (moved is not None and users == [moved.number])
            output.restore(
                places, thorough=thorough and undisturbed, may_reset=may_reset and undisturbed
            )
        self._strike_held()

    def chase_levels(self, *, repeat_to: Container[str] = ()) -> None:
        """Chase DMX and OSC only. The outputs named are also sent what they should have already."""
        for output in self.outputs:
            if output.destination.medium is Medium.MIDI:
                continue
            if output.destination.name in repeat_to:
                output.repeat(self.places(output, self._active))
            else:
                output.restore(self.places(output, self._active), thorough=False, may_reset=False)

    def readiness(self, strip: Strip) -> list[Readiness]:
        """Of the outputs that the run has to wait for, now that it has been restored."""
        return [
            each
            for output in self.outputs
            for place in self.places(output, [strip])
            for each in output.readiness(place)
        ]

    def owes_notes(self, strip: Strip) -> bool:
        return any(output.owes_notes(strip.number) for output in self.outputs)

    def end_wait(self, strip: Strip) -> None:
        strip.is_waiting = False
        self._strike_held()

    # Leaving

    def next_deadline(self) -> int | None:
        """When the next message that waits is due."""
        delayed = self.delays.next_deadline()
        if not self.outbox.waiting or (held := self.outbox.next_deadline()) is None:
            return delayed
        return held if delayed is None else min(held, delayed)

    def take(self, now: int) -> list[Outgoing]:
        if self._owes_settings or (
            len(self._active) > 1 and any(each.needs_restoring for each in self.outputs)
        ):
            self.restore()
        if self.outbox.waiting:
            self.outbox.release(now)
        messages = self.outbox.copy()
        self.outbox.clear()
        return self._delivery.pass_on(messages, now)

    def recall(self, *, keeps_levels: bool = False) -> None:
        """Drop what waits, and let what is sent next go at once. Call `take` first."""
        for output in self.outputs:
            output.recall()
        for output in self._delivery.recall(self.outputs, keeps_levels=keeps_levels):
            output.hush_missed(self._keys(output))
            output.repeat(())

    def _fade_volumes(self, strip: Strip) -> None:
        for output in self._strips[strip] if strip.fade and strip.is_active else ():
            if isinstance(output, MidiOutputState) and output.destination.chase:
                self.volumes.add(strip, output.destination.name, *self.places(output, [strip]))

    def _step_volumes(self, strip: Strip, gain: float) -> None:
        faders = self.volumes.faders.get(strip, {})
        for output in self._strips[strip]:
            if fader := faders.get(output.destination.name):
                others = self.places(output, (each for each in self._active if each is not strip))
                for message in fader.step(self.places(output, [strip])[0], others, gain):
                    output.play(message, 0, strip.number)

    def _reclaim_sent(self, strip: Strip, rows: range) -> None:
        if timeline := strip.timeline:
            for row in rows:
                output = self._strips[strip][timeline.targets[row]]
                if isinstance(output, MidiOutputState):
                    self.sent.reclaim(output.destination.name, timeline.message(row))

    def _strike_held(self) -> None:
        for strip in self._active:
            for output in () if strip.is_waiting else self.outputs:
                output.strike_held(strip.number)

    def _keys(self, output: OutputState) -> list[int]:
        places = self.places(output, self._strips)
        in_files = (key for place in places for key in place.timeline.outputs[place.target].keys)
        return [*in_files, *output.direct_keys]


class _Gone(OscOutputState):
    """Stands in for an output that a reload has taken away from under a clip."""

    def __init__(self, destination: Destination) -> None:
        super().__init__(0, destination, Outbox())

    def play(self, message: bytes, track: int, strip: int) -> None:
        pass


def _name(destination: Destination) -> tuple[str, Medium]:
    return destination.name, destination.medium
