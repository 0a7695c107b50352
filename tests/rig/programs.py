"""Real programs that tests need, and waiting for them."""

import os
import shutil
import subprocess
import time

import pytest


def unavailable(reason):
    """Skip the test; but in CI, where everything must run, fail it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def require(program):
    """Return the path of a program that the test cannot do without."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin")
    return path or unavailable(f"{program} is not installed; see tests/rig/packages.txt")


def wait_or_kill(process, timeout):
    try:
        process.wait(timeout)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def wait_until(condition, what, timeout=60, pause=0.005):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(pause)
    return value
