"""Follows docs/start/tutorial.md as a reader would, on free ports, with the installed commands."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack

import pytest

from tests.support import REPOSITORY
from tests.udp import free_port

pytestmark = pytest.mark.slow

PAGE = (REPOSITORY / "docs/start/tutorial.md").read_text()
EXAMPLES = REPOSITORY / "examples" / "tutorial"
BLOCK = re.compile(r"(.*?)^```(\w+)\n(.*?)^```$", re.S | re.M)
FILE_NAME = re.compile(r"Save this as `(.+?)`")
PATIENCE_SECONDS = 40


def fits(output, shown):
    pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", shown)))
    return re.fullmatch(pattern, output, re.S)


def expect(read, shown):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not fits(output := read(), shown):
        assert time.monotonic() < deadline, f"the page shows\n{shown}but there came\n{output}"
        time.sleep(0.3)


class Reader(ExitStack):
    def __init__(self, folder, commands):
        super().__init__()
        self.folder = folder
        self._environment = {**os.environ, "PATH": f"{commands}:{os.environ['PATH']}"}
        self._other_terminals = []

    def type(self, command, shown):
        words = shlex.split(command)
        if words[0] == "cd":
            self.folder /= words[1]
        elif words[1] in ("serve", "record"):
            expect(self._leave_running(words).read_text, shown + "...")
        elif words[1] == "web":
            address = f"127.0.0.1:{free_port()}"
            log = self._leave_running([*words, "--listen", address])
            expect(log.read_text, shown.replace("127.0.0.1:7780", address))
        elif words[1:3] == ["ctl", "status"]:
            expect(lambda: self._run(words), shown)
        else:
            assert fits(output := self._run(words), shown), f"{command} printed\n{output}"

    def press_ctrl_c(self):
        for process in self._other_terminals:
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE_SECONDS) == 0

    def _options(self):
        return {"cwd": self.folder, "env": self._environment, "stdin": subprocess.DEVNULL}

    def _run(self, words):
        # The page is for a machine with no synth, and this one may have one.
        if words[0] == "tsq-play":
            words = [*words, "--midi-api", "jack"]
        return subprocess.check_output(words, text=True, timeout=120, **self._options())

    def _leave_running(self, words):
        log = self.folder.parent / f"{words[1]}.log"
        with log.open("w") as stderr:
            process = self.enter_context(subprocess.Popen(words, stderr=stderr, **self._options()))
        self.callback(process.kill)
        self._other_terminals.append(process)
        return log


def test_its_commands_print_what_it_shows(tmp_path, installed, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"tsq-none-{os.getpid()}")
    shutil.copytree(EXAMPLES, tmp_path / "examples" / "tutorial")
    daemon = desk = free_port()
    while desk == daemon:
        desk = free_port()
    page = re.sub("7770|8000", lambda port: str(daemon if port[0] == "7770" else desk), PAGE)
    with Reader(tmp_path, installed) as reader:
        for prose, language, block in BLOCK.findall(page):
            if "Press Ctrl-C" in prose:
                reader.press_ctrl_c()
            if language == "toml":
                (reader.folder / FILE_NAME.search(prose)[1]).write_text(block)
                continue
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M):
                reader.type(command, shown)
    assert (reader.folder / "show.tsq1").read_bytes() == (EXAMPLES / "show.tsq1").read_bytes()


def test_the_files_that_it_has_you_write_are_the_examples():
    blocks = BLOCK.findall(PAGE)
    written = {FILE_NAME.search(prose)[1]: text for prose, kind, text in blocks if kind == "toml"}
    assert written == {path.name: path.read_text() for path in EXAMPLES.glob("*.toml")}
