"""What tests of every package share."""

import subprocess
import sys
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


def seeds(count, quick):
    """For `parametrize`. The quick suite has only the first few."""
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count)]
    return [*range(quick), *slow]
