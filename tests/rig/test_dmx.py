import subprocess
import sys

import pytest

from tests.rig import ola
from tests.rig.programs import require, unavailable
from tests.support import REPOSITORY

pytestmark = pytest.mark.rig


@pytest.mark.parametrize("sacn", [ola.NODE, "multicast"])
def test_ola_reads_the_levels_through_a_fade_a_seek_a_blackout_and_a_kill(tmp_path, sacn):
    for program in ("ip", "olad", "ola_recorder", "dumpcap", "tshark"):
        require(program)
    alone = [require("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*alone, "true"], capture_output=True, check=False).returncode:
        unavailable("cannot make a network namespace")
    scene = [sys.executable, "-m", ola.__name__, tmp_path, sacn]
    subprocess.run([*alone, *scene], cwd=REPOSITORY, check=True)
