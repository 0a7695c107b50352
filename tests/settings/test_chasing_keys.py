import pytest

from sequencer.compiler.load_clip import load_clip
from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError
from sequencer.timeline.routing import Routing
from tests.shows import MS, cue, end, marker, note, written
from tests.support import running, tsq

pytestmark = pytest.mark.slow


def output(tmp_path, text):
    (path := tmp_path / "tsq.toml").write_text(f"[outputs.one]\n{text}")
    return read_settings(path, check_command).outputs[0].destination


def test_an_output_can_chase_notes_and_space_sysex(tmp_path):
    synth = output(tmp_path, 'midi = "A"\nchase_notes = true\nsysex_gap_ms = 2.5')
    assert (synth.chase_notes, synth.sysex_gap_ns) == (True, 2_500_000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('midi = "A"\nchase = false\nchase_notes = true', "since chase = false"),
        ('midi = "A"\nsysex_gap_ms = -1', "must be 0 to 5000 milliseconds"),
        ('osc = "127.0.0.1:8000"\nchase_notes = true', "only a MIDI output"),
    ],
)
def test_where_that_makes_no_sense_it_is_refused(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=cause):
        output(tmp_path, text)


@pytest.fixture
def theme(tmp_path, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-none")
    events = [cue(0, "/intro"), marker(20, "loopStart"), cue(20, "/theme"), end(40)]
    return written(tmp_path / "theme.tsq1", events)


def test_a_cue_can_loop_where_its_file_says(theme, tmp_path):
    (path := tmp_path / "cues.toml").write_text(
        '[[cues]]\nnumber = 1\nfile = "theme.tsq1"\nloop = "file"'
    )
    (only,) = read_set_list(path, tmp_path)
    assert load_clip(only.spec, Routing()).loop == (20 * MS, 40 * MS)


def test_so_can_a_file_that_is_played(theme, desk):
    with running("play", theme, "--loop-points", "--osc", desk.address):
        assert desk.until("/theme") + desk.until("/theme") == ["/intro", "/theme", "/theme"]


def test_the_flag_brings_back_a_held_note(theme, tmp_path):
    pad = written(tmp_path / "pad.tsq1", note(0, 100, 48))
    shown = tsq("play", pad, "--start", "0.05", "--midi-api", "jack", "--chase-notes").stdout
    assert ["note on" in line for line in shown.splitlines()] == [True, False]
