"""Records audio and MIDI notes side by side on JACK, frame for frame. See tape.c."""

import subprocess
import threading
from pathlib import Path

import numpy as np

from tests.rig.programs import require, wait_or_kill, wait_until

RATE = 48_000
NOTES, XRUNS = -2, -1  # the last two columns

_ROWS_AT_ONCE = 2400


class Tape:
    """`hear` is given each block of rows. Without it they are kept, for `rows`."""

    def __init__(self, environment, folder, channels, hear=None):
        program, self._blocks, self._width = folder / "tape", [], channels + 2
        source = Path(__file__).with_name("tape.c")
        subprocess.run([require("gcc"), "-O2", "-o", program, source, "-ljack"], check=True)
        self.frames, self._hear = 0, hear or self._blocks.append
        self._process = subprocess.Popen(
            [program, str(channels)],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._collector = threading.Thread(target=self._collect, daemon=True)
        self._collector.start()
        wait_until(lambda: self.frames, "the tape to run")

    def rows(self, first=0):
        return np.concatenate(self._blocks[:])[first:]

    def run_for(self, seconds):
        goal = self.frames + seconds * RATE
        wait_until(lambda: self.frames >= goal, "the tape to run on", 30 + seconds)

    def close(self):
        self._process.stdin.close()
        wait_or_kill(self._process, 5)
        self._collector.join()
        self._process.stdout.close()

    def _collect(self):
        size = _ROWS_AT_ONCE * self._width * 4
        while len(data := self._process.stdout.read(size)) == size:
            self._hear(np.frombuffer(data, np.float32).reshape(-1, self._width))
            self.frames += _ROWS_AT_ONCE
