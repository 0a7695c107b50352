"""Reads the mixer's levels in the form of the saved state, and gives them back after a crash."""

from collections.abc import Mapping, Sequence

from sequencer.playback.look_output_state import LookOutputState
from sequencer.playback.midi_output_state import MidiOutputState
from sequencer.playback.mixer import Mixer
from sequencer.playback.notes import note_off
from sequencer.playback.strip import Strip

Saved = Mapping[str, Sequence[bytes]]  # by the output's name


def levels(mixer: Mixer, strip: Strip | None) -> dict[str, list[bytes]]:
    """A run's look, or with None what earlier runs have left."""
    found = {}
    for output in mixer.outputs:
        offs = () if strip else map(note_off, mixer.keys_ending(output))
        if saved := [*output.saved(strip), *offs]:
            found[output.destination.name] = saved
    return found


def recover(mixer: Mixer, strip: Strip | None, saved: Saved) -> None:
    """Give the strips oldest first. Raises ValueError."""
    if strip:
        mixer.bring_to_top(strip)
    for output in mixer.outputs:
        places = mixer.places(output, [strip] if strip and strip.is_active else [])
        output.recover(strip, saved.get(output.destination.name, ()), places)


def overruled(mixer: Mixer, strip: Strip) -> dict[str, list[bytes]]:
    """What a run has lost to messages that are in no file."""
    return mixer.sent.saved(strip) | {
        each.destination.name: each.saved_overruled(strip)
        for each in mixer.outputs
        if isinstance(each, LookOutputState) and each.is_overruled(strip)
    }


def recover_overruled(mixer: Mixer, strip: Strip, saved: Saved, row: int) -> None:
    """`row` is where the strip was when they were saved. Raises ValueError."""
    for output in mixer.outputs:
        name = output.destination.name
        if isinstance(output, LookOutputState):
            output.recover_overruled(strip, saved.get(name, ()))
        elif isinstance(output, MidiOutputState) and strip.is_active:
            mixer.sent.recover(strip, name, filter(output.accepts, saved.get(name, ())))
    mixer.pass_over(strip, row)
