"""The single boot of the emulated machine that the tests marked `vm` share."""

import json
import os
import shlex
import subprocess
import sys
from functools import cache

import numpy as np

from tests.audio.card import write
from tests.devices.support import sysex
from tests.rig.service_guest import documented
from tests.rig.vm import THIS_PYTHON, run_in_guest
from tests.rig.vm.machine import GUEST_FILES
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
CARD_LEVELS = [0.5, 0.25, 0.125]  # one for each channel


def _install(download, folder):
    """Follow the manual on the host, whose Python the guest borrows: emulated, it takes minutes.

    `folder` gets what would go to /opt and to /usr/local/bin.
    """
    (steps, *_) = documented("For a show machine", "start/install.md")
    script = f"""
        mkdir -p {folder}/opt {folder}/bin
        mount --bind {folder}/opt /opt
        mount --bind {folder}/bin /usr/local/bin
        {steps}
    """
    variables = {"PATH": f"{GUEST_FILES}:/usr/bin", "HOME": os.environ["HOME"]}
    variables |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(cached_wheels())}
    command = ["unshare", "--mount", "bash", "-ec", script]
    subprocess.run(command, cwd=download, env=variables, check=True)


def _write_card_show(folder):
    folder.mkdir()
    write(folder / "levels.wav", np.tile(CARD_LEVELS, (48_000, 1)), 48_000)
    (folder / "cues.toml").write_text('cues = [{ number = 1, file = "levels.wav", loop = true }]')
    card = 'outputs.pa = { audio = "Loopback: PCM (hw:0,0)", channels = 3 }'
    (folder / "tsq.toml").write_text(f'set_list = "cues.toml"\n{card}')


@cache
def _boot(temporary):
    exchange, installed = temporary / "guest", temporary / "guest-install"
    exchange.mkdir()
    written(exchange / "file.tsq1", DUMP_AND_NOTE)
    written(exchange / "song.tsq1", LONG_SONG)
    (exchange / "patient.toml").write_text(PATIENT)
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", exchange / "download"]
    subprocess.run(build, cwd=REPOSITORY, check=True)
    _install(exchange / "download", installed)
    _write_card_show(exchange / "card")
    python = shlex.join(["env", f"PYTHONPATH={REPOSITORY}", sys.executable, "-m"])
    script = f"""
        ({python} tests.rig.usb_midi_guest; touch cable-is-free) &
        {python} tests.rig.card_guest
        mkdir /opt/tsq
        mount --bind {installed}/opt/tsq /opt/tsq
        mount --bind {installed}/bin /usr/local/bin
        {python} tests.rig.service_guest
    """
    return run_in_guest(script, exchange, [*THIS_PYTHON, installed], timeout=2400)


def scenes(tmp_path_factory):
    """Return a function from a scene's name to what it saw."""
    outcome = _boot(tmp_path_factory.getbasetemp())
    assert (outcome.status, outcome.output) == (0, ""), outcome.output

    def read(name):
        seen = json.loads((outcome.exchange / f"{name}.json").read_text())
        assert "error" not in seen, seen["error"]
        return seen | {"wire": bytes.fromhex(seen.get("wire", ""))}

    return read
