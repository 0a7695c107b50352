"""Completion in real shells, and the man pages through man."""

import os
import subprocess

import pytest

from sequencer.cli.main import COMMANDS, command_parser, main
from tests.rig.programs import require

pytestmark = pytest.mark.rig

BASH = """
source ./script; read -ra COMP_WORDS <<<"$1"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
compopt() { :; }
$(complete -p "${COMP_WORDS[0]}" | sed -E 's/.*-F ([^ ]+).*/\\1/'); echo "${COMPREPLY[@]}"
"""
ASKING = {
    "bash": ["-c", BASH, "bash"],
    "fish": ["--no-config", "-c", "source script; complete -C $argv[1] | cut -f1"],
}


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=True, **options)
    assert done.stderr == ""
    return done.stdout


@pytest.fixture
def script(tmp_path, capsys):
    def write(shell, program="tsq"):
        assert main(["completion", shell, "--program", program]) == 0
        (tmp_path / "script").write_text(capsys.readouterr().out)
        return tmp_path / "script"

    return write


@pytest.mark.parametrize("shell", ASKING)
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("tsq serv", ["serve", "service"]),
        ("tsq serve --conf", ["--config"]),
        ("tsq serve --config sho", ["show.toml"]),
        ("tsq service uni", ["uninstall"]),
        ("tsq ctl pani", ["panic"]),
        ("tsq-play sho", ["show.toml"]),
    ],
)
def test_a_shell_completes(script, tmp_path, shell, typed, offered):
    script(shell, typed.split()[0])
    (tmp_path / "show.toml").touch()
    at_home = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "LANG": "C.UTF-8"}
    said = output(require(shell), *ASKING[shell], typed, cwd=tmp_path, env=at_home)
    assert sorted(said.split()) == offered


def test_zsh_can_read_its_script(script):
    assert "--sound-font" in script("zsh").read_text()
    output(require("zsh"), "-n", script("zsh"))


def test_each_command_has_a_page_with_its_flags_and_its_examples_on_their_own_lines(tmp_path):
    assert main(["man", str(tmp_path)]) == 0
    for name in COMMANDS:
        page = tmp_path / "man1" / f"tsq-{name}.1"
        shown = output(require("groff"), "-man", "-Tascii", "-P-cbou", "-rLL=200n", "-rHY=0", page)
        lines = [line.strip() for line in shown.splitlines()]
        parser = command_parser(name, name)
        assert all(
            flag in shown
            for flag in parser._option_string_actions
            if flag[2:] != "help" and flag != "-h"
        )
        examples = parser.description.partition("examples:\n")[2].split("\n\n")[0].splitlines()
        assert all(example.strip() in lines for example in examples)
