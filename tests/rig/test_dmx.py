import subprocess
import sys

import pytest

from tests.rig import ola
from tests.rig.programs import require, unavailable
from tests.support import REPOSITORY

pytestmark = pytest.mark.rig


@pytest.mark.parametrize("scene", ola.SCENES)
def test_dmx_in_a_network_of_our_own(tmp_path, scene):
    in_a_network_of_our_own(scene, tmp_path)


def test_ola_reads_a_real_sequence_back(tmp_path, corpus):
    in_a_network_of_our_own("fseq", tmp_path, corpus / "fseq/Sequence.fseq")


def in_a_network_of_our_own(*arguments):
    for program in ("ip", "olad", "ola_recorder", "dumpcap", "tshark"):
        require(program)
    alone = [require("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*alone, "true"], capture_output=True, check=False).returncode:
        unavailable("cannot make a network namespace")
    python = [sys.executable, "-m", ola.__name__, *arguments]
    subprocess.run([*alone, *python], cwd=REPOSITORY, check=True)
