"""Two ways in which python-rtmidi itself can let a user down."""

import subprocess
import sys

import pytest

from tests.support import REPOSITORY

pytestmark = pytest.mark.rig

AFTER_CLOSING = """
from devices.midi import MidiSystem
system = MidiSystem("jack")
output = system.open_output("USB MIDI")
system.close()
output.send(bytes([0x90, 60, 100]))
output.discard_backlog()
output.close()
print(output.sent, output.dropped, system.outputs())
"""


def test_a_deleted_client_is_never_used_again_since_that_would_crash(receiver):
    said = subprocess.check_output([sys.executable, "-c", AFTER_CLOSING], text=True, timeout=60)
    assert said == "0 1 []\n"


@pytest.mark.parametrize("has_jack", [False, True])
@pytest.mark.parametrize(("minor", "compiles"), [(12, False), (13, True)])
def test_setting_up_asks_for_a_compiler_where_it_has_no_wheel(tmp_path, minor, compiles, has_jack):
    python = tmp_path / "python"
    pretence = f"import sys; sys.version_info = (3, {minor})"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{pretence}; $2"\n')
    python.chmod(0o755)
    script = f"""
        source scripts/setup.sh
        venv={tmp_path}/venv PYTHON={python}
        need_packages() {{ echo "$@"; }}
        pkg-config() {{ {str(has_jack).lower()}; }}
        say() {{ exit; }}  # which it does before it installs anything
        need_virtualenv run
    """
    asked = subprocess.check_output(["bash", "-c", script], cwd=REPOSITORY, text=True).split()
    assert ({"g++", "libasound2-dev"} <= set(asked)) == compiles
    # JACK 2's headers would push JACK 1's out.
    assert ("libjack-jackd2-dev" in asked) == (compiles and not has_jack)
