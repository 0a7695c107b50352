"""Takes one layer's MIDI volume and its OSC and DMX levels down, while its music goes on.

Its rules:

1. What the file sets meanwhile, and what a jump would chase, is taken down too.
2. A fade touches nothing of another layer's. On a channel where another layer plays notes, the
   volume stays and this layer's notes are struck ever more softly. A level falls only as far as
   the value that another layer will take back.
3. Where nothing is chased, messages are cues, and stay as they are.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Self

from sequencer.model import dmx, midi, osc
from sequencer.model.errors import OscError
from sequencer.playback.output_state import Place
from sequencer.timeline.columns import Timeline
from sequencer.timeline.dmx.levels import GAIN, HEADER
from sequencer.timeline.media import MEDIA
from sequencer.timeline.midi_state import MidiState, control_key
from sequencer.timeline.osc_state import OscState
from sequencer.timeline.routing import Destination, Medium

STEP_NS = 40_000_000  # sixteen volumes then take under half of a cable's time

_USUAL_VOLUME = 100


class Fader(ABC):
    """One layer's fade on one output. It keeps the values as the file has them."""

    def __init__(self, destination: Destination, *, is_replaced: bool) -> None:
        self.gain = 1.0
        self._is_replaced = is_replaced
        self._sent: dict[Any, bytes] = {}

    @abstractmethod
    def read(self, state: Any) -> None:
        """Take the values from the layer's state, and leave faded ones in it."""

    @abstractmethod
    def faded(self, message: bytes) -> bytes:
        """What to send for a message of the file. Empty for nothing."""

    @abstractmethod
    def step(self, own: Place, others: Sequence[Place]) -> list[bytes]:
        """What the present gain changes."""

    @abstractmethod
    def inherit(self, other: Self) -> None:
        """Go on from another on the same output, so that no chase lifts what that took down."""

    def at_full(self) -> list[bytes]:
        """What must not be left down when tsq ends."""
        return []

    def _changed(self, messages: Iterable[tuple[Any, bytes]]) -> list[bytes]:
        new = {key: message for key, message in messages if self._sent.get(key) != message}
        self._sent |= new
        return list(new.values())


class MidiFader(Fader):
    def __init__(self, destination: Destination, *, is_replaced: bool) -> None:
        super().__init__(destination, is_replaced=is_replaced)
        self._volumes: dict[int, int] = {}
        self._own: set[int] = set()
        self._shared: set[int] = set()
        self._channels: dict[int, tuple[Timeline, set[int]]] = {}  # by layer

    def read(self, state: MidiState) -> None:
        for channel in range(16):
            volume = state.value(channel, midi.VOLUME)
            self._volumes[channel] = _USUAL_VOLUME if volume is None else volume
        for channel in self._own:
            state.apply(self._volume(channel, self.gain))

    def faded(self, message: bytes) -> bytes:
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        if kind == midi.CONTROL and message[1] == midi.VOLUME:
            self._volumes[channel] = message[2]
            if channel in self._own:
                message = self._sent[channel] = self._volume(channel, self.gain)
        elif kind == midi.NOTE_ON and message[2] and channel in self._shared:
            velocity = max(round(message[2] * self.gain), 1)
            return b"" if self._is_replaced else message[:2] + bytes([velocity])
        return message

    def step(self, own: Place, others: Sequence[Place]) -> list[bytes]:
        # A layer that is still in its pre-wait has not yet taken its channels.
        taken = {channel for each in others if each.row for channel in self._played(each)}
        were_own, self._own = self._own, self._played(own) - taken
        newly, self._shared = taken - self._shared, taken
        messages = []
        for channel in sorted(newly & self._played(own)):
            if self._is_replaced:  # its notes would go on in the next cue's sounds
                messages.append(control_key(channel, midi.ALL_NOTES_OFF) + b"\0")
            if channel in were_own:
                messages += self._changed([(channel, self._volume(channel, 1))])
        channels = sorted(self._own)
        messages += self._changed((each, self._volume(each, self.gain)) for each in channels)
        return messages

    def inherit(self, other: Self) -> None:
        self._own = other._own
        if other._is_replaced == self._is_replaced:
            self._shared = other._shared

    def at_full(self) -> list[bytes]:
        return [self._volume(channel, 1) for channel in sorted(self._own)]

    def _volume(self, channel: int, gain: float) -> bytes:
        return control_key(channel, midi.VOLUME) + bytes([round(self._volumes[channel] * gain)])

    def _played(self, place: Place) -> set[int]:
        known = self._channels.get(place.layer)
        if not known or known[0] is not place.timeline:
            keys = place.timeline.outputs[place.target].keys
            known = self._channels[place.layer] = place.timeline, {key >> 7 for key in keys}
        return known[1]


class OscFader(Fader):
    def __init__(self, destination: Destination, *, is_replaced: bool) -> None:
        super().__init__(destination, is_replaced=is_replaced)
        self._blank = OscState(destination.chase_addresses)
        self._levels: dict[str, osc.Message] = {}
        self._floors: dict[str, tuple[bytes, int]] = {}

    def read(self, state: OscState) -> None:
        self._levels.clear()
        for address, (part, track) in state.levels.items():
            state.levels[address] = self._faded_part(part), track

    def faded(self, message: bytes) -> bytes:
        parts = list(osc.raw_messages_in(message))
        faded = [self._faded_part(part) for part in parts]
        if faded == parts:
            return message
        is_bundle = message.startswith(osc.BUNDLE_TAG)
        return osc.raw_bundle(osc.time_tag_of(message), faded) if is_bundle else faded[0]

    def step(self, own: Place, others: Sequence[Place]) -> list[bytes]:
        self._floors = {}
        for other in (each for each in others if each.is_chased):
            self._floors |= other.state(self._blank).levels
        return self._changed((address, self._level(address)) for address in self._levels)

    def inherit(self, other: Self) -> None:
        self._floors = other._floors

    def _faded_part(self, part: bytes) -> bytes:
        if self._blank.is_level(address := osc.address_of(part)):
            with suppress(OscError):  # then it is sent as it is
                self._levels[address] = _decoded(part)
                part = self._sent[address] = self._level(address)
        return part

    def _level(self, address: str) -> bytes:
        level = self._levels[address]
        floors: tuple[osc.Argument, ...] = ()
        if address in self._floors:
            with suppress(OscError):
                floors = _decoded(self._floors[address][0]).arguments
        pairs = zip(level.arguments, (*floors, *[0] * len(level.arguments)), strict=False)
        return osc.encode(level._replace(arguments=tuple(self._between(*each) for each in pairs)))

    def _between(self, full: Any, floor: Any) -> Any:
        if type(full) not in (int, float):
            return full
        floor = floor if type(floor) is type(full) else 0
        value = floor + (full - floor) * self.gain
        return round(value) if type(full) is int else value


def _decoded(part: bytes) -> osc.Message:
    return next(osc.messages_in(osc.decode(part)))


class DmxFader(Fader):
    """It only passes the gain on, since the output's state has every layer's levels at hand."""

    def read(self, state: object) -> None:
        pass

    def faded(self, message: bytes) -> bytes:
        return message

    def step(self, own: Place, others: Sequence[Place]) -> list[bytes]:
        return [HEADER.pack(GAIN, 0, 0) + dmx.slots_of(min(self.gain, 1))]

    def inherit(self, other: Self) -> None:
        pass


FADERS: dict[Medium, Callable[..., Fader]] = {
    Medium.MIDI: MidiFader,
    Medium.OSC: OscFader,
    Medium.DMX: DmxFader,
}


class Fade:
    """The gain over time, and a fader for each of the timeline's outputs that is chased."""

    def __init__(
        self, start: int, length_ns: int, earlier: "Fade | None", *, is_replaced: bool
    ) -> None:
        self.next_step = start
        self.end = start + length_ns
        self.gain: float = earlier.gain if earlier else 1.0
        self.full_at = self.end - round(length_ns / max(self.gain, 1e-6))  # or would have been
        self.faders: dict[int, Fader] = {}
        self._slope, self._is_replaced = self.gain / max(length_ns, 1), is_replaced
        self._latest: dict[tuple[str, Medium], Fader] = earlier._latest if earlier else {}

    def take_output(self, place: Place, destination: Destination) -> None:
        blank = MEDIA[destination.medium].blank_state(destination)
        if blank and place.is_chased and place.is_used:
            fader = FADERS[destination.medium](destination, is_replaced=self._is_replaced)
            fader.gain = self.gain
            if earlier := self._latest.get(key := (destination.name, destination.medium)):
                fader.inherit(earlier)
            self.faders[place.target] = self._latest[key] = fader
            fader.read(place.state(blank))

    def move_to(self, clock: int) -> None:
        self.gain = self._slope * max(self.end - clock, 0)
        self.next_step = min(clock + STEP_NS, self.end)
        for fader in self.faders.values():
            fader.gain = self.gain
