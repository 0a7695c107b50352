import json
import re
import socket
from contextlib import closing
from http.client import HTTPConnection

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


def test_a_desk_is_reached_over_tcp(run, tmp_path):
    (tmp_path / "a.csv").write_text(SHEET)
    with socket.create_server(("127.0.0.1", 0)) as desk:
        desk.settimeout(PATIENCE)
        address = f"127.0.0.1:{desk.getsockname()[1]}"
        settings = f'[outputs.desk]\nosc = "{address}"\nprotocol = "tcp-slip"'
        (tmp_path / "tsq.toml").write_text(settings)
        run("tsq-play", "a.csv", "--config", "tsq.toml")
        with desk.accept()[0] as connection:
            connection.settimeout(PATIENCE)
            wait_until(lambda: b"/second" in connection.recv(4096), "the cue", PATIENCE)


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
from sequencer.cli.main import main

def close():
    while not os.path.exists("close"):
        time.sleep(0.1)
    ctypes.WinDLL("kernelbase").CtrlRoutine(2)
    os._exit(1)

threading.Thread(target=close, daemon=True).start()
main()
"""
only_windows = pytest.mark.skipif(not IS_WINDOWS, reason="it is about Windows")


@only_windows
def test_closing_the_window_ends_the_show_in_good_order(run, tmp_path, peers):
    node = peers[1]
    daemon = make_show(tmp_path, peers, more='faults.state_file = "state.json"')
    terminal = run("python", "-c", CLOSING, "serve", "--config", "tsq.toml")
    terminal.wait_for("listening on")
    daemon.send("/tsq/go")
    wait_until((tmp_path / "state.json").exists, "the saved state", PATIENCE)
    wait_for_levels(node, [200, 100])
    (tmp_path / "close").touch()
    terminal.finish()
    assert not (tmp_path / "state.json").exists()
    stream_terminated = 0x40
    assert node.rest()[-1][112] & stream_terminated


@only_windows
def test_what_is_only_for_linux_says_so(run):
    for words, status in {"service install": 1, "serve --synth": 1, "doctor": 0}.items():
        terminal = run("tsq", *words.split())
        terminal.wait_for("Linux")
        assert terminal.finish() == status


def test_the_schedule_goes_by_the_machines_time_zone(run, tmp_path, peers):
    place = "place = { latitude = 35.7, longitude = 139.7 }\n"
    make_show(tmp_path, peers, more=place + 'schedule = [{ at = "sunset", do = "go" }]')
    terminal = run("tsq", "schedule", "--config", "tsq.toml", TZ=":Asia/Tokyo")
    assert terminal.finish() == 0
    assert re.search(r" 1[6-9]:\d\d", terminal.text)


def test_the_compiled_parts_load(run):
    """Link is only loaded, since it would multicast."""
    program = "import aalink, devices.jack.native as it; print('C part:', it.why_unavailable())"
    terminal = run("python", "-c", program)
    terminal.wait_for("C part: it is only for Linux" if IS_WINDOWS else "C part: None")


def test_a_show_is_started_edited_and_played(run, tmp_path, peers):
    desk, _, console = peers
    daemon, web = Daemon(None, free_port(), console, None), free_port()

    def ask(method, path, body=None):
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        headers = {"Authorization": "Bearer", "Content-Type": "application/json"}
        with closing(HTTPConnection("127.0.0.1", web, timeout=PATIENCE)) as connection:
            connection.request(method, path, data, headers)
            answer = connection.getresponse()
            text = answer.read().decode()
            assert answer.status == 200, text
            return json.loads(text) if "/api/" in path else answer.headers["Content-Type"]

    def edit(file, **operation):
        edits = [{"file": file, "operations": [operation]}]
        assert ask("POST", "/edit/api/edit", {"label": "Edit", "edits": edits})["reloaded"]

    terminal = run("tsq", "start", "My Show", "--listen", daemon.port, "--web-listen", web)
    terminal.wait_for(f"http://127.0.0.1:{web}/edit")
    assert "javascript" in ask("GET", "/static/main.js")
    assert {"midi", "audio", "usb_dmx"} <= ask("GET", "/edit/api/devices").keys()
    ask("PUT", "/edit/api/upload/batch123/Caf%C3%A9/a.csv", b"at,send\n0s,/first\n1s,/second\n")
    ask("POST", "/edit/api/upload/batch123", {})
    edit("tsq.toml", op="set", path=["outputs", "desk"], value={"osc": desk.address})
    edit("setlist.toml", op="insert", path=["cues", 0], value={"file": "Café/a.csv"})
    before = (set_list := tmp_path / "My Show" / "setlist.toml").read_bytes()
    edit("setlist.toml", op="set", path=["cues", 0, "name"], value="Öffnung")
    assert "Öffnung".encode() in set_list.read_bytes()
    ask("POST", "/edit/api/undo", {})
    assert set_list.read_bytes() == before
    daemon.send("/tsq/go")
    assert desk.until("/second") == ["/first", "/second"]
    terminal.type(CTRL_C)
    assert terminal.finish() == 0
    wait_until(lambda: not terminal.processes(), "all of it to end", PATIENCE)
