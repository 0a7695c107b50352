"""A looping show under random commands, reloads, port loss and junk, for half an hour.

The show counts: cue n of the loop is `/count n`, so a lost or doubled one shows. In the first
half, commands also pause, seek and change the rate. In the second they do not, so drift shows.
"""

import argparse
import os
import random
import signal
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.bench import family, megabytes
from benchmarks.receiver import Receiver
from benchmarks.rigs import jack_server
from sequencer.model import osc
from tests.daemon.served import served
from tests.playback.synth import Synth
from tests.rig.jack import Receiver as MidiReceiver
from tests.shows import cue, end, midi, note, written

CUES, STEP_MS = 400, 10
MOST_DRIFT_US, MOST_GROWTH_MB, MOST_MORE_DESCRIPTORS = 100, 3, 3
MOST_SILENCE_SECONDS = 2

_MOST_UNSEEN_SEEKS = 4
_SETTINGS = """
set_list = "cues.toml"
outputs.steady.midi = "Steady"
outputs.loose.midi = "Loose"
outputs.lights.osc = {port}
routes = [{{ to = ["steady", "loose"], transpose = {transpose} }}]
"""
_CUES = 'cues = [{number = 1, file = "loop.tsq1", loop = true}, {number = 2, file = "loop.tsq1"}]'


class Soak:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.counts: list[tuple[int, int]] = []  # when each came, and its number
        self.seeks: list[int] = []
        self.done: Counter[str] = Counter()
        self._rng, self._config = random.Random(1), folder / "tsq.toml"
        notes = [note(50 * n, 120, 48 + n % 24) for n in range(CUES * STEP_MS // 50)]
        counting = [cue(n * STEP_MS, "/count", n) for n in range(CUES)]
        pedal = [midi(1000, "B0 40 7F"), midi(3000, "B0 40 00")]
        never_muted = [note(ms, 50, 60, channel=1) for ms in range(0, CUES * STEP_MS, 100)]
        tracks = [*counting, end(CUES * STEP_MS)], [*notes[:-3], *pedal], never_muted
        written(folder / "loop.tsq1", *tracks)
        (folder / "cues.toml").write_text(_CUES)
        self._jack = stack.enter_context(jack_server())
        self._lights = stack.enter_context(Receiver())
        self.steady = stack.enter_context(closing(MidiReceiver(self._jack, "Steady")))
        self._loose = MidiReceiver(self._jack, "Loose")
        stack.callback(lambda: self._loose.close())
        self._write_settings("0")
        self.daemon: Any = stack.enter_context(served(folder, "--config", self._config))
        threading.Thread(target=self._collect, daemon=True).start()

    def _collect(self) -> None:
        with suppress(OSError):
            while True:
                stamp, data = self._lights.receive()
                self.counts.append((stamp, int.from_bytes(data[-4:])))

    def _write_settings(self, transpose: str) -> None:
        """In place, as many editors do, so that a reload may catch the file empty."""
        self._config.write_text(_SETTINGS.format(port=self._lights.port, transpose=transpose))

    def run(self, seconds: float, *, moving: bool) -> None:
        weights = {self.command: 60, self.junk: 30, self.reload: 1, self.replug: 0.3}
        weights |= {self.move: 5} if moving else {}
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            (action,) = self._rng.choices(list(weights), list(weights.values()))
            action()
            self.done[action.__name__] += 1
            self.daemon.console.rest()
            time.sleep(self._rng.uniform(0, 0.05))

    def command(self) -> None:
        choice = self._rng.choice
        commands: list[list[object]] = [
            [choice(["/tsq/status", "/tsq/subscribe", "/tsq/next", "/tsq/previous", "/tsq/what"])],
            ["/tsq/track/2/mute", choice([0, 1])],
            ["/tsq/load", choice(["missing.mid", "../out", "cues.toml"])],
            ["/tsq/seek", choice(["marker:none", 1e9])],
        ]
        self.daemon.send(*choice(commands))

    def move(self) -> None:
        self.daemon.status()  # past any failed load, which would call a play off
        self.daemon.send("/tsq/pause")
        if self._rng.random() < 0.5:
            self.seeks.append(self._rng.randrange(CUES))
            self.daemon.send("/tsq/seek", str(self.seeks[-1] * STEP_MS / 1000))
        self.daemon.send("/tsq/rate", self._rng.uniform(0.25, 4))
        self.daemon.send("/tsq/play")
        self.daemon.status()

    def junk(self) -> None:
        data = self._rng.choice([b"", b"/", osc.BUNDLE_TAG]) + self._rng.randbytes(
            self._rng.randrange(200)
        )
        self.daemon.console.socket.sendto(data, ("127.0.0.1", self.daemon.port))
        with self.daemon.connect() as connection, suppress(OSError):
            connection.sendall(data)

    def reload(self) -> None:
        self._write_settings(self._rng.choice(["0", "5", "oops"]))
        self.daemon.process.send_signal(signal.SIGHUP)

    def replug(self) -> None:
        self._loose.close()
        self._loose = MidiReceiver(self._jack, "Loose")

    def resources(self) -> tuple[float, int]:
        time.sleep(2)  # for the last connections to close
        pid = self.daemon.process.pid
        return megabytes(pid, "VmRSS"), sum(len(list(each.glob("fd/*"))) for each in family(pid))


def unexplained_jumps(numbers: list[int], seeks: list[int]) -> int:
    """Every break in the count must land where a seek was sent, in their order."""
    used = unexplained = 0
    for before, after in pairwise(numbers):
        if after != (before + 1) % CUES:
            # A seek leaves no break if it lands on the next cue, or if another overtakes it.
            if after in seeks[used : used + _MOST_UNSEEN_SEEKS]:
                used = seeks.index(after, used) + 1
            else:
                unexplained += 1
    return unexplained


def longest_silence(stamps: list[int], began: int, ended: int) -> float:
    """In seconds. A show that dies half way has lost no cue between two others, but shows here."""
    inside = [stamp for stamp in stamps if began < stamp < ended]
    return max(after - before for before, after in pairwise([began, *inside, ended])) / 1e9


def drift_us(stamps: list[int]) -> float:
    offsets = [stamp - stamps[0] - n * STEP_MS * 10**6 for n, stamp in enumerate(stamps)]
    tenth = len(offsets) // 10
    return (statistics.median(offsets[-tenth:]) - statistics.median(offsets[:tenth])) / 1000


def soak(folder: Path, seconds: float) -> dict[str, bool]:
    with ExitStack() as stack:
        show = Soak(folder, stack)
        began, began_for_midi = time.time_ns(), time.monotonic_ns()
        show.daemon.send("/tsq/go")
        show.run(seconds / 10, moving=True)
        memory, descriptors = show.resources()
        show.run(seconds * 4 / 10, moving=True)
        show.daemon.send("/tsq/rate", 1)
        show.daemon.status()
        steady_from = len(show.counts) + 10
        show.run(seconds / 2, moving=False)
        last_memory, last_descriptors = show.resources()
        ended, ended_for_midi = time.time_ns(), time.monotonic_ns()
        show.daemon.send("/tsq/stop")
        status = show.daemon.status()
        time.sleep(1)
        stamps, numbers = map(list, zip(*show.counts, strict=True))
        jumps, drift = unexplained_jumps(numbers, show.seeks), drift_us(stamps[steady_from:])
        heard = zip(show.steady.times, show.steady.messages, strict=True)
        notes = [stamp for stamp, message in heard if message[0] == 0x91]
        cue_gap = longest_silence(stamps, began, ended)
        note_gap = longest_silence(notes, began_for_midi, ended_for_midi)
        silent = Synth(show.steady.messages).is_silent and bool(show.steady.messages)
        connected = all(output["connected"] for output in status["outputs"])
    print(", ".join(f"{name} x {count:,}" for name, count in show.done.items()))
    return {
        f"{len(numbers):,} cues, {jumps} lost or doubled": jumps == 0,
        f"at most {cue_gap:.1f} s without a cue": cue_gap < MOST_SILENCE_SECONDS,
        f"at most {note_gap:.1f} s without a note": note_gap < MOST_SILENCE_SECONDS,
        f"drift {drift:+.1f} µs": abs(drift) < MOST_DRIFT_US,
        f"memory {memory:.1f} MB, then {last_memory:.1f}": last_memory - memory < MOST_GROWTH_MB,
        f"{descriptors} descriptors, then {last_descriptors}": (
            last_descriptors - descriptors <= MOST_MORE_DESCRIPTORS
        ),
        f"{len(show.steady.messages):,} MIDI messages, and nothing left sounding": silent,
        "every output connected at the end": connected,
    }


def print_verdicts(verdicts: dict[str, bool]) -> int:
    for finding, good in verdicts.items():
        print("ok    " if good else "FAILED", finding)
    return 0 if all(verdicts.values()) else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["STATE_DIRECTORY"] = scratch
        sys.exit(print_verdicts(soak(Path(scratch), parser.parse_args().minutes * 60)))
