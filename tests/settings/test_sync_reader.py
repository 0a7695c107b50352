import argparse

import pytest

from sequencer.cli.show_flags import SettingsSource, add_show_arguments
from sequencer.compiler.load_clip import load_clip
from sequencer.daemon.service import read_all
from sequencer.model.errors import TsqError
from sequencer.model.timecode import FrameRate
from sequencer.settings.set_list import read_set_list
from sequencer.settings.sync_schema import SyncSettings
from sequencer.sync.steering import Source
from tests.support import REPOSITORY


def source_of(*flags):
    parser = argparse.ArgumentParser()
    add_show_arguments(parser, "")
    return SettingsSource.of(parser.parse_args(map(str, flags)), REPOSITORY)


def test_the_leader_and_the_spare_of_the_examples_go_together():
    leader, cues = read_all(source_of("--config", REPOSITORY / "config" / "leader.toml"))
    spare, same_cues = read_all(source_of("--config", REPOSITORY / "config" / "spare.toml"))
    assert cues == same_cues
    assert all(cue.timecode and load_clip(cue.spec, leader.routing) for cue in cues)
    assert leader.outputs[-1].destination.send_mtc is FrameRate.FPS_25
    assert [len(each.commands) for each in leader.inputs] == [0, 3]
    assert spare.sync == SyncSettings(Source.MTC, "leader", 5 * 10**9, armed=False)


def test_flags():
    flags = "--port a --send-clock --send-mtc 29.97 --follow clock --input b --input c --input B"
    settings = source_of(*flags.split(), "--device-id", 3, "--fps", "29.97nd", "--disarmed")()
    (port,) = settings.routing.destinations
    assert (port.send_clock, port.send_mtc) == (True, FrameRate.FPS_29_97_DROP)
    assert [(each.port, each.device_ids) for each in settings.inputs] == [("b", (3,)), ("c", (3,))]
    assert {each.fps for each in settings.inputs} == {FrameRate.FPS_29_97_NON_DROP}
    assert settings.sync == SyncSettings(Source.CLOCK, "b", armed=False)


@pytest.mark.parametrize(
    ("flags", "cure"), [("--follow mtc", "--input"), ("--send-clock", "--port")]
)
def test_a_flag_that_needs_another(flags, cure):
    with pytest.raises(TsqError, match=cure):
        source_of(*flags.split())()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('outputs.a = {midi = "a", send_mtc = true}', "give the frame rate"),
        ('outputs.a = {midi = "a", send_mtc = 60}', "not a frame rate"),
        ('outputs.a = {osc = "127.0.0.1:1", send_clock = true}', "only a MIDI output"),
        ('sync.follow = "mtx"', "did you mean 'mtc'"),
        ('sync.input = "a"', "there is no input 'a'"),
        ('inputs = {a.midi = "x", b.midi = "X"}', "has this port already"),
        ('inputs.a = {midi = "a", fps = 60}', "write 23.976, 24"),
        ('inputs.a = {midi = "a", msc_list = "main"}', "a cue list is a number"),
        ('inputs.a = {midi = "a", msc_list = []}', "matches nothing"),
        ('inputs.a = {midi = "a", msc_format = "lights"}', "did you mean 'lighting'"),
        ('inputs.a = {midi = "a", msc_format = 0}', "1 to 127"),
        ('inputs.a = {midi = "a", device_id = 128}', "0 to 127"),
        ('inputs.a = {midi = "a", map = [{command = "/tsq/go"}]}', "one of note, program and cc"),
        ('inputs.a = {midi = "a", map = [{cc = 1, command = "/tsq/og"}]}', "no command"),
        ('inputs.a = {midi = "a", map = [{cc = 1, command = "/tsq/cue"}]}', "it takes ID"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, complaint):
    (tmp_path / "tsq.toml").write_text(text)
    with pytest.raises(TsqError, match=complaint):
        source_of("--config", tmp_path / "tsq.toml")()


def test_two_cues_cannot_share_a_timecode(tmp_path):
    cues = (f'[[cues]]\nnumber = {n}\nfile = "a"\ntimecode = "01:00:00:00"\n' for n in (1, 2))
    (tmp_path / "list.toml").write_text("".join(cues))
    with pytest.raises(TsqError, match="cue 1 starts at 01:00:00:00 already"):
        read_set_list(tmp_path / "list.toml", tmp_path)
