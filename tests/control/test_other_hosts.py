import subprocess
import sys

import pytest

from tests.control import other_hosts
from tests.rig.programs import require, unavailable
from tests.support import REPOSITORY

pytestmark = [pytest.mark.rig, pytest.mark.realtime]


@pytest.mark.parametrize("scene", [each.__name__ for each in other_hosts.SCENES])
def test_in_a_network_of_our_own(scene, tmp_path):
    alone, ip = [require("unshare"), "--map-root-user", "--net"], require("ip")
    if subprocess.run([*alone, "true"], capture_output=True, check=False).returncode:
        unavailable("cannot make a network namespace")
    script = f'{ip} link set lo up && {ip} address add {other_hosts.NETWORK} dev lo && exec "$@"'
    python = [sys.executable, "-m", other_hosts.__name__, scene, tmp_path]
    subprocess.run([*alone, "sh", "-c", script, "sh", *python], cwd=REPOSITORY, check=True)
