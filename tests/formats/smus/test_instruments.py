import pytest

from sequencer.formats.smus.instruments import Patch, sound_for
from tests.formats.heard import messages, notes
from tests.formats.smus.build import BEAT, CHANNEL, INSTRUMENT, PRESET, C, instrument, played, track


def channels(sequence):
    return [note.channel for note in notes(sequence)]


@pytest.mark.parametrize(
    ("name", "sound"),
    [
        ("piano", Patch(0)),
        ("ElecPiano2", Patch(4)),
        ("PIPEORGAN", Patch(19)),
        ("df0:Piano/Strings.instr", Patch(48)),
        ("Bass Clarinet", Patch(71)),
        ("guitar, bass", Patch(32)),
        ("Bassoon", Patch(70)),
        ("BassDrum", Patch(drum_key=36)),
        ("hi-hat", Patch(drum_key=42)),
        ("Sharp", None),
        ("", None),
    ],
)
def test_plain_names_have_a_general_midi_sound(name, sound):
    assert sound_for(name) == sound


@pytest.mark.parametrize("first", [0, 1])
def test_tracks_start_on_their_own_register(first):
    instruments = [instrument(first, b"Flute"), instrument(first + 1, b"Tuba")]
    sequence = played(*instruments, track(C), track(C))
    assert messages(sequence) == [(0, "c0 49"), (0, "c1 3a")]
    assert [each.name for each in sequence.tracks[1:]] == ["Flute", "Tuba"]


def test_a_track_moves_between_named_drum_and_midi_instruments():
    instruments = [instrument(1, b"Oboe"), instrument(2, b"Snare"), instrument(3, b"DX7", 4, 20)]
    steps = [step for register in (2, 3, 1) for step in ((INSTRUMENT, register), C)]
    sequence = played(*instruments, track(C, *steps))
    assert [note[2:4] for note in notes(sequence)] == [(60, 0), (38, 9), (60, 4), (60, 0)]
    assert messages(sequence) == [(0, "c0 44"), (2 * BEAT, "c4 14"), (3 * BEAT, "c0 44")]
    assert sequence.warnings == ()


def test_a_preset_goes_to_the_channel_that_its_notes_use():
    sequence = played(track((PRESET, 5), (CHANNEL, 0), C), track(C))
    assert messages(sequence) == [(0, "c0 05")]
    assert channels(sequence) == [0, 2]


def test_tracks_keep_off_the_drum_channel():
    sequence = played(*[track(C)] * 16)
    assert set(channels(sequence)) == set(range(16)) - {9}
    assert sequence.warnings == ("tracks that may share a MIDI channel: 1",)


def test_what_cannot_be_followed_is_reported():
    steps = [(INSTRUMENT, 9), (CHANNEL, 16), (PRESET, 128), C]
    sequence = played(instrument(1, b"Zap"), track(*steps))
    assert messages(sequence) == [(0, "c0 00")]
    assert sequence.details == (("Instrument 1", "Zap (no General MIDI match)"),)
    assert sequence.warnings == (
        "instruments with no General MIDI match, played as a piano: 1",
        "changes to an undefined instrument left out: 1",
        "impossible MIDI channels left out: 1",
        "impossible MIDI presets left out: 1",
    )
