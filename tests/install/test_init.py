"""`tsq init`, and the show that it makes."""

import os
import re
import shutil

import pytest

from devices.midi.names import PortInfo, likely_instruments
from sequencer.cli.main import main
from sequencer.compiler.load_clip import load_clip
from sequencer.control.commands.table import check_command
from sequencer.engine.device_specs import MidiPort
from sequencer.install.new_show import settings_text
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from tests.daemon.served import served
from tests.support import REPOSITORY

pytestmark = pytest.mark.slow

WALTZ = REPOSITORY / "examples" / "waltz"
NO_PORTS = ("--midi-api", "jack")


@pytest.fixture(autouse=True)
def no_jack(monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-none")


def init(folder, *flags):
    assert main(["init", str(folder), *flags]) == 0


def show_in(folder):
    """Every cue must load with no warning."""
    settings = read_settings(folder / "tsq.toml", check_command)
    cues = read_set_list(settings.set_list, settings.library)
    assert not [
        it for cue in cues for it in load_clip(cue.spec, settings.routing).timeline.warnings
    ]
    return settings, cues


def uncomment(path):
    path.write_text(re.sub(r"^#(?=\S)", "", path.read_text(), flags=re.M))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_empty_folder_plays_the_demo_and_the_sheet(tmp_path, desk):
    init(tmp_path / "new" / "show")
    settings = tmp_path / "new" / "show" / "tsq.toml"
    settings.write_text(settings.read_text().replace("limit_ms = 250", "limit_ms = 60000"))
    with served(tmp_path, "--config", settings, "--osc", desk.address, *NO_PORTS) as daemon:
        daemon.send("/tsq/go")
        heard = desk.until("/light/wash 0.6")  # where the sheet's fade ends
    assert "/scene Dusk" in heard


def test_the_settings_suit_a_new_show(tmp_path):
    init(tmp_path, "--port", 'Flügel "1"')
    settings, _ = show_in(tmp_path)
    assert settings.outputs[0].device == MidiPort('Flügel "1"')
    assert settings.control.go_resets_rate
    assert settings.outputs[0].destination.chase_notes
    assert settings.library.samefile(tmp_path)


@pytest.mark.parametrize("songs", [[], ["song.mid"]])
def test_every_commented_line_is_accepted_too(tmp_path, songs):
    for name in songs:
        shutil.copy(WALTZ / name, tmp_path)
    (tmp_path / "tsq.toml").write_text(settings_text(["One", "Two \\", "Three"]))
    init(tmp_path)
    uncomment(tmp_path / "tsq.toml")
    uncomment(tmp_path / "setlist.toml")
    settings = read_settings(tmp_path / "tsq.toml", check_command)
    cues = read_set_list(settings.set_list, settings.library)
    assert all(load_clip(cue.spec, settings.routing) for cue in cues)
    assert cues[0].continues == bool(songs)
    outputs = {each.destination.name: each for each in settings.outputs}
    assert outputs["port2"].device == MidiPort("Two \\")
    assert outputs["lights"].destination.on_panic
    assert outputs["stage"].destination.medium == "dmx"
    assert settings.audio.device == "USB Audio"


def test_songs_become_cues_in_order_with_their_sheets(tmp_path, capsys):
    for name in ("10 End.mid", '2 "Été".MID', "1.mid", "3.mid", ".hidden.mid"):
        shutil.copy(WALTZ / "song.mid", tmp_path / name)
    shutil.copy(WALTZ / "lights.csv", tmp_path / "10 End.csv")
    shutil.copy(WALTZ / "lights.csv", tmp_path / "3.csv")
    shutil.copy(WALTZ / "show.tsq1", tmp_path / "3.tsq1")
    (tmp_path / "broken.mid").write_bytes(b"MThd")
    (tmp_path / "band.wav").write_bytes(b"RIFF")
    (tmp_path / "old").mkdir()
    init(tmp_path)
    assert [cue.spec.files for cue in show_in(tmp_path)[1]] == [
        ("1.mid", "lights.csv"),
        ('2 "Été".MID',),
        ("3.tsq1",),
        ("10 End.mid", "10 End.csv"),
    ]
    left_out = re.findall(r"^left out (\S+):", capsys.readouterr().out, re.M)
    assert sorted(left_out) == ["3.csv", "3.mid", "band.wav", "broken.mid", "old/"]
    assert not (tmp_path / "demo.tsq1").exists()


def test_a_name_is_left_out_only_if_a_set_list_could_not_find_it(tmp_path, capsys):
    good = ["1\u3000序曲.mid", "2 👩\u200d🎤.mid"]
    bad = [" 3.mid", "4\x92s.mid", "5\\6.mid", os.fsdecode(b"7\xe9.mid")]
    for name in good + bad:
        shutil.copy(WALTZ / "song.mid", tmp_path / name)
    init(tmp_path)
    assert [cue.spec.files[0] for cue in show_in(tmp_path)[1]] == good
    assert capsys.readouterr().out.count("rename the file") == len(bad)


@pytest.mark.parametrize("name", ["tsq.toml", "setlist.toml", "lights.csv", "demo.tsq1"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    main(["init", str(tmp_path)])
    first = contents(tmp_path)
    main(["init", str(tmp_path), "--port", "Other"])
    assert (first[name], contents(tmp_path)) == (b"mine", first)


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "song").touch()
    assert main(["init", str(tmp_path / "song")]) == 1
    assert "song is not a folder" in capsys.readouterr().err


def test_a_usb_instrument_comes_first_and_each_only_once():
    ports = [
        PortInfo("Midi Through:Midi Through Port-0 14:0", "alsa", False),
        PortInfo("Pianoteq:in 128:0", "alsa", False),
        PortInfo("MPU-401:UART 16:0", "alsa", True),
        PortInfo("USB MIDI:USB MIDI MIDI 1 20:0", "alsa", True),
        PortInfo("Midi-Bridge:USB MIDI (playback_0)", "jack", True),
        PortInfo("tsq:input 129:0", "alsa", False),
        PortInfo("tsq-4711-2:input", "jack", False),
    ]
    assert likely_instruments(ports) == ["USB MIDI:USB MIDI MIDI 1", "MPU-401:UART", "Pianoteq:in"]


def test_bare_serve_beside_settings_says_how_to_use_them_and_does_not(tmp_path):
    init(tmp_path)
    with served(
        tmp_path, *NO_PORTS, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(REPOSITORY)}
    ) as daemon:
        assert "`tsq serve --config tsq.toml`" in daemon.log
        assert daemon.status()["standby"] is None
