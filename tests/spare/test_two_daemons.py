"""Two real daemons on loopback."""

import shutil
import signal
from contextlib import ExitStack

import pytest

from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.shows import cue, end, spelt, written
from tests.udp import free_port

pytestmark = pytest.mark.slow


def _spare(daemon):
    return daemon.status()["spare"]


def _wait_for(daemon, **wanted):
    wait_until(lambda: wanted.items() <= _spare(daemon).items(), str(wanted), 40, pause=0.05)


def test_the_show_survives_a_handover_a_freeze_and_a_kill(tmp_path, desk):
    ports, folders = (free_port(), free_port()), (tmp_path / "a", tmp_path / "b")
    folders[0].mkdir()
    counting = [cue(50 * n, "/count", n) for n in range(6000)]
    written(folders[0] / "count.tsq1", [*counting, end(300_000)])
    written(folders[0] / "next.tsq1", [cue(0, "/next")])
    (folders[0] / "setlist.toml").write_text(
        '[[cues]]\nnumber = 1\nfile = "count.tsq1"\n[[cues]]\nnumber = 2\nfile = "next.tsq1"\n'
    )
    (folders[0] / "tsq.toml").write_text(
        f'set_list = "setlist.toml"\n[outputs.desk]\nosc = "{desk.address}"\n'
        f'[spare]\npeer = ["127.0.0.1:{ports[0]}", "127.0.0.1:{ports[1]}"]\n'
    )
    shutil.copytree(*folders)
    heard = []

    def hear_more():
        heard.extend(map(spelt, desk.rest()))
        heard.extend(desk.until("/count"))

    with ExitStack() as stack:
        one, other = (
            stack.enter_context(served(folder, "--config", folder / "tsq.toml", port=port))
            for folder, port in zip(folders, ports, strict=True)
        )
        stack.callback(other.process.send_signal, signal.SIGCONT)
        one.send("/tsq/arm")
        _wait_for(one, role="leader", ready=True)
        one.send("/tsq/go")
        hear_more()

        other.send("/tsq/arm")
        _wait_for(other, role="leader", ready=True)
        hear_more()

        other.process.send_signal(signal.SIGSTOP)
        one.send("/tsq/arm")
        _wait_for(one, role="leader", takeovers=1)
        hear_more()
        other.process.send_signal(signal.SIGCONT)
        _wait_for(other, role="spare", ready=True)

        one.process.kill()
        one.process.wait()
        other.send("/tsq/arm")
        _wait_for(other, role="leader", takeovers=2)
        hear_more()
        other.send("/tsq/go")
        heard += desk.until("/next")
    counts = [int(each.split()[1]) for each in heard[:-1]]
    assert counts == sorted(set(counts))
