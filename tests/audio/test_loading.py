"""Audio files among a cue's, the settings that place them, and what is said of bad ones."""

import os
import subprocess
import sys
from contextlib import closing

import msgspec
import numpy as np
import pytest
import soundfile

from devices.audio.files import AudioFile
from sequencer.compiler.audio_files import read_audio
from sequencer.compiler.load_clip import load_clip
from sequencer.control.commands.table import check_command
from sequencer.engine.audio_specs import AudioOut, LtcIn
from sequencer.model.errors import TsqError
from sequencer.model.timecode import FrameRate
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.routing import Destination, Medium, Routing
from sequencer.timeline.sounds import Sound
from tests.audio.card import RATE, noise, write
from tests.audio.encoding import encode
from tests.support import running

pytestmark = pytest.mark.slow

ROUTING = Routing((Destination("desk", Medium.OSC), Destination("synth", Medium.MIDI)))


def clip_of(library, files):
    (library / "setlist.toml").write_text(f"[[cues]]\nnumber = 1\nfile = {files}")
    return load_clip(read_set_list(library / "setlist.toml", library)[0].spec, ROUTING)


def test_audio_and_a_cue_sheet_alone_make_a_cue(library):
    write(library / "rain.flac", noise(12.5))
    (library / "cues.csv").write_text("at,send\n2,/thunder\n", encoding="utf-16")
    clip = clip_of(library, '["rain.flac", "cues.csv"]')
    assert (clip.end_ns, list(clip.timeline.times)) == (12_500_000_000, [2 * 10**9])
    assert clip.timeline.track_names[clip.sounds[0].track - 1] == "rain"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ('"gone.wav"', "gone.wav: No such file"),
        ('{ name = "gone.wav", gain = -3 }', "gone.wav: No such file"),
        ('"broken.wav"', "broken.wav: it cannot be read as audio"),
        ('"empty.wav"', "empty.wav: it holds no sound"),
        ('{ name = "three.wav", channels = [1, 2] }', "it has 3 channels"),
        ('{ name = "three.wav", start = -5 }', "leaves all of it out"),
        ('{ name = "one.tsq1", gain = -3 }', "one.tsq1: it is not audio"),
        ('{ name = "three.wav", gain = 99 }', r"file\[1\].gain: must be -96 to 24"),
        ('{ name = "three.wav", gain = nan }', "must be -96 to 24"),
        ('{ name = "three.wav", channels = 65 }', "channels run from 1 to 64"),
        ('{ name = "three.wav", chanels = 1 }', "did you mean 'channels'"),
        ('{ name = "three.wav", gain = false }', "must be a number .*, not false"),
        ('{ name = "three.wav", gain = "-6 dB" }', "without quotes or a unit"),
        ("{ gain = 0 }", "name: is missing"),
        ('"../three.wav"', "not a name inside the library"),
    ],
)
def test_what_cannot_be_played_is_named_with_its_cause(library, files, cause):
    write(library / "three.wav", noise(1, [3]))
    write(library / "empty.wav", noise(0))
    (library / "broken.wav").write_bytes(b"RIFF\0\0\0\0WAVEjunk")
    with pytest.raises(TsqError, match=cause):
        clip_of(library, files)


def test_without_the_extra_a_cue_says_how_to_install_it(library, monkeypatch):
    write(library / "band.wav", noise(1))
    monkeypatch.setitem(sys.modules, "av", None)
    monkeypatch.delitem(sys.modules, "devices.audio.files")
    with pytest.raises(TsqError, match=r"band.wav: .*pip install 'tsq-sequencer\[audio\]'"):
        clip_of(library, '"band.wav"')


def test_a_portaudio_that_does_not_start_is_named_with_the_cure(tmp_path):
    words = "Error initializing PortAudio: PulseAudio_Initialize: Can't connect to server"
    failing = f"class PortAudioError(Exception): pass\nraise PortAudioError({words!r})"
    (tmp_path / "sounddevice.py").write_text(failing)
    with running("ports", "--audio", env=os.environ | {"PYTHONPATH": str(tmp_path)}) as ports:
        _, errors = ports.communicate()
    assert f"PortAudio does not start ({words}); it needs a sound server" in errors


def test_a_name_that_is_not_text_can_be_sent_to_the_audio_process(tmp_path):
    write(tmp_path / "a.wav", noise(1))
    path = (tmp_path / "a.wav").rename(tmp_path / os.fsdecode(b"caf\xe9.wav"))
    (sound,) = load_clip(ClipSpec((str(path),)), ROUTING).sounds
    assert msgspec.json.decode(msgspec.json.encode(sound), type=Sound).path == bytes(path)


def test_the_player_imports_nothing_of_the_audio_processes():
    code = "import sys, sequencer.cli.play, sequencer.cli.serve; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "sequencer.daemon.audio" in modules
    assert not {"numpy", "sequencer.audio", "devices.audio"}.intersection(modules)


def test_check_reads_audio_to_its_end(tmp_path):
    for name in ("whole.flac", "cut.flac", "cut.wav"):
        soundfile.write(path := tmp_path / name, noise(10, [2]), RATE)
        if name.startswith("cut"):
            path.write_bytes(path.read_bytes()[:150_000])
    with running("check", "whole.flac", "cut.flac", "cut.wav", "no.wav", cwd=tmp_path) as check:
        out, errors = check.communicate()
    assert "whole.flac: ok (2 channels at 8000 Hz, 0:10" in out and check.returncode == 1
    assert "cut.wav: it is cut short" in errors and "cut.flac: it is cut short" in errors
    assert "no.wav: No such file" in errors


def test_info_describes_audio(tmp_path):
    encode(tmp_path / "a.m4a", "aac", np.zeros((72_000, 2)))
    with running("info", "a.m4a", cwd=tmp_path) as info:
        words = " ".join(info.communicate()[0].split())
    assert "format: audio (aac) duration: 0:01.5" in words
    assert "channels: 2 sample rate: 48000 Hz" in words


def mp3_frames(path, samples):
    """The first is the Xing frame, which states the length and holds no sound."""
    soundfile.write(path, samples, 44_100)
    data = path.read_bytes()
    second = data.index(b"\xff\xfb", data.index(b"Xing"))
    return data[:second], data[second:]


@pytest.mark.parametrize("silent", [slice(0, 44_100), slice(22_050, None)], ids=["first", "last"])
@pytest.mark.parametrize("tag", [b"", b"ID3\3\0\0\0\4\0\0" + b"Xing" * 2**14], ids=["bare", "ID3"])
def test_an_mp3_that_does_not_state_its_length_plays_to_its_true_end(tmp_path, silent, tag):
    samples = noise(44.1, [2])  # 8 s at the MP3's rate
    samples[silent] = 0
    samples[-5000:-4000] = 0.5
    (path := tmp_path / "a.mp3").write_bytes(tag + mp3_frames(path, samples)[1])
    contents = read_audio(str(path))
    assert (contents.duration_ns, contents.warnings) == (pytest.approx(8.03e9, abs=3e7), ())
    with closing(AudioFile(str(path))) as file:
        assert file.read(len(samples) - 3400, 100).mean() > 0.3


def test_an_mp3_that_is_cut_short_ends_with_its_sound(tmp_path):
    xing, sound = mp3_frames(path := tmp_path / "a.mp3", noise(44.1, [2]))
    path.write_bytes(xing + sound)
    assert (read_audio(str(path)).duration_ns, read_audio(str(path)).warnings) == (8 * 10**9, ())
    path.write_bytes(xing + sound[: len(sound) // 2])
    contents = read_audio(str(path))
    assert contents.duration_ns == pytest.approx(4e9, abs=2e8)
    assert contents.warnings == ("it is cut short",)


def test_the_settings_name_one_card_and_an_input(tmp_path):
    text = """
    sync = { follow = "ltc", ltc = { audio = "Scarlett", channel = 2, fps = "29.97nd" } }
    outputs.desk.osc = 9000
    [outputs.pa]
    audio = ["system:playback_3", "system:playback_4"]
    click_channels = 1
    send_ltc = 25
    """
    (path := tmp_path / "tsq.toml").write_text(text)
    settings, ports = read_settings(path, check_command), "system:playback_3,system:playback_4"
    assert settings.audio == AudioOut("pa", ports, click_channels=(1,), send_ltc=FrameRate.FPS_25)
    assert settings.sync.ltc == LtcIn("Scarlett", 2, FrameRate.FPS_29_97_NON_DROP)
    assert [each.destination.name for each in settings.outputs] == ["desk"]
    path.write_text(text + '[outputs.more]\naudio = "HDMI"')
    with pytest.raises(TsqError, match=r"outputs\.more: there can be one audio output"):
        read_settings(path, check_command)
