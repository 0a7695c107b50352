"""The single boot of the emulated machine that test_usb_midi.py and test_service_unit.py share."""

import json
import shlex
import subprocess
import sys
from functools import cache

from tests.devices.support import sysex
from tests.rig.vm import THIS_PYTHON, run_in_guest
from tests.rig.vm.wheels import cached_wheels
from tests.shows import midi, note, written
from tests.support import REPOSITORY

DUMP_AND_NOTE = [midi(0, "C0 05"), midi(0, sysex(20_000).hex()), *note(10, 10, 60)]
# At any moment the pedal is down, and at least one note sounds.
LONG_SONG = [
    *(midi(0, "C0 05"), midi(0, "B0 07 50"), midi(0, "B0 40 7F")),
    *(note(200 * n, 500, 60 + n % 12) for n in range(3000)),
]
# Emulation can hold the player up for any time, and no note may be dropped for that.
PATIENT = "[faults]\nlate_limit_ms = 60000\n"


@cache
def _boot(temporary):
    wheels, exchange = cached_wheels(), temporary / "guest"
    exchange.mkdir()
    written(exchange / "file.tsq1", DUMP_AND_NOTE)
    written(exchange / "song.tsq1", LONG_SONG)
    (exchange / "patient.toml").write_text(PATIENT)
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", exchange / "download"]
    subprocess.run(build, cwd=REPOSITORY, check=True)
    python = shlex.join(["env", f"PYTHONPATH={REPOSITORY}", sys.executable, "-m"])
    # Installing is slow, so it runs beside the USB scenes.
    script = f"""
        ({python} tests.rig.usb_midi_guest; touch cable-is-free) &
        export PIP_NO_INDEX=1 PIP_COMPILE=false PIP_FIND_LINKS={shlex.quote(str(wheels))}
        unshare --mount {python} tests.rig.service_guest
    """
    return run_in_guest(script, exchange, [*THIS_PYTHON, wheels], timeout=2400)


def scenes(tmp_path_factory):
    """Return a function from a scene's name to what it saw."""
    outcome = _boot(tmp_path_factory.getbasetemp())
    assert (outcome.status, outcome.output) == (0, ""), outcome.output

    def read(name):
        seen = json.loads((outcome.exchange / f"{name}.json").read_text())
        assert "error" not in seen, seen["error"]
        return seen | {"wire": bytes.fromhex(seen.get("wire", ""))}

    return read
