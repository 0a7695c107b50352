"""The commands of docs/guides/rehearsing.md, typed at a real daemon."""

import re
import shlex
import shutil

import pytest

from tests.daemon.served import served
from tests.support import REPOSITORY, tsq

pytestmark = pytest.mark.slow

GUIDE = (REPOSITORY / "docs/guides/rehearsing.md").read_text()
SET_LIST = '[[cues]]\nnumber = 1\nfile = ["song.mid", "lights.csv"]'


def test_its_commands_work_and_print_what_it_shows(tmp_path, desk):
    shutil.copytree(REPOSITORY / "examples" / "waltz", tmp_path, dirs_exist_ok=True)
    (tmp_path / "setlist.toml").write_text(SET_LIST)
    config = tmp_path / "tsq.toml"
    config.write_text('set_list = "setlist.toml"\n[outputs.keys]\nmidi = "Not plugged in"\n')
    steps = re.findall(r"^\$ tsq (ctl .*)\n(\.\.\..*)?", GUIDE, re.M)
    assert len(steps) > 10
    with served(tmp_path, "--config", config, "--osc", desk.address) as daemon:
        daemon.send("/tsq/rate", 0.25)  # so that no bar passes while a command starts
        for command, shown in steps:
            done = tsq(*shlex.split(command), "--to", daemon.port)
            assert done.returncode == 0, f"{command}: {done.stderr}"
            assert shown.strip(". ") in " ".join(done.stdout.split()), command
        assert "/scene Moonlight" not in desk.until("/light")

        (tmp_path / "lights.csv").write_text("at,send\nbar:2,nite 60\n")
        done = tsq("ctl", "reload", "--to", daemon.port)
        assert (done.returncode, "did you mean note" in done.stderr) == (1, True)
        (tmp_path / "lights.csv").write_text("at,send\n0,/edited\n")
        assert tsq("ctl", "reload", "--to", daemon.port).returncode == 0
        daemon.send("/tsq/stop")
        daemon.send("/tsq/play")
        desk.until("/edited")
