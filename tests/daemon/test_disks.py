"""The playing loop never touches a disk, and GO still plays each file as it now is."""

import json
import os
import select
import signal
import time
from pathlib import Path

import pytest
import soundfile

from sequencer.model import osc
from tests.daemon.served import served
from tests.daemon.stage import SET_LIST
from tests.rig.drive import mounted
from tests.rig.programs import child, children, wait_until
from tests.shows import cue, end, written
from tests.udp import UdpPeer

pytestmark = pytest.mark.slow

SPY = """
import os, sys, threading, traceback

def note(event, arguments):
    if threading.get_ident() == main and not isinstance(arguments[0], int):
        places = [f"{f.f_code.co_filename}:{n}" for f, n in traceback.walk_stack(sys._getframe())]
        os.write(record, f"{event} {arguments[0]} {places[2:8]}\\n".encode())

def spied(call):
    return lambda *given, **options: note(call.__name__, given) or call(*given, **options)

if "serve" in sys.argv:
    main, record = threading.get_ident(), os.open(os.environ["RECORD"], os.O_WRONLY | os.O_APPEND)
    events = {"open", "os.listdir", "os.scandir", "os.mkdir", "os.remove", "os.rename"}
    events |= {"ctypes.dlopen", "subprocess.Popen"}
    sys.addaudithook(lambda event, arguments: event in events and note(event, arguments))
    for name in ("stat", "lstat", "access", "readlink"):
        setattr(os, name, spied(getattr(os, name)))
"""


def settings(folder, desk, library, more=""):
    path = folder / "tsq.toml"
    path.write_text(
        f'library = "{library}"\nset_list = "library/setlist.toml"\ncontrol.go_guard_ms = 0\n'
        f'outputs.desk.osc = "{desk.address}"\n{more}'
    )
    return path


def reply(daemon, subject):
    while (found := osc.decode(daemon.console.receive())).address != f"/tsq/reply/{subject}":
        assert found.address != "/tsq/reply/error" or "called off" in found.arguments[1], found
    return found.arguments


def is_standby_ready(daemon):
    daemon.send("/tsq/pulse")
    return json.loads(reply(daemon, "pulse")[0])["standby_ready"]


def helpers(daemon):
    return len(children(daemon.process.pid))


def kill(pid):
    with open(os.pidfd_open(pid)) as process:  # noqa: PTH123
        os.kill(pid, signal.SIGKILL)
        select.select([process], [], [], 20)


def threads(daemon):
    return len(list(Path(f"/proc/{daemon.process.pid}/task").iterdir()))


@pytest.fixture
def drive(library, tmp_path):
    with mounted(library, tmp_path / "drive") as drive:
        yield drive


def test_no_command_takes_the_loop_to_a_disk(library, desk, receiver, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SPY)
    (record := tmp_path / "record").touch()
    spying = os.environ | {"PYTHONPATH": str(tmp_path), "RECORD": str(record)}
    config = settings(tmp_path, desk, library)
    soundfile.write(library / "band.wav", [0.0] * 4800, 48_000)
    with served(tmp_path, "--config", config, env=spying) as daemon, UdpPeer() as node:
        daemon.status()
        assert "tsq.toml" in record.read_text()
        record.write_text("")
        daemon.send("/tsq/go")
        desk.until("/one 1")
        written(library / "two.tsq1", [cue(0, "/edited"), end(60_000)])
        daemon.send("/tsq/go")
        desk.until("/edited")
        for name in ("missing", "setlist.toml"):
            daemon.send("/tsq/load", name)
            reply(daemon, "error")
        for name in ("loader_process", "file_watch_process"):
            kill(child(daemon.process.pid, name))
        for command in (
            ["load", "three.tsq1"],
            ["play"],
            ["seek", "bar:2"],
            ["fade", 1],
            ["panic"],
        ):
            daemon.send(f"/tsq/{command[0]}", *command[1:])
        for question in ("library", "setlist", "picture", "dmx", "warnings", "status"):
            daemon.send(f"/tsq/{question}")
            reply(daemon, question)
        daemon.send("/tsq/load", "band.wav")
        child(daemon.process.pid, "audio.process")
        more = f'outputs.node.sacn = "{node.address}"\noutputs.synth.midi = "USB MIDI"\n'
        more += 'inputs.pedal.midi = "USB MIDI"\n'
        for text, answer in (("", "reload"), (more, "reload"), ("wrong", "error"), ("", "reload")):
            settings(tmp_path, desk, library, text)
            daemon.send("/tsq/reload")
            assert osc.decode(daemon.console.receive()).address == f"/tsq/reply/{answer}", (
                daemon.log
            )
            daemon.send("/tsq/cue/1/go")
            desk.until("/one 1")
        assert record.read_text() == ""


def test_go_plays_the_file_as_it_is_however_it_was_replaced(library, desk, tmp_path):
    def song(path, word):
        path.parent.mkdir(exist_ok=True)
        return written(path, [cue(0, "/take", word), end(60_000)])

    def swap_link():
        (library / "new").symlink_to(song(library / "b" / "song.tsq1", "linked").parent)
        (library / "new").replace(library / "now")

    def swap_folder():
        (library / "b").rename(library / "old")
        song(library / "b" / "song.tsq1", "moved")

    path = song(library / "a" / "song.tsq1", "first")
    (library / "now").symlink_to("a")
    (library / "setlist.toml").write_text('[[cues]]\nnumber = 1\nfile = "now/song.tsq1"')
    edits = {
        "first": lambda: None,
        "overwritten": lambda: path.write_bytes(
            song(library / "x.tsq1", "overwritten").read_bytes()
        ),
        "renamed": lambda: song(library / "x.tsq1", "renamed").replace(path),
        "linked": swap_link,
        "moved": swap_folder,
    }
    with served(tmp_path, "--config", settings(tmp_path, desk, library)) as daemon:
        for word, edit in edits.items():
            time.sleep(0.2)  # until the kernel watches it again
            edit()
            daemon.send("/tsq/cue/1/go")
            assert desk.until("/take") == [f"/take {word}"]


def test_go_sees_an_edit_that_brings_no_notice(drive, library, desk, tmp_path):
    """As on a file server."""
    with served(tmp_path, "--config", settings(tmp_path, desk, drive.path)) as daemon:
        time.sleep(0.2)
        written(library / "one.tsq1", [cue(0, "/one", "edited")])
        daemon.send("/tsq/go")
        assert desk.until("/one") == ["/one edited"]


def test_the_show_goes_on_while_the_drive_hangs(drive, library, desk, tmp_path):
    (library / "setlist.toml").write_text(SET_LIST.replace('then = "continue"', ""))
    with served(tmp_path, "--config", settings(tmp_path, desk, drive.path)) as daemon:
        daemon.send("/tsq/go")
        desk.until("/one 1")
        wait_until(lambda: is_standby_ready(daemon), "the next cue")
        before = threads(daemon), helpers(daemon)
        drive.hang()
        daemon.send("/tsq/go")
        assert desk.until("/two 2")[-2:] == ["/two 1", "/two 2"]
        assert "warning: the library's drive does not answer" in daemon.log
        daemon.send("/tsq/go")
        assert "three.tsq1 is still being read" in reply(daemon, "waiting")[1]
        for _ in range(20):
            daemon.send("/tsq/cue/12.1/go")
            desk.until("/two 1")
        daemon.send("/tsq/panic")
        assert daemon.status()["state"] == "stopped"
        assert threads(daemon) <= before[0] + 1 and helpers(daemon) == before[1]
        drive.recover()
        daemon.wait_for_log("the library's drive answers again")
        daemon.send("/tsq/go")
        assert desk.until("/three") == ["/three 1"]
        drive.hang()
        daemon.wait_for_log("does not answer", times=2)
        daemon.process.terminate()
        assert daemon.process.wait(10) == 0


def test_a_frozen_loader_is_told_of_and_holds_up_no_fade(library, desk, tmp_path):
    written(library / "one.tsq1", [cue(0, "/one"), end(3_600_000)])
    (library / "setlist.toml").write_text(SET_LIST.replace('then = "continue"', ""))
    with served(tmp_path, "--config", settings(tmp_path, desk, library)) as daemon:
        daemon.send("/tsq/go")
        desk.until("/one")
        loader = child(daemon.process.pid, "loader_process")
        os.kill(loader, signal.SIGSTOP)
        daemon.send("/tsq/cue/20/go")
        assert reply(daemon, "waiting")[0] == "/tsq/cue/20/go"
        daemon.wait_for_log("waits: three.tsq1 is still being read")
        daemon.send("/tsq/fade", 0.1)
        wait_until(lambda: daemon.status()["state"] == "stopped", "the fade")
        os.kill(loader, signal.SIGCONT)
        assert desk.until("/three") == ["/three 1"]
