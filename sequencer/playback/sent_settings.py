"""The programs and controllers that a cue's `send` has set over the runs that play a synth.

A chase or a fade takes each as the run's own, until any run sets it again or this one goes back.
For DMX and OSC levels, see rule 5 of `looks.py`.
"""

from collections.abc import Iterable, Mapping

from sequencer.model import midi
from sequencer.playback.strip import Strip
from sequencer.timeline import sysex
from sequencer.timeline.midi_state import PLAIN_CONTROLLERS, MidiState


def held_key(message: bytes) -> bytes | None:
    """Its key in a MidiState, if it is a setting that holds. Pedals and bend are let go of."""
    kind = message[0] & 0xF0
    if kind == midi.CONTROL and message[1] in PLAIN_CONTROLLERS:
        return message[:2]
    return message[:1] if kind == midi.PROGRAM else None


class SentSettings(dict[tuple[Strip, str], dict[bytes, bytes]]):
    """By strip and output's name, as a MidiState has them. Empty while nothing is held."""

    def hold(self, strip: Strip, output: str, settings: Mapping[bytes, bytes]) -> None:
        if settings:
            self.setdefault((strip, output), {}).update(settings)

    def reclaim(self, output: str, message: bytes) -> None:
        """Drop what this later message sets, or resets."""
        key = held_key(message)
        is_reset = message[0] == midi.SYSEX_START and sysex.is_reset(message)
        for place in [each for each in self if each[1] == output] if key or is_reset else ():
            if key:
                self[place].pop(key, None)
            if is_reset or not self[place]:
                del self[place]

    def forget(self, strip: Strip) -> None:
        for place in [each for each in self if each[0] is strip]:
            del self[place]

    def saved(self, strip: Strip) -> dict[str, list[bytes]]:
        """As whole messages, so a program comes after those of its bank."""
        return {
            output: [each[at : at + 3] for each in held.values() for at in range(0, len(each), 3)]
            for (owner, output), held in self.items()
            if owner is strip
        }

    def recover(self, strip: Strip, output: str, messages: Iterable[bytes]) -> None:
        state = MidiState()
        for message in messages:
            state.apply(message)
        self.hold(strip, output, {key: it for key, it in state.settings.items() if held_key(key)})
