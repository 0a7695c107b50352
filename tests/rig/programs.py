"""Real programs that tests need, and waiting for them."""

import os
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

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


def children(pid):
    """The command line of each, by id. Any child, or thread that started one, may end meanwhile."""
    ids, commands = [], {}
    for thread in Path(f"/proc/{pid}/task").glob("*"):
        with suppress(FileNotFoundError, ProcessLookupError):
            ids += (thread / "children").read_text().split()
    for each in ids:
        with suppress(FileNotFoundError, ProcessLookupError):
            commands[int(each)] = Path(f"/proc/{each}/cmdline").read_text().replace("\0", " ")
    return commands


def child(pid, words):
    """The id of the child with those words in its command line, once there is one."""

    def found():
        return [each for each, command in children(pid).items() if words in command]

    return wait_until(found, f"a process with {words!r}")[0]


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
