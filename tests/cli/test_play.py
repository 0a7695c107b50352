import os
import pty
import select
import signal
import termios
from types import SimpleNamespace

import pytest

import sequencer
from devices.midi import PortInfo
from sequencer.cli.play import _fallback
from sequencer.engine.loading.preflight import Survey
from sequencer.timeline.routing import Medium
from tests.shows import cue, end, marker, midi, note, packet, sequence, spelt, written
from tests.support import running, tsq
from tests.udp import UdpPeer

pytestmark = pytest.mark.slow

NO_MIDI = ["--midi-api", "jack"]  # with no server, so that no real synth is ever played


@pytest.fixture(autouse=True)
def no_jack_server(monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-none")


@pytest.fixture
def bars(tmp_path):
    cues = [cue(2000 * n, f"/bar/{n + 1}") for n in range(30)]
    levels = [cue(1000, "/level/1", 5), cue(3000, "/level/1", 6)]
    return written(tmp_path / "bars.tsq1", [*cues, *levels, marker(4000, "Chorus \x1b[2J")])


def heard(peer):
    return [spelt(each) for each in peer.rest()]


def test_with_nowhere_to_go_events_are_shown_and_it_says_why(tmp_path):
    done = tsq("play", written(tmp_path / "a.tsq1", [note(0, 10, 60), cue(5, "/go", 1)]), *NO_MIDI)
    assert done.returncode == 0
    assert [line.split(None, 1)[1] for line in done.stdout.splitlines()] == [
        "ch 1  note on C4 (60) velocity 100",
        "OSC /go 1",
        "ch 1  note off C4 (60)",
    ]
    assert "no --port" in done.stderr
    assert "no --osc" in done.stderr


def test_osc_goes_to_every_destination_once_and_needs_no_midi(tmp_path, desk):
    path = written(tmp_path / "a.tsq1", [cue(0, "/a", 0.5), cue(10, "/b", "é")])
    with UdpPeer("::1") as second:
        flags = [f"--osc=localhost:{desk.port}", *[f"--osc={second.address}"] * 2]
        done = tsq("play", path, *flags)
        assert desk.rest() == second.rest() == [packet("/a", 0.5), packet("/b", "é")]
    assert (done.returncode, done.stdout) == (0, "")
    assert "MIDI" not in done.stderr


def test_start_and_end_chase_only_what_is_listed(bars, desk):
    flags = ["--start", "bar:3", "--end", "4.1", "--chase", "/level/*", "--rate", "4"]
    assert tsq("play", bars, "--osc", desk.address, *flags).returncode == 0
    assert heard(desk) == ["/level/1 6", "/bar/3"]


def test_files_play_in_turn_however_short(tmp_path, desk):
    paths = [written(tmp_path / f"{n}.tsq1", [cue(0, f"/{n}"), end(n % 2 * 20)]) for n in range(5)]
    assert tsq("play", *paths, paths[0], "--osc", desk.address).returncode == 0
    assert heard(desk) == ["/0", "/1", "/2", "/3", "/4", "/0"]


def test_loop_goes_round_all_the_files(tmp_path, desk):
    paths = [written(tmp_path / f"{n}.tsq1", [cue(0, f"/{n}"), end(20)]) for n in range(2)]
    with running("play", *paths, "--loop", "--osc", desk.address):
        assert desk.until("/1") + desk.until("/1") + desk.until("/1") == ["/0", "/1"] * 3


def test_a_broken_file_is_refused_before_anything_plays(tmp_path, bars, desk):
    broken = tmp_path / "broken.tsq1"
    broken.write_bytes(b"TSQ1\x09\0" + bytes(8))
    done = tsq("play", bars, broken, "--osc", desk.address)
    assert (done.returncode, desk.rest()) == (1, [])
    (line,) = done.stderr.splitlines()
    assert "broken.tsq1: byte 4: " in line


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--rate", "9"], 2, "0.25 to 4"),
        (["--start", "soon"], 2, "not a position"),
        (["--osc", "desk"], 2, "not an address"),
        (["--start", "2:00"], 1, "past the end"),
        (["--start", "marker:Chorus"], 1, "did you mean"),
        (["--start", "5", "--end", "4"], 1, "not after the start"),
        (["--midi-api", "oss", "--port", "x"], 1, "oss"),
    ],
)
def test_bad_flags_name_their_cause(bars, flags, status, cause):
    done = tsq("play", bars, *flags)
    assert done.returncode == status
    assert cause in done.stderr
    assert "\x1b" not in done.stderr


def test_a_blocked_stdout_holds_up_neither_the_show_nor_the_exit(tmp_path, desk):
    flood = [midi(n // 20, "B0 01 02") for n in range(5000)]
    path = written(tmp_path / "a.tsq1", [*flood, cue(600, "/done")])
    with running("play", path, "--osc", desk.address, *NO_MIDI) as scheduler:
        desk.until("/done")
        assert scheduler.wait(30) == 0


@pytest.mark.parametrize("home", [b"\x1b[H", b"\x1b[1~"])
def test_on_a_terminal_keys_drive_it_and_the_line_follows(bars, desk, home):
    master, terminal = pty.openpty()
    screen = b""

    def wait_for(text):
        nonlocal screen
        screen = b""
        while text not in screen:
            assert select.select([master], [], [], 30)[0], screen
            screen += os.read(master, 4096)

    def own_the_terminal():
        os.login_tty(terminal)

    options = {"preexec_fn": own_the_terminal, "env": os.environ | {"TERM": "xterm"}}
    with running("play", bars, "--osc", desk.address, **options) as scheduler:
        wait_for(b"playing")
        os.write(master, b" " + home)
        wait_for(b"paused  0:00.0")
        os.write(master, b"\x1b[C")
        wait_for(rb"paused  0:05.0 / 0:58.0  bar 3:3  Chorus \x1b[2J")
        desk.rest()
        os.write(master, b" ")
        assert desk.until("/bar") == ["/bar/4"]
        os.write(master, b"q")
        assert scheduler.wait(30) == 0
    assert termios.tcgetattr(terminal)[3] & termios.ECHO
    os.close(master)
    os.close(terminal)


def test_under_nohup_a_hang_up_is_ignored(tmp_path, desk):
    path = written(tmp_path / "a.tsq1", [cue(0, "/a"), cue(500, "/b")])
    ignoring = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)}
    with running("play", path, "--osc", desk.address, **ignoring) as scheduler:
        desk.until("/a")
        scheduler.send_signal(signal.SIGHUP)
        assert (desk.until("/b"), scheduler.wait(30)) == (["/b"], 0)


def test_the_python_api_plays_and_warns_of_what_has_nowhere_to_go(desk, caplog):
    song = sequence([cue(0, "/a"), cue(50, "/b"), midi(60, "C0 01")])
    sequencer.play(song, osc=desk.address, start=0.01, rate=2)
    assert heard(desk) == ["/b"]
    assert "no MIDI output" in caplog.text
    with pytest.raises(sequencer.TsqError, match="rate"):
        sequencer.play(song, rate=0)


@pytest.mark.parametrize(
    ("ports", "chosen"),
    [
        ([("Through", "alsa", False), ("UM-ONE", "alsa", True)], "UM-ONE"),
        ([("UM-ONE", "alsa", True), ("system:midi_playback_1", "jack", True)], "UM-ONE"),
        ([("UM-ONE", "alsa", True), ("Nord", "alsa", True)], None),
        ([("Through", "alsa", False)], None),
    ],
)
def test_with_no_port_only_a_lone_hardware_output_is_chosen(ports, chosen):
    system = SimpleNamespace(outputs=lambda: [PortInfo(*port) for port in ports])
    opener = SimpleNamespace(midi=system, open=lambda device: device.name)
    assert _fallback(Medium.MIDI, Survey(media={Medium.MIDI}), opener) == chosen
