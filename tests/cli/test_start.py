"""`tsq start`, from the wheel and away from the checkout."""

import os
import pty
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.request import urlopen

import pytest
import trio

from sequencer.cli import start, supervisor
from sequencer.cli.main import main
from sequencer.cli.setup.init import make_plain_show
from sequencer.web.token import kept_token
from tests.audio.card import tone, write
from tests.daemon.served import Daemon
from tests.rig.programs import child, wait_until
from tests.shows import cue, end, note, written
from tests.udp import UdpPeer, free_port

# It takes its stdin for its terminal, and another loopback address stands for the network.
AT_A_TERMINAL = """
import fcntl, sys, termios
from sequencer.cli import main, start
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
start._ALL_INTERFACES = "127.0.0.2"
sys.exit(main.main())
"""


@contextmanager
def started(installed, folder, terminal=None):
    port, web_port, log = free_port(), free_port(), folder.parent / "start.log"
    tsq = [sys.executable, "-c", AT_A_TERMINAL] if terminal else [installed / "tsq"]
    command = [*tsq, "start", folder, "--listen", port, "--web-listen", web_port]
    options = {"stderr": subprocess.STDOUT, "cwd": folder.parent, "start_new_session": True}
    with (
        log.open("w") as out,
        UdpPeer() as peer,
        subprocess.Popen(list(map(str, command)), stdin=terminal, stdout=out, **options) as process,
    ):
        show = Daemon(process, port, peer, log)
        show.web_port = web_port
        try:
            wait_until(lambda: "Ctrl-C" in show.log or process.poll() is not None, "the link", 60)
            yield show
        finally:
            process.terminate()
            process.wait(30)
    assert "Traceback" not in show.log
    assert "internal error" not in show.log


def process_of(show, program):
    """The id of the process that runs `tsq PROGRAM`."""
    return child(show.process.pid, f" {program} ")


def last_of_the_note(heard):
    return next((each[0] for each in reversed(heard) if each[:2] in (b"\x90<", b"\x80<")), None)


def is_listening(port):
    with socket.socket() as trial:
        return trial.connect_ex(("127.0.0.1", port)) == 0


def test_a_folder_of_songs_outlives_its_console_and_ends_with_no_stuck_note(
    installed, tmp_path, receiver
):
    (folder := tmp_path / "my show").mkdir()
    written(folder / "Overture.tsq1", [note(0, 600_000, 60), end(600_000)])
    with started(installed, folder) as show:
        assert f"http://127.0.0.1:{show.web_port}/\n" in show.log
        wait_until(lambda: show.output("synth")["connected"], "the synth")
        show.send("/tsq/go")
        receiver.wait_for(lambda heard: last_of_the_note(heard) == 0x90)

        daemon = process_of(show, "serve")
        show.wait_for_log("connected to the daemon")
        os.kill(process_of(show, "web"), signal.SIGKILL)
        show.wait_for_log("connected to the daemon", times=2)
        assert (process_of(show, "serve"), show.status()["state"]) == (daemon, "playing")

        os.killpg(show.process.pid, signal.SIGINT)  # as a terminal does
        assert show.process.wait(30) == 0
        receiver.wait_for(lambda heard: last_of_the_note(heard) == 0x80)
        assert not is_listening(show.port)
        assert not is_listening(show.web_port)


def test_a_typed_word_lets_phones_in_while_the_song_plays_on(tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    (folder := tmp_path / "show").mkdir()
    (folder / "tsq.toml").write_text('set_list = "list.toml"\noutputs.desk.osc = "127.0.0.1:9"')
    (folder / "list.toml").write_text('cues = [{ number = 1, file = "song.tsq1" }]')
    written(folder / "song.tsq1", [cue(0, "/song"), end(600_000)])
    keys, terminal = pty.openpty()
    with os.fdopen(keys, "wb", 0) as keys, started(None, folder, terminal) as show:
        os.close(terminal)
        assert 'type "phones"' in show.log
        show.send("/tsq/go")
        show.wait_for_log("playing cue 1")
        daemon = process_of(show, "serve")
        with socket.socket() as in_the_way:
            in_the_way.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            in_the_way.bind(("127.0.0.2", show.web_port))
            in_the_way.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
            keys.write(b"phones\n")
            wait_until(lambda: "are not let in" in show.log, "the refusal", 60)
        wait_until(lambda: is_listening(show.web_port), "the console as it was", 60)

        keys.write(b"\xff\n\x04Phones\n")
        wait_until(lambda: show.log.count("Ctrl-C") == 2, "the new link", 60)
        token, origin = kept_token(tmp_path / "web-token"), f"127.0.0.2:{show.web_port}"
        assert f"http://{origin}/#token={token}\n" in show.log
        for offered, status in ((token, 200), ("", 401)):
            with closing(HTTPConnection(origin, timeout=60)) as phone:
                phone.request("GET", "/links/list", headers={"Authorization": f"Bearer {offered}"})
                assert phone.getresponse().status == status
        assert (process_of(show, "serve"), show.status()["state"]) == (daemon, "playing")
        show.process.terminate()
        assert show.process.wait(30) == 0


def test_an_empty_folder_opens_on_the_editor_and_nothing_outlives_a_kill(installed, tmp_path):
    with started(installed, tmp_path / "new") as show:
        link = f"http://127.0.0.1:{show.web_port}/edit"
        assert f"{link}\n" in show.log
        show.wait_for_log("connected to the daemon")
        assert show.log.count("http://") == 1
        show.wait_for_log("tsq: ready")
        assert "stopped" not in show.log
        with urlopen(link, timeout=20) as page:
            assert page.status == 200
        assert show.status()["outputs"] == []
        show.process.kill()
        wait_until(lambda: not any(map(is_listening, (show.port, show.web_port))), "the end")


def test_the_daemon_is_started_again_for_a_mended_song_and_after_a_crash(installed, tmp_path):
    (folder := tmp_path / "show").mkdir()
    (folder / "tsq.toml").write_text('set_list = "list.toml"\noutputs.desk.osc = "127.0.0.1:9"')
    (folder / "list.toml").write_text('cues = [{ number = 1, file = "late.tsq1" }]')
    with started(installed, folder) as show:
        assert "late.tsq1" in show.log
        assert "cannot play yet" in show.log
        written(tmp_path / "late.tsq1", [cue(0, "/late"), end(600_000)]).rename(
            folder / "late.tsq1"
        )
        show.wait_for_log("listening on")
        show.send("/tsq/go")
        show.wait_for_log("playing cue 1")
        os.kill(process_of(show, "serve"), signal.SIGKILL)
        show.wait_for_log("listening on", times=2)
        assert show.status()["state"] == "paused"


def test_a_mistake_in_the_settings_ends_it(installed, tmp_path):
    (folder := tmp_path / "show").mkdir()
    (folder / "tsq.toml").write_text("libary = 'songs'")
    with started(installed, folder) as show:
        assert show.process.wait(30) == 1
    assert show.log.count("libary") == 1


@pytest.mark.parametrize("flag", ["--listen", "--web-listen"])
def test_a_port_in_use_gives_one_line_and_makes_nothing(tmp_path, capsys, flag):
    ports = {"--listen": free_port(), "--web-listen": free_port()}
    flags = [f"{name}={port}" for name, port in ports.items()]
    with socket.create_server(("127.0.0.1", ports[flag])):
        assert main(["start", str(tmp_path / "show"), *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f":{ports[flag]} " in line
    assert f" {flag} " in line
    assert not (tmp_path / "show").exists()


def test_a_show_that_is_there_is_left_as_it_is(tmp_path):
    (tmp_path / "tsq.toml").write_text("# mine")
    written(tmp_path / "song.tsq1", [cue(0, "/song")])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    make_plain_show(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_loose_audio_file_is_a_song_with_the_files_of_its_name(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sequencer.cli.setup.init._instruments", list)
    for name in ("Thunder.wav", "Walk-in.wav", "Walk-in.flac"):
        write(tmp_path / name, tone(0.1))
    (tmp_path / "Thunder.csv").write_text("at,send\n0s,/flash")
    make_plain_show(tmp_path)
    cues = tomllib.loads((tmp_path / "setlist.toml").read_text())["cues"]
    assert [each["file"] for each in cues] == [["Thunder.csv", "Thunder.wav"], "Walk-in.wav"]
    assert "left out Walk-in.flac: Walk-in.wav is taken" in capsys.readouterr().out


def test_other_devices_get_a_link_with_a_token_that_lasts(tmp_path):
    token = kept_token(file := tmp_path / "state" / "web-token")
    assert (kept_token(file), file.stat().st_mode & 0o777) == (token, 0o600)
    assert kept_token(tmp_path / "other") != token
    text = start._addresses(("192.0.2.7", 7780), "/edit", token)
    assert f"On another device:       http://192.0.2.7:7780/edit#token={token}\n" in text
    assert "\N{UPPER HALF BLOCK}" in text


async def test_the_end_of_a_program_is_seen_though_its_port_never_answers(autojump_clock):
    class Dying:
        status = property(lambda _: 1 if trio.current_time() > 5 else None)

    with socket.create_server(("127.0.0.1", 0)) as mute, trio.fail_after(60):
        assert not await supervisor._answers(Dying(), mute.getsockname(), b"?")
