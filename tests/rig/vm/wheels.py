"""What pip would download to install tsq for the guest."""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.rig.programs import require, unavailable
from tests.rig.vm.kernel import CACHE
from tests.support import REPOSITORY


def cached_wheels():
    """A folder with all that it takes to run tsq on the system's own Python."""
    python, pins = require("/usr/bin/python3"), REPOSITORY / "requirements" / "run.txt"
    probe = [python, "-c", "import ensurepip, sys; print(sys.version_info[:2])"]
    version = subprocess.run(probe, capture_output=True, text=True, check=False).stdout
    if not version:
        unavailable("python3-venv is not installed; see tests/rig/packages.txt")
    key = hashlib.sha256(f"{version}{pins.read_text()}".encode()).hexdigest()[:16]
    folder = CACHE.with_name("tsq-test-wheels") / key
    if not folder.is_dir():
        _fetch(folder, python, ["-r", pins])
    return folder


def _fetch(folder, python, requirements):
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        wheels = Path(scratch, "wheels")
        pip = [sys.executable, "-m", "pip", "--python", python, "wheel", "--wheel-dir", wheels]
        done = subprocess.run([*pip, *requirements], capture_output=True, text=True, check=False)
        if done.returncode:
            unavailable(f"cannot get wheels for the guest: {done.stderr[-2000:]}")
        wheels.rename(folder)
