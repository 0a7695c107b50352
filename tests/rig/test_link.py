"""Ableton Link with a second peer, in a network namespace that has only loopback."""

import json
import statistics
import subprocess
import sys

import pytest

from tests.rig.programs import require, unavailable
from tests.support import REPOSITORY

pytestmark = [pytest.mark.rig, pytest.mark.realtime]

BAR = 7  # not the length that tsq joins with


def test_it_starts_on_the_bar_and_holds_phase_with_a_peer(tmp_path):
    apart = [require("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*apart, "true"], check=False).returncode:
        unavailable("no network namespace can be made here")
    command = [*apart, sys.executable, "-m", "tests.rig.link_peer", tmp_path, str(BAR)]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, timeout=90)
    assert (done.returncode, done.stderr) == (0, "")
    heard = json.loads(done.stdout)
    bar_line = BAR * round(heard["at_200"][0] / BAR)
    errors = [abs(beat - bar_line - n) for n, beat in enumerate(heard["at_200"] + heard["at_300"])]
    # Medians, since a busy machine may hold up any one beat. Unlocked, each would add 0.3.
    assert statistics.median(errors[:8]) < 0.05
    assert statistics.median(errors[8:-5]) < 0.05
    assert statistics.median(errors[-5:]) < 0.05
    assert not heard["aalink"]
    assert heard["status"]["sync"]["source"] == "link"
    assert heard["status"]["tempo"] == pytest.approx(300, rel=0.02)
