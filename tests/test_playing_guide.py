"""The session of docs/guides/playing.md, typed as a reader would."""

import re
import shlex
import shutil

import pytest

from tests.support import REPOSITORY, tsq

pytestmark = pytest.mark.slow

GUIDE = (REPOSITORY / "docs/guides/playing.md").read_text(encoding="utf-8")
EXAMPLE = REPOSITORY / "examples" / "waltz"


def test_its_commands_print_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-none")
    shutil.copy(EXAMPLE / "song.mid", tmp_path)
    (tmp_path / "lights.csv").write_text(re.search(r"```csv\n(.*?)```", GUIDE, re.S)[1])
    steps = re.findall(r"^\$ tsq[ -](.*)\n((?:[^$`].*\n)*)", GUIDE, re.M)
    assert len(steps) == 3
    for command, shown in steps:
        # The page is for a machine with no synth, and this one may have one.
        no_synth = ["--midi-api", "jack"] if command.startswith("play") else []
        done = tsq(*shlex.split(command), *no_synth, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert re.fullmatch(".*".join(map(re.escape, shown.split("...\n"))), done.stdout, re.S)
    assert (tmp_path / "show.tsq1").read_bytes() == (EXAMPLE / "show.tsq1").read_bytes()
