import os
import subprocess
import sys

import pytest

from sequencer.model.events import Domain, Event, Kind, meter_event, midi_event
from tests.cli.file_commands import SHOW, UNSENDABLE, run, saved
from tests.formats.builders import one_track
from tests.udp import UdpPeer

pytestmark = pytest.mark.slow

ON, OFF = midi_event(0, 0x91, 60, 100), midi_event(0, 0x91, 60, 0)
PEDAL = midi_event(0, 0xB1, 64, 127)
ONE_SECOND_DUMP = Event(Domain.MUSICAL, 0, Kind.SYSEX, b"\xf0" + bytes(3123) + b"\xf7")
RESET = Event(Domain.MUSICAL, 0, Kind.SYSEX, b"\xf0\x7e\x7f\x09\x01\xf7")


@pytest.mark.parametrize(
    ("events", "problem"),
    [
        ([ON, ON, OFF], "1 note never ended (first: note 60 on channel 2, in track 1 at 0:00.000)"),
        ([PEDAL], "the sustain pedal on channel 2 is left down"),
        ([UNSENDABLE, OFF], "1 event will not be sent"),
        ([OFF, meter_event(960, 3, 4)], "--repair-meter"),
        ([ONE_SECOND_DUMP, midi_event(960, 0xC0, 1)], "0.500 s late"),
        ([Event(Domain.MUSICAL, 0, Kind.OSC, b"/go\0,i\0\0")], "1 malformed OSC packet"),
        ([midi_event(2**63, 0xC0, 1)], "too long to play"),
        ([], "nothing to send"),
    ],
)
def test_a_problem_is_a_warning_and_fails_only_if_strict(tmp_path, capsys, events, problem):
    path = saved(tmp_path, one_track(*events))
    status, out, err = run(capsys, "check", path)
    assert status == 0
    assert problem in err
    assert out.startswith(f"{path}: 1 warning (")
    assert run(capsys, "check", "--strict", path) == (1, out, err)


@pytest.mark.parametrize(
    "events",
    [
        [ON, midi_event(0, 0xB1, 123, 0)],
        [PEDAL, midi_event(0, 0xB1, 64, 63)],
        [PEDAL, midi_event(0, 0xB1, 121, 0)],
        [ONE_SECOND_DUMP, midi_event(1920, 0xC0, 1)],
        [RESET, ON, OFF],
    ],
)
def test_what_is_no_problem(tmp_path, capsys, events):
    status, _, err = run(capsys, "check", "--strict", saved(tmp_path, one_track(*events)))
    assert (status, err) == (0, "")


def test_files_after_an_unreadable_one_are_checked(tmp_path, capsys):
    good = saved(tmp_path, SHOW)
    status, out, err = run(capsys, "check", tmp_path / "gone.mid", good)
    assert (status, out) == (1, f"{good}: ok (7 events, 0:02.500)\n")
    assert "gone.mid: No such file" in err


@pytest.fixture
def show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, SHOW, "song.tsq1")
    (tmp_path / "lights.csv").write_text("at,send\nmarker:Chorus,/storm\n")
    return tmp_path


def set_list(folder, *cues):
    tables = (f"[[cues]]\nnumber = {number}\n{cue}\n" for number, cue in enumerate(cues, 1))
    (folder / "setlist.toml").write_text("".join(tables))


def test_a_sheet_that_needs_its_song_names_the_way_to_merge_them(show, capsys):
    status, _, err = run(capsys, "check", "song.tsq1", "lights.csv")
    assert (status, "tsq check --merge" in err) == (1, True)
    status, out, err = run(capsys, "check", "--merge", "song.tsq1", "lights.csv")
    assert (status, out.startswith("song.tsq1 + lights.csv: ok ("), err) == (0, True, "")


def test_merged_files_play_as_one(show):
    with UdpPeer() as desk:
        words = ["play", "--merge", "song.tsq1", "lights.csv", "--osc", str(desk.port)]
        words += ["--start", "marker:Chorus", "--rate", "4", "--midi-api", "jack"]
        environment = os.environ | {"JACK_DEFAULT_SERVER": "tsq-none"}
        subprocess.run([sys.executable, "-m", "sequencer", *words], check=True, env=environment)
        assert len(desk.rest()) == 1


def test_a_long_set_list_ends_with_the_cues_that_failed(show, capsys):
    set_list(show, 'file = "gone.mid"', *['send = "/lamp 1"\nlayer = "lamp"'] * 11)
    _, out, _ = run(capsys, "check", "setlist.toml")
    assert out.splitlines()[-2:] == ["look above for cue 1", "setlist.toml: 12 cues, 1 failed"]


def test_every_cue_of_a_set_list_is_checked(show, capsys):
    saved(show, one_track(ON), "drone.mid")
    set_list(
        show,
        'file = ["song.tsq1", "lights.csv"]',
        'file = "gone.mid"',
        'file = "song.tsq1"\nstart = "bar:17"',
        'file = "drone.mid"',
        f'file = "{show}/song.tsq1"',
    )
    status, out, err = run(capsys, "check", "setlist.toml")
    assert (status, out.splitlines()[-1]) == (1, "setlist.toml: 5 cues, 3 failed")
    assert out.startswith("cue 1: song.tsq1 + lights.csv: ok")
    assert "cue 2: gone.mid: No such file" in err
    assert "cue 3: song.tsq1: bar 17 is past the end (in bar 2, beat 1, at 0:02.500)" in err
    assert "cue 4: drone.mid: 1 note never ended" in err
    assert "names count from the library, so leave its folder out: write 'song.tsq1'" in err


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ('set_list = "setlist.toml"\ncontrol.go_gaurd_ms = 1', 1),
        ('set_list = "setlist.toml', 1),
        ('set_list = "other.toml"\ncontrol.go_gaurd_ms = 1', 0),
    ],
)
def test_a_set_list_does_not_pass_while_its_own_settings_are_wrong(show, capsys, settings, status):
    set_list(show, 'file = "song.tsq1"')
    (show / "tsq.toml").write_text(settings)
    found, _, err = run(capsys, "check", "setlist.toml")
    assert (found, "tsq.toml" in err) == (status, bool(status))


@pytest.mark.parametrize("words", [["act/setlist.toml"], ["act/tsq.toml"]])
def test_the_settings_say_where_a_set_lists_files_are(show, capsys, words):
    (show / "act").mkdir()
    set_list(show / "act", 'file = "song.tsq1"')
    assert run(capsys, "check", "act/setlist.toml")[0] == 1
    assert run(capsys, "check", "act/setlist.toml", "--library", ".")[0] == 0
    (show / "act/tsq.toml").write_text('set_list = "setlist.toml"\nlibrary = ".."')
    assert run(capsys, "check", "--strict", *words)[0] == 0
