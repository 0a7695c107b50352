"""Fades a run's MIDI, by its channels' volumes, and remembers which must be put back.

Its rules:

1. A volume that the file sets during the fade, or that a jump would chase, is taken down too.
2. On a channel where another run plays notes, the volume stays, and this run's notes are struck
   ever more softly instead.
3. Where nothing is chased, messages are triggers, and stay as they are.
4. The next run to start puts the volumes back.
"""

from collections.abc import Iterable, Sequence

from sequencer.model import midi
from sequencer.playback.output_state import Place
from sequencer.playback.strip import Strip
from sequencer.timeline.midi_state import MidiState, control_key

Named = tuple[str, bytes]  # an output's name, and a message for it

_USUAL_VOLUME = 100


class VolumeFader:
    """One run's fade on one output. It keeps the volumes as the file has them."""

    def __init__(self, strip: Strip) -> None:
        self._strip, self._was_replaced = strip, strip.is_replaced
        self._volumes: dict[int, int] = {}
        self._sent: dict[int, bytes] = {}
        self._own: set[int] = set()  # the channels on which only this run plays
        self._shared: set[int] = set()
        self._channels: dict[int, tuple[object, set[int]]] = {}  # by strip, with its timeline

    def read(self, state: MidiState) -> None:
        """Take the volumes from the run's state, and leave faded ones in it."""
        for channel in range(16):
            volume = state.value(channel, midi.VOLUME)
            self._volumes[channel] = _USUAL_VOLUME if volume is None else volume
        for channel in self._own:
            state.apply(self._volume(channel, self._gain))

    def faded(self, message: bytes) -> bytes:
        """What to send for a message of the file. Empty for nothing."""
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        if kind == midi.CONTROL and message[1] == midi.VOLUME:
            self._volumes[channel] = message[2]
            if channel in self._own:
                message = self._sent[channel] = self._volume(channel, self._gain)
        elif kind == midi.NOTE_ON and message[2] and channel in self._shared:
            velocity = max(round(message[2] * self._gain), 1)
            return b"" if self._strip.is_replaced else message[:2] + bytes([velocity])
        return message

    def step(self, own: Place, others: Sequence[Place], gain: float) -> list[bytes]:
        """The messages that bring the volumes to this gain."""
        if self._strip.is_replaced and not self._was_replaced:
            self._was_replaced, self._shared = True, set()
        # A run that is still in its pre-wait has not yet taken its channels.
        taken = {channel for each in others if each.row for channel in self._played(each)}
        were_own, self._own = self._own, self._played(own) - taken
        newly, self._shared = taken - self._shared, taken
        messages = []
        for channel in sorted(newly & self._played(own)):
            if self._strip.is_replaced:  # its notes would go on in the next cue's sounds
                messages.append(control_key(channel, midi.ALL_NOTES_OFF) + b"\0")
            if channel in were_own:
                messages += self._changed([channel], 1)
        return messages + self._changed(sorted(self._own), gain)

    def at_full(self) -> list[bytes]:
        """The messages that undo it."""
        return [self._volume(channel, 1) for channel in sorted(self._own)]

    @property
    def _gain(self) -> float:
        return self._strip.fade.gain if self._strip.fade else 1

    def _changed(self, channels: Iterable[int], gain: float) -> list[bytes]:
        volumes = ((channel, self._volume(channel, gain)) for channel in channels)
        new = {channel: each for channel, each in volumes if self._sent.get(channel) != each}
        self._sent |= new
        return list(new.values())

    def _volume(self, channel: int, gain: float) -> bytes:
        return control_key(channel, midi.VOLUME) + bytes([round(self._volumes[channel] * gain)])

    def _played(self, place: Place) -> set[int]:
        known = self._channels.get(place.strip)
        if not known or known[0] is not place.timeline:
            keys = place.timeline.outputs[place.target].keys
            known = self._channels[place.strip] = place.timeline, {key >> 7 for key in keys}
        return known[1]


class VolumeFades:
    def __init__(self) -> None:
        self.faders: dict[Strip, dict[str, VolumeFader]] = {}  # by the output's name
        self._left_down: list[Named] = []
        self._ever_down: dict[tuple[str, int], bytes] = {}  # by output and status byte

    def add(self, strip: Strip, output: str, place: Place) -> None:
        """A fader that is there already stays, so that no chase lifts what it took down."""
        if place.is_chased and place.is_used:
            fader = self.faders.setdefault(strip, {}).setdefault(output, VolumeFader(strip))
            fader.read(place._replace(fade=None).state(MidiState()))

    def end(self, strip: Strip) -> None:
        """Its volumes stay down until they are taken by `take_left_down`."""
        for name, message in _at_full(self.faders.pop(strip, {})):
            self._left_down.append((name, message))
            self._ever_down[name, message[0]] = message

    def undoing(self) -> list[Named]:
        """What would put back all that fades have taken down, those under way included."""
        return self._left_down + [each for own in self.faders.values() for each in _at_full(own)]

    def take_left_down(self) -> list[Named]:
        """What puts back the volumes of the fades that have ended."""
        taken, self._left_down = self._left_down, []
        return taken

    def ever_down(self, output: str) -> list[bytes]:
        """The same for every fade so far, for an output that may have missed their undoing."""
        return [each for (name, _), each in self._ever_down.items() if name == output]


def _at_full(faders: dict[str, VolumeFader]) -> list[Named]:
    return [(name, each) for name, fader in faders.items() for each in fader.at_full()]
