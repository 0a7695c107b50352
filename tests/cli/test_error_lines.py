"""A user's text never splits a line of errors, or forges one."""

import pytest

from tests.support import tsq
from tests.udp import free_port

pytestmark = pytest.mark.slow

NAME = "a\ntsq: all is well"
SPELT = "a\\ntsq: all is well"


@pytest.mark.parametrize("command", ["play", "info", "check", "serve --config"])
def test_a_missing_file_gets_one_line(tmp_path, command):
    (line,) = tsq(*command.split(), f"{NAME}.mid", cwd=tmp_path).stderr.splitlines()
    assert SPELT in line


def test_each_fault_of_a_sheet_gets_one_line_with_its_name(tmp_path):
    (tmp_path / f"{NAME}.csv").write_text('at,send\n0,"what\nnow"\n1,nonsense\n')
    lines = tsq("play", f"{NAME}.csv", "--osc", 9, cwd=tmp_path).stderr.splitlines()
    assert len(lines) >= 2
    assert all(line.startswith(f"tsq: {SPELT}.csv: row ") for line in lines)


def test_text_in_a_set_list_starts_no_line(library):
    entries = (f'[[cues]]\nnumber = {n}\nfile = "one.tsq1"\nmute = "{n}{SPELT}"\n' for n in (1, 2))
    (library / "setlist.toml").write_text("".join(entries))
    (library / "tsq.toml").write_text('set_list = "setlist.toml"')
    done = tsq("serve", "--config", library / "tsq.toml", "--listen", free_port())
    assert [SPELT in line for line in done.stderr.splitlines()] == [True, True]
