import re

import numpy as np
import pytest

from tests.audio.card import tone, write
from tests.daemon.served import Daemon
from tests.dmx.wire import Packet
from tests.rig.programs import wait_until
from tests.rig.tape import RATE
from tests.rig.test_cards import desktop
from tests.support import REPOSITORY
from tests.systems.terminal import IS_WINDOWS, PATIENCE
from tests.udp import UdpPeer, free_port

CTRL_C = "\x03"
SHEET = "at,send\n0s,/first\n0s,dmx 1/1 200\n1s,/second\n1s,dmx 1/2 100\n20:00,/last\n"


@pytest.fixture
def peers():
    """A desk, a DMX node and a console."""
    with UdpPeer() as desk, UdpPeer() as node, UdpPeer() as console:
        for each in (desk, node, console):
            each.socket.settimeout(PATIENCE)
        yield desk, node, console


def make_show(folder, peers, cue='file = "Café.csv"', more=""):
    desk, node, _ = peers
    (folder / "Café.csv").write_text(SHEET)
    (folder / "setlist.toml").write_text(f"[[cues]]\nnumber = 1\n{cue}\n")
    (folder / "tsq.toml").write_text(
        f'set_list = "setlist.toml"\ncontrol.listen = "127.0.0.1:{(port := free_port())}"\n'
        f'outputs.desk.osc = "{desk.address}"\noutputs.node.sacn = "{node.address}"\n{more}'
    )
    return Daemon(None, port, peers[2], None)


def serve(run, **variables):
    terminal = run("tsq", "serve", "--config", "tsq.toml", **variables)
    terminal.wait_for("listening on")
    return terminal


def levels(node):
    return Packet(0, node.receive()).levels


def wait_for_levels(node, wanted):
    wait_until(lambda: levels(node) == wanted, f"the levels {wanted}", PATIENCE)


def test_a_file_is_converted_and_back(run, tmp_path):
    demo = REPOSITORY / "examples" / "demo.tsq1"
    (tmp_path / "démo.tsq1").write_bytes(demo.read_bytes())
    assert run("tsq", "convert", "démo.tsq1", "démo.csv").finish() == 0
    assert run("tsq", "convert", "démo.csv", "again.tsq1").finish() == 0
    assert (tmp_path / "again.tsq1").read_bytes() == demo.read_bytes()


def test_the_player_sends_osc_and_art_net_and_obeys_keys(run, tmp_path, peers):
    desk, node, _ = peers
    (tmp_path / "a.csv").write_text(SHEET)
    player = run("tsq-play", "a.csv", "--osc", desk.address, "--artnet", node.address)
    assert desk.until("/second") == ["/first", "/second"]
    wait_for_levels(node, [200, 100])
    player.type(" ")
    player.wait_for("paused")
    player.type("\x1b[H ")
    assert desk.until("/second") == ["/first", "/second"]
    player.type("q")
    assert player.finish() == 0


def test_a_show_comes_back_from_a_crash_but_not_from_an_orderly_end(run, tmp_path, peers):
    desk, node, _ = peers
    faults = 'faults = { after_crash = "play", state_file = "state.json" }'
    daemon = make_show(tmp_path, peers, more=faults)
    terminal = serve(run)
    daemon.send("/tsq/go")
    desk.until("/second")
    wait_for_levels(node, [200, 100])
    wait_until((tmp_path / "state.json").exists, "the saved state", PATIENCE)
    terminal.crash()
    node.rest()

    terminal = serve(run)
    assert levels(node) == [200, 100]
    wait_until(lambda: daemon.status()["state"] == "playing", "the recovery", PATIENCE)
    assert desk.rest() == []
    terminal.type(CTRL_C)
    terminal.finish()
    wait_until(lambda: not terminal.processes(), "the helpers to end", PATIENCE)

    serve(run)
    assert daemon.status()["state"] == "stopped"


def test_a_burst_of_commands_is_obeyed_in_order(run, tmp_path, peers):
    daemon = make_show(tmp_path, peers)
    serve(run)
    for rate in range(100, 201):
        daemon.send("/tsq/rate", rate / 100)
    assert daemon.status()["rate"] == 2


@pytest.mark.parametrize(("key", "hertz"), [(0, 440), (12, 880)])
def test_a_show_plays_audio_and_dmx(run, tmp_path, peers, key, hertz):
    write(tmp_path / "a.wav", np.c_[tone(4, 440, RATE), np.zeros(4 * RATE)], RATE)
    cue = f'file = ["a.wav", "Café.csv"]\nloop = true\nend = 4\nkey = {key}'
    daemon = make_show(tmp_path, peers, cue, 'outputs.pa.audio = "default"')

    def is_the_tone():
        left, right = tape.rows(-RATE // 2)[:, :2].T
        loudest = np.abs(np.fft.rfft(left, RATE)).argmax()
        return abs(loudest - hertz) < 3 and 0.3 < left.std() < 0.4 and not right.any()

    with desktop(tmp_path, "FL FR") as (server, tape):
        (tmp_path / ".asoundrc").write_text("pcm.!default { type pipewire }")
        terminal = serve(run, **server.variables, HOME=str(tmp_path))
        terminal.wait_for("Hz) is connected")
        daemon.send("/tsq/go")
        wait_for_levels(peers[1], [200, 100])
        wait_until(is_the_tone, "the tone", PATIENCE, pause=0.2)
        daemon.send("/tsq/stop")
        wait_until(lambda: not tape.rows(-RATE // 2)[:, :2].any(), "silence", PATIENCE, pause=0.2)


# Windows closes a console by calling CtrlRoutine(2) in a new thread, and then ending the process.
CLOSING = """
import ctypes, os, threading, time
from sequencer.cli.main import play_main

def close():
    while not os.path.exists("close"):
        time.sleep(0.1)
    ctypes.WinDLL("kernelbase").CtrlRoutine(2)
    os._exit(1)

threading.Thread(target=close, daemon=True).start()
play_main()
"""
only_windows = pytest.mark.skipif(not IS_WINDOWS, reason="it is about Windows")


@only_windows
def test_closing_the_window_ends_the_show_in_good_order(run, tmp_path, peers):
    node = peers[1]
    (tmp_path / "a.csv").write_text(SHEET)
    player = run(
        "python", "-c", CLOSING, "a.csv", "--osc", peers[0].address, "--sacn", node.address
    )
    wait_for_levels(node, [200, 100])
    (tmp_path / "close").touch()
    player.finish()
    stream_terminated = 0x40
    assert node.rest()[-1][112] & stream_terminated


@only_windows
def test_what_is_only_for_linux_says_so(run):
    for words in (["service", "install"], ["serve", "--synth"]):
        terminal = run("tsq", *words)
        terminal.wait_for("Linux")
        assert terminal.finish() == 1


def test_the_schedule_goes_by_the_machines_time_zone(run, tmp_path, peers):
    place = "place = { latitude = 35.7, longitude = 139.7 }\n"
    make_show(tmp_path, peers, more=place + 'schedule = [{ at = "sunset", do = "go" }]')
    terminal = run("tsq", "schedule", "--config", "tsq.toml", TZ=":Asia/Tokyo")
    assert terminal.finish() == 0
    assert re.search(r" 1[6-9]:\d\d", terminal.text)
