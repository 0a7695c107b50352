"""What tests of every package share."""

import subprocess
import sys
import sysconfig
import venv
from contextlib import contextmanager
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent
TSQ = [sys.executable, "-m", "sequencer"]


def tsq(*arguments, **options):
    """Run the command as a user would, and return the finished process."""
    options = {"timeout": 120, "stdin": subprocess.DEVNULL, **options}
    command = [*TSQ, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


@contextmanager
def running(*arguments, **options):
    """Start the command, and make sure that it is gone afterwards."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*TSQ, *map(str, arguments)], text=True, **pipes | options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()


def virtualenv_with(requirement, folder):
    """Install tsq in a new virtualenv, which borrows our libraries. Return its `bin` folder."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin" / "python", "install", "--quiet"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    subprocess.run([*pip, *offline, requirement], check=True)
    return folder / "bin"


def seeds(count, quick):
    """For `parametrize`. The quick suite has only the first few."""
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count)]
    return [*range(quick), *slow]
