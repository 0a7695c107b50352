"""Files made elsewhere."""

import mido
import pytest

from sequencer import files
from sequencer.compiler.merge import playing_order
from sequencer.formats import smf, tsq1
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from sequencer.model.events import Kind
from tests.formats.builders import sent

REFUSED = {"test-empty-file.mid", "test-not-a-midi-file.mid"}
# mido refuses or misreads these.
BEYOND_MIDO = {
    "Beethoven.rmi",
    "test-2-tracks-type-2.mid",
    "test-non-midi-track.mid",
    "test-running-status-sysex.mid",
}
C_MAJOR_SCALE = [60, 62, 64, 65, 67, 69, 71, 72]


@pytest.fixture(scope="module")
def midi_files(corpus):
    paths = [path for path in (corpus / "smf").iterdir() if path.name not in REFUSED]
    assert len(paths) > 50
    return {path: files.load(path, ReadOptions(strict=True)) for path in paths}


def struck(sequence):
    return [
        (timed.time_ns, timed.event.data[1])
        for timed in playing_order(sequence)
        if timed.event.kind is Kind.MIDI and timed.event.data[0] >> 4 == 9 and timed.event.data[2]
    ]


def test_the_formats_own_fixture(corpus):
    path = corpus / "tsq1" / "full-featured.tsq"
    sequence = files.load(path)
    assert tsq1.write(sequence)[0] == path.read_bytes()
    go = b"/go\0,\0\0\0".hex(" ")
    assert sent(sequence) == [(0, "90 3c 64"), (120, go), (125_000_000, "c1 08")]
    assert [landmark[:2] for landmark in sequence.ruler.landmarks] == [
        (250_000_000, "Verse"),
        (375_000_000, "chorus"),
        (750_000_000, "Lights"),
    ]


def test_converted_files_send_what_their_sources_send(corpus):
    paths = [path for path in (corpus / "tsq1").iterdir() if path.stem != "full-featured"]
    assert len(paths) > 10
    for path in paths:
        source = files.load(corpus / "smf" / f"{path.stem}.mid")
        assert sent(files.load(path, ReadOptions(strict=True))) == sent(source), path.name


@pytest.mark.parametrize("name", sorted(REFUSED))
def test_what_is_not_midi_is_refused(corpus, name):
    with pytest.raises(FormatError, match=name):
        files.load(corpus / "smf" / name)


def test_mido_agrees_on_messages_and_times(midi_files):
    for path, sequence in midi_files.items():
        if path.name in BEYOND_MIDO:
            continue
        now, theirs = 0, []
        for message in mido.MidiFile(path):
            now += message.time
            if not message.is_meta:
                theirs.append((now, message.hex().lower()))
        for (time_ns, ours), (seconds, message) in zip(sent(sequence), theirs, strict=True):
            assert ours == message, path.name
            assert abs(time_ns / 1e9 - seconds) < 1e-6, path.name


@pytest.mark.parametrize("name", ["non-midi-track", "running-status-sysex", "vlq-4-byte"])
def test_irregular_files_play_their_scale(corpus, name):
    notes = struck(files.load(corpus / "smf" / f"test-{name}.mid"))
    assert notes == [(index * 500_000_000, key) for index, key in enumerate(C_MAJOR_SCALE)]


def test_type_2_plays_one_scale_after_the_other(corpus):
    notes = struck(files.load(corpus / "smf" / "test-2-tracks-type-2.mid"))
    assert [key for _, key in notes] == C_MAJOR_SCALE + [key + 1 for key in C_MAJOR_SCALE]


def test_midi_files_survive_both_writers(midi_files):
    for path, sequence in midi_files.items():
        assert tsq1.read(tsq1.write(sequence)[0], ReadOptions()) == sequence, path.name
        assert sent(smf.read(smf.write(sequence)[0], ReadOptions())) == sent(sequence), path.name
