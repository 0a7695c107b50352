"""What tracks and channels are for: melody, drums or cues."""

from collections.abc import Sequence as Series

import numpy as np

from sequencer.compiler.merge import Column, TimedTrack, events_of
from sequencer.model import midi
from sequencer.model.events import Kind
from sequencer.timeline import sysex
from sequencer.timeline.media import MEDIA
from sequencer.timeline.routing import Destination

_DRUM_BANKS = (120, 126, 127)  # GM2's rhythm bank, and XG's two of kits
_GS_RHYTHM_PART = sysex.pattern(sysex.GS + rb"\x40([\x10-\x1f])\x15[\x01\x02]")
_XG_DRUM_PART = sysex.pattern(sysex.XG + rb"\x08([\x00-\x0f])\x07[\x01-\x05]")
PAUSE_NS = 250_000_000  # before what a countdown counts to, so that a fade is one cue


def instrument_targets(destinations: Series[Destination]) -> list[int]:
    """Where notes are music. Beside outputs that are chased, one that is not takes cues."""
    own = [at for at, each in enumerate(destinations) if MEDIA[each.medium].has_channels]
    return [at for at in own if destinations[at].chase] or own


def drum_channels(tracks: Series[TimedTrack]) -> list[int]:
    """Channel 10, and any that the file makes a drum part."""
    channels = {midi.DRUM_CHANNEL}
    for timed in tracks:
        track = timed.track
        data = np.frombuffer(bytes(track.payloads) + bytes(3), np.uint8)
        starts = np.frombuffer(track.offsets, np.uint32)[events_of(track, Kind.MIDI)]
        banks = (data[starts] & 0xF0 == midi.CONTROL) & (data[starts + 1] == midi.BANK)
        banks &= np.isin(data[starts + 2], _DRUM_BANKS)
        channels.update((data[starts[banks]] & 0x0F).tolist())
        for message in (each for wire in timed.rewritten.values() for each in wire):
            if match := _GS_RHYTHM_PART.match(message):
                channels.add(sysex.GS_CHANNELS[match[1][0] & 0x0F])
            elif match := _XG_DRUM_PART.match(message):
                channels.add(match[1][0])
    return sorted(channels)


def has_notes(starts: Column, targets: Column, blob: bytearray, instruments: list[int]) -> bool:
    is_note = np.frombuffer(blob, np.uint8).take(starts) & 0xF0 == midi.NOTE_ON
    return any(bool((is_note & (targets == each)).any()) for each in instruments)


def cue_times(times: Column, targets: Column, instruments: list[int]) -> Column:
    """When, after a pause, one track sends something to an output that is no instrument."""
    is_cue = np.ones(256, bool)
    is_cue[instruments] = False
    own = np.sort(times[is_cue.take(targets)])
    found: Column = own[np.diff(own, prepend=-PAUSE_NS) >= PAUSE_NS]
    return found
