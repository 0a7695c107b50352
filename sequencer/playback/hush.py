"""The messages that silence a MIDI output, whatever may be sounding on it."""

from collections.abc import Iterator, Set

from sequencer.model import midi
from sequencer.timeline.midi_state import PEDALS, MidiState, control_key


def all_sound_off(played: Set[int]) -> list[bytes]:
    """For every channel, first for those that have notes."""
    channels = sorted(range(16), key=lambda channel: channel not in played)
    return [control_key(channel, midi.ALL_SOUND_OFF) + b"\0" for channel in channels]


def letting_go(state: MidiState, played: Set[int], *, is_panic: bool) -> Iterator[bytes]:
    """Pedals up, then All Notes Off, which they would outrank, and bend centred."""
    addressed = {key[0] & 0x0F for key in state.settings if key[0] < midi.SYSEX_START}
    for channel in range(16):
        pedals = [control_key(channel, pedal) for pedal in PEDALS]
        # Where no notes are played, the same controllers may well choose a preset.
        if channel not in played and channel in addressed:
            pedals = [key for key in pedals[:2] if is_panic and key not in state.settings]
        elif channel not in played and not is_panic:
            pedals = pedals[:2]
        for key in (*pedals, control_key(channel, midi.ALL_NOTES_OFF)):
            yield key + b"\0"
        yield bytes((midi.BEND | channel, 0, 64))
