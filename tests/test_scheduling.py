"""tests/scheduling.py, on a small suite of its own."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import REPOSITORY

pytestmark = pytest.mark.slow

SUITE = """
import json, os, time
import pytest

@pytest.fixture
def jack(): ...

@pytest.fixture(autouse=True)
def logged(request):
    start = time.monotonic()
    yield time.sleep(0.1)
    with open("log", "a") as log:
        name = request.node.originalname
        log.write(json.dumps([name, os.getpid(), start, time.monotonic()]) + "\\n")

@pytest.mark.realtime
@pytest.mark.parametrize("n", range(3))
def test_realtime(n): ...

@pytest.mark.parametrize("n", range(9))
def test_plain(n): ...

def test_jack(jack): ...

@pytest.mark.smoke
def test_smoke(jack): ...

@pytest.mark.vm
@pytest.mark.parametrize("n", range(5))
def test_vm(n):
    time.sleep(0.3)
"""
EVERY_TEST = {"test_realtime", "test_plain", "test_jack", "test_smoke", "test_vm"}


def run(folder, *arguments):
    """Return each test's name, process, start and end."""
    (folder / "tests").mkdir()
    (folder / "tests" / "test_suite.py").write_text(SUITE)
    (folder / "pyproject.toml").write_text((REPOSITORY / "pyproject.toml").read_text())
    script = f'source "{REPOSITORY}/scripts/setup.sh"; "$@" "${{in_parallel[@]}}"'
    command = [sys.executable, "-m", "pytest", "-p", "tests.scheduling", *arguments]
    command += ["--basetemp", folder / "temporary", "--maxprocesses", "2"]
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY)}
    subprocess.run(
        ["bash", "-c", script, "bash", *command], cwd=folder, env=environment, check=True
    )
    return list(map(json.loads, (folder / "log").read_text().splitlines()))


@pytest.mark.parametrize(
    ("arguments", "chosen"),
    [
        (["-q"], {"test_plain", "test_smoke"}),
        (["-m", "jack"], {"test_jack", "test_smoke"}),
        (["tests/test_suite.py"], EVERY_TEST),
    ],
)
def test_only_a_path_or_a_mark_replaces_the_quick_suite(tmp_path, arguments, chosen):
    assert {name for name, *_ in run(tmp_path, *arguments)} == chosen


def test_real_time_tests_and_the_emulated_machine_run_alone(tmp_path):
    ran = run(tmp_path, "tests")
    assert len({process for _, process, _, _ in ran}) == 2
    assert len({process for name, process, _, _ in ran if name == "test_vm"}) == 1
    alone = [(start, end) for name, _, start, end in ran if name in ("test_realtime", "test_vm")]
    at_once = [sum(a < end and start < b for *_, a, b in ran) for start, end in alone]
    assert at_once == [1] * 8
