"""The outputs, and the layers that share them.

Its rules:

1. Notes belong to a layer and a track. Nothing that one layer does ends another's.
2. Of the layers that are playing or paused, the newest that makes a setting wins, and hands it
   back when it ends. When the last one ends, the outputs stay as they are.
3. Messages leave by `take`. Those for quicker outputs wait for the slowest, others wait for their
   device, and until they have left, `recall` can take them back.
"""

import itertools
from collections.abc import Callable, Sequence

from msgspec import Struct, field

from sequencer.playback.delay_queue import DelayQueue
from sequencer.playback.dmx_output_state import DmxOutputState
from sequencer.playback.fade import Fade
from sequencer.playback.midi_output_state import MidiOutputState
from sequencer.playback.osc_output_state import OscOutputState
from sequencer.playback.outbox import Outbox, Outgoing
from sequencer.playback.output_state import OutputState, Place, Readiness
from sequencer.timeline.columns import Timeline
from sequencer.timeline.routing import Destination, Medium

OUTPUT_STATES: dict[Medium, Callable[[int, Destination, Outbox], OutputState]] = {
    Medium.MIDI: MidiOutputState,
    Medium.OSC: OscOutputState,
    Medium.DMX: DmxOutputState,
}


class Layer(Struct, eq=False):
    """What the mixer knows of one transport, which keeps its place up to date."""

    number: int
    timeline: Timeline | None = None
    row: int = 0  # the next to be sent
    position: int = 0  # where it last took up
    rolling: bool = False
    is_waiting: bool = False  # its held notes come back only when the transport says
    muted: frozenset[int] = frozenset()
    soloed: frozenset[int] = frozenset()
    silent: frozenset[int] = frozenset()
    once: frozenset[int] = frozenset()  # tracks that are silent in the rows below
    repeated: range = range(0)  # the rows that a loop has been through
    fade: Fade | None = None
    outputs: list[OutputState] = field(default_factory=list)  # for the timeline's own targets


class Mixer:
    """`wall_offset` gives Unix time less the playing clock, for OSC's time tags."""

    def __init__(
        self, destinations: Sequence[Destination], wall_offset: Callable[[], int] = lambda: 0
    ) -> None:
        self.outbox = Outbox()
        self.destinations: tuple[Destination, ...] = ()
        self.stale_notes = 0
        self._outputs: list[OutputState] = []
        self._by_name: dict[tuple[str, Medium], OutputState] = {}
        self._layers: list[Layer] = []
        self._active: list[Layer] = []  # oldest first
        self._numbers = itertools.count()
        self._owes_settings = False  # a layer has ended, and not yet handed them back
        self._delays = DelayQueue(wall_offset)
        self._delivered: list[OutputState] = []  # what has really left; kept only with delays
        self._end_of_resend: dict[str, bytes] = {}  # if a recall cuts one short, it starts again
        self._left_faded: list[tuple[str, bytes]] = []
        self._ever_faded: dict[tuple[str, int], bytes] = {}  # by output and status byte
        self._nowhere = Outbox()
        self._is_urgent = False
        self.rewire(destinations, [None] * len(destinations))

    def rewire(
        self, destinations: Sequence[Destination], were: Sequence[int | None]
    ) -> list[Outgoing]:
        """`were` has each one's index until now, if its device is still the same.

        Return what was still waiting for the devices that go.
        """
        old, old_names = self._outputs, self._by_name
        for output in old:
            output.recall()
        released = self.take(self.outbox.due)
        self.outbox.waiting.clear()
        self.destinations = tuple(destinations)
        self._outputs = self._successors(old, were, self.outbox)
        if self._delivered:
            self._delivered = self._successors(self._delivered, were, self._nowhere)
        # A clip that is still playing may know an output by a name that it no longer has.
        kept = {old[was]: self._outputs[at] for at, was in enumerate(were) if was is not None}
        self._by_name = {name: kept[each] for name, each in old_names.items() if each in kept}
        self._by_name |= {_name(each.destination): each for each in self._outputs}
        for layer in self._layers:
            self.bind(layer, layer.timeline)
        parting = self._delays.renumber(were)
        self.set_own_latencies([0] * len(destinations))
        return released + parting

    def set_own_latencies(self, latencies: Sequence[int], audio_ns: int | None = None) -> None:
        """How long each output itself keeps a message, besides what the settings say."""
        both = zip(self.destinations, latencies, strict=True)
        tags = [each.time_tags for each in self.destinations]
        totals = [each.latency_ns + own for each, own in both]
        slowest = max(totals if audio_ns is None else [*totals, audio_ns], default=0)
        self._delays.configure(totals, tags, slowest)
        if not self._delays.needed:
            self._delivered = []
        elif not self._delivered:
            self._delivered = self._successors(self._outputs, range(len(tags)), self._nowhere)

    def add_layer(self) -> Layer:
        self._layers.append(Layer(next(self._numbers)))
        return self._layers[-1]

    def remove_layer(self, layer: Layer) -> None:
        self._layers.remove(layer)

    def bind(self, layer: Layer, timeline: Timeline | None) -> None:
        """By name, since the timeline may have been routed before a reload."""
        wanted = [each.destination for each in timeline.outputs] if timeline else []
        layer.timeline = timeline
        layer.outputs = [self._by_name.get(_name(each)) or _Gone(each) for each in wanted]

    def begin(self, layer: Layer) -> None:
        if layer not in self._active:
            self._active.append(layer)
            for output in self._outputs:
                name = output.destination.name
                output.owe_defaults(message for to, message in self._left_faded if to == name)
            self._left_faded.clear()

    def end(self, layer: Layer) -> None:
        self.release(layer)
        for name, message in _at_full(layer):
            self._left_faded.append((name, message))
            self._ever_faded[name, message[0]] = message
        layer.fade = None
        if was_active := layer in self._active:
            self._active.remove(layer)
        if not self._active:
            self.rest()
            self.restore()  # of nothing, which ends the layers' claims
        self._owes_settings = bool(self._active) and (was_active or self._owes_settings)

    def end_all(self) -> None:
        """So that no layer hands its settings to another that is about to end too."""
        self._active.clear()

    def start_fade(self, layer: Layer, fade: Fade) -> None:
        layer.fade = None
        fade.faders.clear()
        for output in layer.outputs:
            for place in self._places(output, [layer]):
                fade.take_output(place, output.destination)
        layer.fade = fade

    def step_fade(self, layer: Layer) -> None:
        assert layer.fade
        others = [each for each in self._active if each is not layer]
        for target, fader in layer.fade.faders.items():
            output = layer.outputs[target]
            for message in fader.step(
                self._places(output, [layer])[0], self._places(output, others)
            ):
                output.play(message, 0, layer.number)

    def faded_volumes(self) -> list[tuple[str, bytes]]:
        """What would put back all that fades have taken down, each with its output's name."""
        return self._left_faded + [each for layer in self._active for each in _at_full(layer)]

    def undo_fades(self, *, also_running: bool = False) -> None:
        """Those that have ended, when no chase will put the volumes back in time."""
        for name, message in self.faded_volumes() if also_running else self._left_faded:
            self.play_direct(self._layers[0], name, message)
        self._left_faded.clear()

    def play_direct(self, layer: Layer, name: str, message: bytes) -> None:
        """Send a message that is in no timeline."""
        for output in self._outputs:
            if output.destination.name == name:
                output.play(message, 0, layer.number)

    def play(self, layer: Layer, last: int, *, late: bool) -> None:
        """Take the layer's rows up to `last`. This is the hot path."""
        timeline, outputs, silent, number = (
            layer.timeline,
            layer.outputs,
            layer.silent,
            layer.number,
        )
        assert timeline
        blob, starts, ends = timeline.blob, timeline.starts, timeline.ends
        tracks, targets = timeline.tracks, timeline.targets
        first, layer.row = layer.row, last
        faders = layer.fade.faders if layer.fade else None
        if layer.once and first in layer.repeated:
            silent |= layer.once
        for row in range(first, last):
            output, track, message = (
                outputs[targets[row]],
                tracks[row],
                blob[starts[row] : ends[row]],
            )
            faded = (
                faders[targets[row]].faded(message)
                if faders and targets[row] in faders
                else message
            )
            if track in silent or not faded:
                output.play_muted(faded or message, track, number)
            elif late:
                self.stale_notes += output.play_late(faded, track, number)
            else:
                output.play(faded, track, number)

    def set_heard(self, layer: Layer, muted: frozenset[int], soloed: frozenset[int]) -> None:
        """A mute outranks a solo, and a solo spares the tracks that have only cues."""
        silent = muted | (
            layer.timeline.note_tracks - soloed if layer.timeline and soloed else set()
        )
        if newly := silent - layer.silent:
            for output in self._outputs:
                output.release(layer.number, newly)
        layer.muted, layer.soloed, layer.silent = muted, soloed, silent

    def restore(
        self,
        moved: Layer | None = None,
        *,
        thorough: bool = False,
        row_is_due: bool = False,
        may_reset: bool = False,
    ) -> None:
        """Chase every output. `moved` counts even if it is stopped, unless others are not."""
        layers = self._active or ([moved] if moved else [])
        alone = layers == [moved]  # or else the music that goes on must not be disturbed
        self._owes_settings = False
        for output in self._outputs:
            places = self._places(output, layers, moved if row_is_due else None)
            users = [place.layer for place in places if place.is_used]
            undisturbed = alone or (moved is not None and users == [moved.number])
            output.restore(
                places, thorough=thorough and undisturbed, may_reset=may_reset and undisturbed
            )
        self._strike_held()

    def readiness(self, layer: Layer) -> list[Readiness]:
        """Of the outputs that the layer has to wait for, now that it has been restored."""
        return [
            each
            for output in self._outputs
            for place in self._places(output, [layer])
            for each in output.readiness(place)
        ]

    def owes_notes(self, layer: Layer) -> bool:
        return any(output.owes_notes(layer.number) for output in self._outputs)

    def end_wait(self, layer: Layer) -> None:
        layer.is_waiting = False
        self._strike_held()

    def release(self, layer: Layer) -> None:
        for output in self._outputs:
            output.release(layer.number)

    def rest(self) -> None:
        for output in self._outputs:
            output.rest()

    def hush(self) -> None:
        """Silence even what tsq did not start."""
        for output in self._outputs:
            output.hush(self._keys(output))

    def resend(self, target: int) -> None:
        """Put right an output that has missed messages: silence it, and give it the state."""
        output = self._outputs[target]
        output.hush_missed(self._keys(output))
        for (name, _), message in self._ever_faded.items():  # it may have missed their return
            if (name, Medium.MIDI) == _name(output.destination):
                output.play(message, 0, self._active[-1].number if self._active else 0)
        output.repeat(self._places(output, self._active))
        self._strike_held()
        if self.outbox and self._delivered:
            self._end_of_resend[output.destination.name] = self.outbox[-1][2]

    def forget(self, target: int) -> None:
        """The device has thrown away messages that it had been given."""
        for states in filter(None, (self._outputs, self._delivered)):
            states[target].forget()

    def recall(self) -> None:
        """Drop all that waits, and let what is sent next go at once. Call `take` first."""
        unsent = self._delays.take_all()
        self._is_urgent = True
        for output in self._outputs:
            output.recall()
        for target in sorted({target for _, target, _ in unsent}):
            output, own = self._outputs[target], [each for _, to, each in unsent if to == target]
            output.take_back(own, self._delivered[target])
            if self._end_of_resend.pop(output.destination.name, None) in own:
                output.hush_missed(self._keys(output))
                output.repeat(())

    def next_deadline(self) -> int | None:
        """When the next message that waits is due."""
        delayed = self._delays.next_deadline()
        if not self.outbox.waiting or (held := self.outbox.next_deadline()) is None:
            return delayed
        return held if delayed is None else min(held, delayed)

    def take(self, now: int) -> list[Outgoing]:
        if self._owes_settings or (
            len(self._active) > 1 and any(each.needs_restoring for each in self._outputs)
        ):
            self.restore()
        if self.outbox.waiting:
            self.outbox.release(now)
        messages = self.outbox.copy()
        self.outbox.clear()
        is_urgent, self._is_urgent = self._is_urgent, False
        if not self._delivered:
            return messages
        if not is_urgent:
            self._delays.put(messages)
            messages = self._delays.take(now)
        for due, target, message in messages:
            self._nowhere.due = due
            self._delivered[target].record(message)
        self._nowhere.clear()
        return messages

    def _strike_held(self) -> None:
        for layer in self._active:
            for output in () if layer.is_waiting else self._outputs:
                output.strike_held(layer.number)

    def _successors(
        self, old: Sequence[OutputState], were: Sequence[int | None], outbox: Outbox
    ) -> list[OutputState]:
        new = []
        for target, (destination, was) in enumerate(zip(self.destinations, were, strict=True)):
            new.append(OUTPUT_STATES[destination.medium](target, destination, outbox))
            if was is not None:
                new[-1].inherit(old[was])
        return new

    @staticmethod
    def _places(
        output: OutputState, layers: Sequence[Layer], due: Layer | None = None
    ) -> list[Place]:
        return [
            Place(
                each.number,
                each.timeline,
                at,
                each.row,
                each.silent,
                each.rolling,
                each is due,
                fader.read if fader else None,
                each.position,
                each.once if each.row in each.repeated else frozenset(),
            )
            for each in layers
            if each.timeline and output in each.outputs
            for at in [each.outputs.index(output)]
            for fader in [each.fade.faders.get(at) if each.fade else None]
        ]

    def _keys(self, output: OutputState) -> list[int]:
        places = self._places(output, self._layers)
        return [key for place in places for key in place.timeline.outputs[place.target].keys]


class _Gone(OscOutputState):
    """Stands in for an output that a reload has taken away from under a clip."""

    def __init__(self, destination: Destination) -> None:
        super().__init__(0, destination, Outbox())

    def play(self, message: bytes, track: int, layer: int) -> None:
        pass


def _at_full(layer: Layer) -> list[tuple[str, bytes]]:
    faders = layer.fade.faders if layer.fade else {}
    names = {target: layer.outputs[target].destination.name for target in faders}
    return [(names[target], each) for target in faders for each in faders[target].at_full()]


def _name(destination: Destination) -> tuple[str, Medium]:
    return destination.name, destination.medium
