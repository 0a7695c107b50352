import io
import subprocess
import sys

import mido
import pytest
from mido import Message, MetaMessage, MidiFile, MidiTrack

import sequencer
from sequencer.formats import smf
from tests.cli.file_commands import SHOW
from tests.formats.builders import END, sent, smf_file

ON, OFF = Message("note_on", note=60), Message("note_off", note=60, time=480)


def song_of(*messages, **fields):
    return MidiFile(tracks=[MidiTrack(messages)], **fields)


def heard(song):
    """By mido's own clock."""
    now, found = 0.0, []
    for message in song:
        now += message.time
        if not message.is_meta:
            found.append((pytest.approx(now * 1e9, abs=20_000), message.hex().lower()))
    return found


def read(data):
    return smf.read(data, sequencer.ReadOptions())


def test_a_midi_file_goes_in_and_comes_back():
    song = song_of(
        MetaMessage("track_name", name="Flûte"),
        MetaMessage("set_tempo", tempo=250_000),
        MetaMessage("marker", text="Припев", time=480),
        Message("sysex", data=(0x7E, 1)),
        ON,
        OFF,
        MetaMessage("end_of_track", time=480),
    )
    sequence = sequencer.load(song)
    assert sent(sequence) == heard(song)
    assert (sequence.duration_ns, sequence.warnings) == (750_000_000, ())
    assert sequence.ruler.landmark("Припев").time_ns == 250_000_000
    back = sequence.to_mido()
    assert (back.tracks, back.ticks_per_beat) == (song.tracks, 480)
    back.save(file=(file := io.BytesIO()))
    assert read(file.getvalue()).to_mido().tracks == song.tracks


def test_what_mido_holds_and_cannot_save_is_taken():
    song = song_of(MetaMessage("end_of_track", time=480), Message("start"), ON.copy(time=480.0))
    assert sent(sequencer.load(song)) == [(500_000_000, "fa"), (1_000_000_000, "90 3c 40")]


def test_text_that_mido_read_as_latin_1_takes_an_encoding():
    song = song_of(MetaMessage("marker", text="Припев".encode("cp1251").decode("latin-1")))
    assert sequencer.load(song, sequencer.ReadOptions(encoding="cp1251")).ruler.landmark("Припев")


@pytest.mark.parametrize("time", [0.5, -1, 2**28, float("nan")])
def test_a_time_that_is_not_ticks_is_refused_by_its_place(time):
    with pytest.raises(sequencer.FormatError, match="track 1, message 2: its time must be whole"):
        sequencer.load(song_of(ON, OFF.copy(time=time)))


@pytest.mark.parametrize("division", [480, 0xE728])
def test_what_midos_reader_gets_wrong_comes_out_right(division):
    events = "00 FF 59 02 08 00  60 FF 08 01 41  00 F0 01 43  10 F7 02 01 F7  60 90 3C 64 "
    sequence = read(smf_file(events + END, division=division))
    assert heard(sequence.to_mido()) == sent(sequence)


def test_what_a_midi_file_cannot_hold_is_warned_of(caplog):
    assert heard(SHOW.to_mido()) == [each for each in sent(SHOW) if not each[1].startswith("2f")]
    assert "OSC" in caplog.text


def test_play_takes_a_midi_file(caplog):
    sequencer.play(song_of(ON, OFF.copy(time=1)))
    assert "2 messages will not be sent" in caplog.text


def test_real_files_agree_both_ways(corpus):
    for name in ("Clementi.mid", "test-karaoke-kar.mid", "test-2-tracks-type-2.mid"):
        sequence = sequencer.load(corpus / "smf" / name)
        assert sequencer.load(mido.MidiFile(corpus / "smf" / name)) == sequence
        assert sent(sequencer.load(sequence.to_mido())) == sent(sequence)


def test_mido_is_not_imported_at_start_up():
    code = "import sys, sequencer.cli.play, sequencer.cli.check; sys.exit('mido' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
