"""The package as users install it: outside the checkout, with nothing of the checkout in reach."""

import shutil
import subprocess

import pytest

from tests.cli.test_start import started
from tests.rig.programs import require, wait_until
from tests.support import REPOSITORY, virtualenv_with

pytestmark = pytest.mark.rig


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def test_the_wheel_plays_the_demo(installed, desk, tmp_path):
    demo = REPOSITORY / "examples" / "demo.tsq1"
    flags = ["--osc", desk.address, "--start", "15", "--rate", "4", "--midi-api", "jack"]
    no_server = {"JACK_DEFAULT_SERVER": "tsq-none"}
    shown = run(installed / "tsq-play", demo, *flags, cwd=tmp_path, env=no_server)
    assert "note off" in shown
    assert desk.until("/show/end") == ["/light/wash 0.0", "/show/end"]
    where = run(installed / "python", "-c", "import devices; print(devices)", cwd=tmp_path)
    assert str(installed.parent) in where


def test_from_a_git_url_tsq_start_plays_a_first_show(receiver, tmp_path):
    """The repository is a new one, since this folder may not be a clone, or may have changes."""
    unwanted = shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__", "tests")
    origin = shutil.copytree(REPOSITORY, tmp_path / "origin", ignore=unwanted)
    git = [require("git"), "-C", origin, "-c", "user.name=A", "-c", "user.email=a@example.org"]
    for words in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *words)
    commands = virtualenv_with(f"git+{origin.as_uri()}", tmp_path / "venv")
    shutil.rmtree(origin)

    (folder := tmp_path / "my-show").mkdir()
    shutil.copy(REPOSITORY / "examples" / "demo.tsq1", folder)
    with started(commands, folder) as show:
        wait_until(lambda: show.output("synth")["connected"], "the synth")
        show.send("/tsq/go")
        receiver.wait_for(lambda heard: any(message[0] >> 4 == 9 for message in heard))
