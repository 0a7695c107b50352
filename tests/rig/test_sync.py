"""Leading and following through real JACK ports, with real daemons and others' programs."""

import os
import re
import signal
import statistics
import subprocess
from contextlib import contextmanager

import pytest

from sequencer import save
from sequencer.model.timemap import TempoChange
from tests.daemon.served import served
from tests.playback.synth import Synth
from tests.rig.programs import require, wait_until
from tests.rig.spare import leader_and_spare, wait_for_sync
from tests.shows import cue, end, midi, note, sequence, spelt, written
from tests.support import tsq
from tests.udp import UdpPeer

pytestmark = pytest.mark.rig

SET_LIST = """
[[cues]]
number = 1
file = "one.tsq1"
timecode = "01:00:00:00"
then = "continue"

[[cues]]
number = 2
file = "two.tsq1"
timecode = "02:00:00:00"
"""


@pytest.fixture
def jack_patience_ms():
    return 100


@contextmanager
def program(*command, **options):
    with subprocess.Popen(command, text=True, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.mark.realtime
def test_the_spare_finishes_the_show_of_a_leader_that_is_killed(jack, receiver, desk, tmp_path):
    music = [midi(0, "C0 05"), note(0, 3900, 60), note(3500, 400, 62)]
    written(tmp_path / "one.tsq1", [cue(0, "/one", 1), cue(3500, "/one", 2), end(4000)], music)
    written(tmp_path / "two.tsq1", [cue(0, "/two", 1), cue(300, "/two", 2)], [note(0, 200, 64)])
    (tmp_path / "setlist.toml").write_text(SET_LIST)
    outputs = f'outputs.synth.midi = "USB MIDI"\noutputs.lights.osc = "{desk.address}"\n'
    with leader_and_spare(tmp_path, outputs, outputs + "sync.armed = false") as (leader, spare):
        leader.send("/tsq/go")
        wait_for_sync(spare, "locked")
        leader.process.kill()
        wait_for_sync(spare, "waiting")
        wait_until(lambda: "tsq:timecode" not in jack.ports(), "JACK to get over it")
        wait_until(lambda: spare.output("synth")["connected"], "the synth")
        assert [each["sent"] for each in spare.status()["outputs"]] == [0, 0]
        assert not Synth(receiver.wait_for(2)).is_silent
        assert tsq("ctl", "--to", spare.port, "arm").returncode == 0
        assert desk.until("/two 2") == ["/one 1", "/one 2", "/two 1", "/two 2"]
        heard = receiver.wait_for(lambda all: b"\x90\x40\x64" in all and Synth(all).is_silent)
    played = [spelt(each) for each in heard if each[0] in (0x90, 0xC0)]
    assert played == ["C0 05", "90 3C 64", "C0 05", "90 3E 64", "C0 00", "90 40 64"]


@pytest.mark.parametrize(("send", "follow"), [("--send-clock", "clock"), ("--send-mtc=30", "mtc")])
@pytest.mark.realtime
def test_one_player_follows_another(jack, desk, tmp_path, send, follow):
    song = written(tmp_path / "a.tsq1", [cue(100 * n, "/n", n) for n in range(11)])
    flags = [song, "--follow", follow, "--input", "lead", "--osc", desk.address]
    with (
        served(tmp_path, "--library", tmp_path, "--virtual", "lead", send) as leader,
        served(tmp_path, *flags, command="play") as follower,
    ):
        follower.wait_for_log("lead is connected")
        assert desk.rest() == []
        leader.send("/tsq/load", "a.tsq1")
        leader.send("/tsq/play")
        assert follower.process.wait(20) == 0
    assert list(map(spelt, desk.rest())) == [f"/n {n}" for n in range(11)]


def test_show_control_from_a_desk_that_is_plugged_in_late(make_receiver, library, tmp_path):
    config = tmp_path / "tsq.toml"
    config.write_text(f'set_list = "{library}/setlist.toml"\n')
    with (
        UdpPeer() as lights,
        served(tmp_path, "--config", config, "--osc", lights.address) as daemon,
    ):
        config.write_text(config.read_text() + 'inputs.desk = { midi = "Desk", device_id = 5 }')
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for_log("the input Desk: ")
        desk = make_receiver("Desk")
        daemon.wait_for_log("Desk is connected")
        desk.send(bytes.fromhex("F0 7F 05 02 10 01 32 30 F7"))
        assert spelt(lights.receive()) == "/three 1"


@pytest.mark.realtime
def test_jack_mclk_dump_reads_our_clock(jack, tmp_path):
    save(sequence([end(4000)], tempos=(TempoChange(0, 400_000),)), tmp_path / "a.tsq1")
    report = tmp_path / "report"
    command = [require("stdbuf"), "-oL", require("jack_mclk_dump"), "-n"]
    with report.open("w") as file, program(*command, stdout=file):
        wait_until(lambda: any("mclk" in port for port in jack.ports()), "jack_mclk_dump")
        flags = ["--port", "mclk", "--send-clock", "--start", "bar:2"]
        assert tsq("play", tmp_path / "a.tsq1", *flags).returncode == 0
        wait_until(lambda: "stop" in report.read_text(), "the end")
    first, last = report.read_text().splitlines()[:2], report.read_text().split("CLK")[-1]
    assert re.match(r"POS .* 2\|1\|0 ", first[0])
    assert "continue" in first[1]
    # It counts bar, beat and sixteenth by itself, and stamps each pulse with JACK's frame.
    frames = list(map(int, re.findall(r"CLK.*@ (\d+)", report.read_text())))
    assert (len(frames), re.findall(r"\d\|\d\|\d|stop", last)[:2]) == (96, ["2|4|3", "stop"])
    beats = [later - earlier for earlier, later in zip(frames, frames[24:], strict=False)]
    assert 60 * 48_000 / statistics.median(beats) == pytest.approx(150, rel=0.15)


@pytest.mark.realtime
def test_xjadeo_reads_our_timecode(jack, receiver, tmp_path):
    video = tmp_path / "black.y4m"
    video.write_bytes(b"YUV4MPEG2 W16 H16 F30000:1001 C420\n" + (b"FRAME\n" + bytes(384)) * 3600)
    unseen = os.environ | {"SDL_VIDEODRIVER": "dummy", "HOME": str(tmp_path)}
    command = [require("xjadeo"), "--remote", "-S", "--vo", "3", "-d", "jack", "-m", "", video]
    flags = ["--port", "xjadeo", "--port", "USB MIDI", "--send-mtc", "29.97"]
    song = written(tmp_path / "a.tsq1", [end(60_000)])
    with program(*command, env=unseen, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as xjadeo:

        def ask(what):
            print("get", what, file=xjadeo.stdin, flush=True)
            return next(found[1] for line in xjadeo.stdout if (found := re.search("=(.+)", line)))

        wait_until(lambda: "xjadeo:MTC in" in jack.ports(), "xjadeo")
        with served(tmp_path, song, *flags, "--timecode", "00:00:59;10", command="play") as player:
            wait_until(lambda: ask("smpte") > "00:01:00;10", "the minute that drops two frames")
            player.send("/tsq/pause")
            assert player.status()["state"] == "paused"
            player.send("/tsq/seek", 10)
            wait_until(lambda: ask("smpte") == "00:01:09;11", "the full frame")
            before = len(receiver.wait_for(bytes.fromhex("F0 7F 7F 01 01 40 01 09 0B F7")))
            player.send("/tsq/play")
            receiver.wait_for(before + 80)
        # No full frame follows the last quarter frame, so xjadeo stays where that left it.
        quarters = sum(message[0] == 0xF1 for message in receiver.messages[before:])
        wait_until(lambda: abs(int(ask("position")) - (2080 + quarters / 4)) <= 2, "the last frame")


def test_a_pedal_gets_clock_through_a_pause_and_the_player_still_ends(receiver, tmp_path):
    (tmp_path / "tsq.toml").write_text('outputs.a = {midi = "USB MIDI", clock_when_stopped = true}')
    flags = [written(tmp_path / "a.tsq1", [end(600_000)]), "--config", tmp_path / "tsq.toml"]
    with served(tmp_path, *flags, command="play") as player:
        receiver.wait_for(b"\xfa")
        player.send("/tsq/pause")
        receiver.wait_for(lambda heard: heard[-25:] == [b"\xf8"] * 25 and b"\xfc" in heard[:-25])
        player.send("/tsq/seek", 599.5)
        player.send("/tsq/play")
        assert player.process.wait(20) == 0
