"""What systemd itself thinks of every unit that is shipped."""

import os
import re
import subprocess

import pytest

from tests.rig.programs import require
from tests.support import REPOSITORY

pytestmark = pytest.mark.rig

UNITS = sorted(path.relative_to(REPOSITORY) for path in REPOSITORY.glob("systemd/**/*.service"))


@pytest.fixture(params=UNITS, ids=str)
def analyze(request, installed, tmp_path):
    copy = tmp_path / request.param.name
    copy.write_text(
        (REPOSITORY / request.param).read_text().replace("/opt/tsq/bin", str(installed))
    )
    scope = "--user" if request.param.parent.name == "user" else "--system"

    def run(*words):
        command = [require("systemd-analyze"), scope, *words, copy]
        environment = os.environ | {"XDG_RUNTIME_DIR": str(tmp_path)}
        done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    return run


def test_it_verifies_without_a_word(analyze):
    assert analyze("verify", "--recursive-errors=no") == ""


def test_its_exposure_is_low(analyze):
    report = analyze("security", "--offline=true")
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 2.5, report


def test_the_users_unit_allows_what_the_manuals_jack_server_asks_of_its_clients():
    unit = (REPOSITORY / "systemd/user/tsq.service").read_text()
    asked = re.search(r"jackd -P (\d+)", (REPOSITORY / "docs/reference/timing.md").read_text())
    assert int(re.search(r"LimitRTPRIO=(\d+)", unit)[1]) >= int(asked[1])
