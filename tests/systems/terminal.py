"""A command of the other system, in a terminal that a test can read and type in."""

import os
import pty
import re
import signal
import subprocess
import termios
import threading
from contextlib import suppress
from pathlib import Path

from tests.rig.programs import wait_until

PYTHON = os.environ.get("TSQ_SYSTEM_PYTHON", "")
IS_WINDOWS = PYTHON.endswith(".exe")
PATIENCE = 120  # an emulator takes many seconds to start Python

# Wine's console takes keys only once something has waited for one, as a shell would have.
_WINDOWS_SHELL = """
import msvcrt, signal, subprocess, sys
msvcrt.getch()
signal.signal(signal.SIGINT, lambda *_: None)
sys.exit(subprocess.call(sys.argv[1:]))
"""
_FAULT = re.compile("Traceback|internal error|[a-z]Error|Segmentation|usage:")
_MOVE_RIGHT = re.compile(r"\x1b\[\d*C")  # as which Wine draws a space
_ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class Terminal:
    def __init__(self, words, folder, environment):
        program = Path(PYTHON).with_name(words[0] + ".exe" * IS_WINDOWS)
        self._folder, self._shown = folder, b""
        self._ours, its = pty.openpty()
        termios.tcsetwinsize(its, (200, 400))
        shell = ["wine", PYTHON, "-c", _WINDOWS_SHELL] if IS_WINDOWS else []
        command = ["setsid", "--ctty", *shell, program, *map(str, words[1:])]
        self._process = subprocess.Popen(
            command, stdin=its, stdout=its, stderr=its, cwd=folder, env=environment
        )
        os.close(its)
        if IS_WINDOWS:
            self.type("x")
        threading.Thread(target=self._collect, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.crash()
        print(self.text)  # for the report of a test that fails
        os.close(self._ours)
        assert not _FAULT.search(self.text)

    @property
    def text(self):
        return _ESCAPE.sub("", _MOVE_RIGHT.sub(" ", self._shown.decode(errors="replace")))

    def wait_for(self, text):
        def is_there():
            shown = self.text
            assert not _FAULT.search(shown)
            return text in shown

        wait_until(is_there, repr(text), PATIENCE, pause=0.1)

    def type(self, keys):
        os.write(self._ours, keys.encode())

    def finish(self):
        """Return its exit status."""
        return self._process.wait(PATIENCE)

    def processes(self):
        """Wine's are not children of ours, so they are known by the test's own folder."""
        found = []
        for each in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                is_python = b"python" in (each / "cmdline").read_bytes()
                if is_python and (each / "cwd").readlink() == self._folder:
                    found.append(int(each.name))
        return found

    def crash(self):
        for pid in self.processes():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def _collect(self):
        with suppress(OSError):
            while data := os.read(self._ours, 4096):
                self._shown += data
