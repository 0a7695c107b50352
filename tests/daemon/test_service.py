import json
import os
import signal
import socket
from pathlib import Path

import pytest

from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.shows import cue, end, spelt, written
from tests.support import tsq
from tests.udp import UdpPeer, free_port

pytestmark = pytest.mark.slow


@pytest.fixture
def config(library, desk):
    path = library.parent / "tsq.toml"
    path.write_text(f'set_list = "library/setlist.toml"\n[outputs.desk]\nosc = "{desk.address}"\n')
    return path


def test_after_kill_9_it_is_paused_on_the_same_cue_and_repeats_nothing(config, desk, tmp_path):
    with served(tmp_path, "--config", config) as daemon:
        daemon.send("/tsq/cue/12.1/go")
        desk.until("/two 2")
        daemon.status()
        daemon.process.kill()
    with served(tmp_path, "--config", config, port=daemon.port) as daemon:
        status = daemon.status()
        assert (status["state"], status["cue"]["number"]) == ("paused", "12.1")
        daemon.send("/tsq/play")
        assert desk.until("/two") == ["/two 3"]
    assert daemon.process.returncode == 0
    with served(tmp_path, "--config", config, port=daemon.port) as daemon:
        assert daemon.status()["standby"]["number"] == "1"


def test_sighup_reloads_and_bad_settings_leave_the_old_running(config, desk, tmp_path):
    with served(tmp_path, "--config", config) as daemon, UdpPeer() as new_desk:
        good = config.read_text()
        config.write_text(good + "latncy_ms = 3\n")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for_log("the old settings stay")
        assert (
            "outputs.desk.latncy_ms: no such setting here; did you mean 'latency_ms'?" in daemon.log
        )
        daemon.send("/tsq/go")
        desk.until("/one 1")
        config.write_text(good.replace(desk.address, new_desk.address))
        daemon.process.send_signal(signal.SIGHUP)
        after = new_desk.until("/one")
        assert [*map(spelt, desk.rest()), *after][0] == "/one 2"


@pytest.mark.parametrize("left", [b"", b"\xef\xbb\xbf\r\n", bytes(64)])
def test_a_reload_in_the_middle_of_a_save_keeps_the_outputs(config, desk, tmp_path, left):
    with served(tmp_path, "--config", config) as daemon:
        config.write_bytes(left)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for_log("the old settings stay")
        assert "tsq.toml: it is empty" in daemon.log
        daemon.send("/tsq/go")
        assert desk.until("/one") == ["/one 1"]


def test_a_reload_that_takes_an_output_away_says_so(config, tmp_path):
    with served(tmp_path, "--config", config) as daemon:
        config.write_text(config.read_text().partition("[outputs")[0])
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for_log("reloaded")
        assert "warning: the output desk is no longer in the settings" in daemon.log


def test_a_reload_says_which_edit_waits_for_a_seek(config, library, desk, tmp_path):
    def deferred():
        return json.loads(tsq("ctl", "reload", "--to", daemon.port).stdout)["deferred"]

    written(library / "one.tsq1", [cue(0, "/old"), end(3_600_000)])
    with served(tmp_path, "--config", config) as daemon:
        daemon.send("/tsq/go")
        desk.until("/old")
        written(library / "two.tsq1", [cue(0, "/on/standby")])
        assert deferred() == []
        written(library / "one.tsq1", [cue(0, "/edited"), end(3_600_000)])
        assert deferred() == ["the edit to cue 1 applies from its next seek or start"]
        daemon.send("/tsq/seek", 0)
        desk.until("/edited")
        assert deferred() == []


def test_every_faulty_cue_is_named_at_start_up(config, library):
    (library / "one.tsq1").unlink()
    (library / "three.tsq1").write_text("junk")
    done = tsq("serve", "--config", config, "--listen", free_port())
    assert done.returncode == 1
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == ["one.tsq1", "three.tsq1"]


def test_a_second_daemon_on_the_port_is_refused(config, tmp_path):
    with served(tmp_path, "--config", config) as daemon:
        done = tsq("serve", "--config", config, "--listen", daemon.port)
    assert (done.returncode, "is another tsq running" in done.stderr) == (1, True)


def test_systemd_hears_of_readiness_status_life_reload_and_stop(config, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        name = f"tsq-test-{os.getpid()}"
        manager.bind("\0" + name)
        manager.settimeout(20)

        def hear(*wanted):
            missing = set(wanted)
            while missing:
                missing -= set(manager.recv(4096).decode().split("\n"))

        environment = os.environ | {"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "2000000"}
        with served(tmp_path, "--config", config, env=environment) as daemon:
            hear("READY=1", "WATCHDOG=1", "STATUS=stopped; cue 1 (Overture) on standby")
            daemon.process.send_signal(signal.SIGHUP)
            hear("RELOADING=1", "READY=1", "WATCHDOG=1")
        hear("STOPPING=1")
    assert daemon.process.returncode == 0


def test_play_takes_the_same_commands(library, desk, tmp_path):
    flags = [library / "one.tsq1", "--osc", desk.address]
    with served(tmp_path, *flags, "--loop", command="play") as scheduler:
        for command in (
            ["/tsq/stop"],
            ["/tsq/load", "two.tsq1"],
            ["/tsq/seek", 7.9],
            ["/tsq/play"],
        ):
            scheduler.send(*command)
        assert scheduler.status()["file"] == "two.tsq1"
        assert scheduler.process.wait(20) == 0


def test_a_half_edited_file_does_not_stop_a_crashed_show_coming_back(config, tmp_path):
    with served(tmp_path, "--config", config) as daemon:
        daemon.send("/tsq/go")
        daemon.wait_for_log("playing cue 1")
        wait_until(
            lambda: list(Path(os.environ["STATE_DIRECTORY"]).glob("state-*.json")), "the state"
        )
        config.write_text("[outputs")
        daemon.process.kill()
    with served(tmp_path, "--config", config, port=daemon.port) as daemon:
        assert daemon.status()["cue"]["number"] == "1"
        daemon.wait_for_log("the settings on disk were refused")
    assert tsq("serve", "--listen", daemon.port, "--config", config).returncode == 1
