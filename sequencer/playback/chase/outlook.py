"""What the files go on to do from a place, which decides what is worth sending there."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence, Set

from sequencer.model import midi
from sequencer.playback.chase.defaults import GM2_DRUMS, XG_DRUMS, XG_EFFECTS_KITS
from sequencer.playback.output_state import Place
from sequencer.timeline import sysex
from sequencer.timeline.columns import History
from sequencer.timeline.midi_state import (
    BANKS,
    DATA_ENTRIES,
    PEDALS,
    PLAIN_CONTROLLERS,
    MidiState,
    control_key,
    program_key,
)

_NEVER = 2**63
_NEAR_ROWS = 64
# What these do depends on what came before them, so the chase has to come first.
_NEVER_IMMINENT = {*BANKS, midi.DATA_INCREMENT, midi.DATA_DECREMENT}
# A note takes these as it starts (portamento, envelopes, parameters), and follows the others.
_READ_AT_NOTE_ON = {5, 65, *range(68, 80), *DATA_ENTRIES, *range(120, 128)}
_ALWAYS_IN_TIME = PLAIN_CONTROLLERS - _READ_AT_NOTE_ON
_DRUM_BANKS = (GM2_DRUMS, XG_EFFECTS_KITS, XG_DRUMS)
_DRUM_PART = sysex.pattern(sysex.GS + rb"\x40[\x10-\x1f]\x15", sysex.XG + rb"\x08[\x00-\x0f]\x07")


class Outlook:
    """`sounding` has the channels whose notes go on through the chase, or come back with it.

    `faded` has the keys that a fade has left down, which count as heard even where nothing plays.
    """

    def __init__(
        self,
        places: Sequence[Place],
        sounding: Set[int] = frozenset(),
        faded: Set[bytes] = frozenset(),
    ) -> None:
        self._sounding, self._faded = sounding, faded
        self._files = [(_history(place), place.row) for place in places]

    def sets(self, key: bytes) -> bool:
        """Whether any of the files ever makes this setting."""
        return any(key in history.first_rows for history, _ in self._files)

    def set_so_far(self) -> set[bytes]:
        return {
            key
            for history, row in self._files
            for key, first in history.first_rows.items()
            if first < row
        }

    def is_heard(self, key: bytes) -> bool:
        """Whether the file plays a note with a setting, before it sets or resets it itself."""
        if key[0] != midi.SYSEX_START:
            channels: Sequence[int] = [key[0] & 0x0F]
        else:
            channels = part[:1] if (part := sysex.part_parameter(key)) else range(16)
        if not self._sounding.isdisjoint(channels) or (key in self._faded and not self.sets(key)):
            return True
        for history, row in self._files:
            ends = (history.first_rows.get(key, _NEVER), history.first_reset_row, _NEVER)
            until = min(end for end in ends if end is not None and end >= row)
            if any(_next_note(history, channel, 0) < until for channel in channels):
                return True
        return False

    def needs_bank(self, key: bytes) -> bool:
        """Whether a program change may come that takes this half of the bank as it finds it."""
        for history, row in self._files:
            program = history.first_rows.get(program_key(key[0] & 0x0F))
            if program is not None and not row <= history.first_rows.get(key, _NEVER) < program:
                return True
        return False

    def needs_selection(self, channel: int) -> bool:
        """Whether the channel is a synth's, or has data entries that name no parameter."""
        has_notes = any(len(history.note_rows[channel]) for history, _ in self._files)
        return has_notes or any(self.sets(control_key(channel, each)) for each in DATA_ENTRIES)


def next_note_ns(place: Place) -> int | None:
    """The time in the file of its next note-on."""
    row = min(_next_note(_history(place), channel, place.row) for channel in range(16))
    return None if row == _NEVER else place.timeline.times[row]


def next_sysex_ns(place: Place) -> int:
    """The time in the file of its next SysEx message, or -1 if none comes soon."""
    found = (row for row in _near_rows(place) if place.timeline.message(row)[0] == midi.SYSEX_START)
    return next((place.timeline.times[row] for row in found), -1)


def bytes_before(place: Place, time_ns: int) -> int:
    """The size of the settings that the file makes up to and at a time that is near."""
    times, starts, ends = place.timeline.times, place.timeline.starts, place.timeline.ends
    return sum([ends[row] - starts[row] for row in _near_rows(place) if times[row] <= time_ns])


def _near_rows(place: Place) -> Sequence[int]:
    rows = _history(place).rows
    first = bisect_left(rows, place.row)
    return rows[first : first + _NEAR_ROWS]


def imminent(place: Place, state: MidiState, sounding: Set[int]) -> set[bytes]:
    """The keys that the file sets at its next instant, in time for the notes that start there."""
    after, playing, keys = MidiState(selectors=dict(state.selectors)), set(sounding), set()
    for message, _ in place.imminent():
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        controller = message[1] if kind == midi.CONTROL else None
        if controller in _ALWAYS_IN_TIME:  # most of a song's set-up, which a GO has to wait for
            keys.add(message[:2])
        elif kind == midi.NOTE_ON and message[2]:
            playing.add(channel)
        elif controller not in _NEVER_IMMINENT and (key := after.apply(message)):
            if message[0] == midi.SYSEX_START:
                is_late = bool(playing)
            elif controller in PEDALS:
                is_late = channel in playing and key in state.pressed  # it would hold those notes
            else:
                is_late = channel in playing and (
                    kind == midi.PROGRAM or controller in _READ_AT_NOTE_ON
                )
            if not is_late:
                keys.add(key)
    return keys


def held_notes(place: Place, state: MidiState) -> list[tuple[bytes, int]]:
    """The note-ons and tracks of the notes that sound on past a place, but for drums."""
    if not state.held or place.fade:
        return []
    after = MidiState(held=dict(state.held))
    for message, track in place.imminent():
        if message[0] & 0xF0 != midi.NOTE_ON or not message[2]:
            after.apply(message, track)
    drums = _drum_channels(state)
    return [
        (message, track)
        for note, struck in (after.held or {}).items()
        for message, track in struck
        if note >> 7 not in drums and track not in place.unheard
    ]


def _drum_channels(state: MidiState) -> set[int]:
    are_drums = {midi.DRUM_CHANNEL: True}
    for key, message in state.settings.items():
        if key[0] & 0xF0 == midi.PROGRAM and any(each in _DRUM_BANKS for each in _banks(message)):
            are_drums[key[0] & 0x0F] = True
        elif _DRUM_PART.match(message) and (part := sysex.part_parameter(message)):
            are_drums[part[0]] = part[2] > 0
    return {channel for channel, is_so in are_drums.items() if is_so}


def _banks(patch: bytes) -> Iterator[int]:
    return (patch[at + 2] for at in range(0, len(patch) - 2, 3) if patch[at + 1] == midi.BANK)


def _history(place: Place) -> History:
    history = place.timeline.outputs[place.target].history
    assert history
    return history


def _next_note(history: History, channel: int, row: int) -> int:
    rows = history.note_rows[channel]
    at = bisect_left(rows, row)
    return rows[at] if at < len(rows) else _NEVER
