"""Sixteen channels of FLAC and a MIDI file, played to a card that runs 200 ppm fast.

Channel 1 clicks with each note. Channel 2 counts the samples, and the others are noise that the
count looks up, so that any sample which is lost, repeated or changed shows.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import report
from benchmarks.bench import Bench, Row, cpu_seconds, family, megabytes
from benchmarks.host import StolenTime
from benchmarks.rigs import jack_server
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.rig.tape import NOTES, RATE, XRUNS, Tape
from tests.shows import note, written

CHANNELS, PERIOD = 16, 1024
TRUE_RATE = 48_010  # the server's; the audio process is told 48,000

_BEAT = RATE // 2
_SCALE = 32_768
_SETTLING = RATE  # after an xrun of the server's, until every client has found its place again
_TOLD_LATE = RATE // 2  # JACK tells of an xrun by a thread of ordinary priority
_SHIM = f"""
import sys
if "playing" in sys.orig_argv:
    from devices.audio.jack_client import JackClient
    JackClient.rate = {RATE}
"""
_SETTINGS = """
set_list = "cues.toml"
midi_api = "jack"
outputs.synth.midi = "tape:notes"
outputs.card.audio = "tape"
"""


def _pattern() -> np.ndarray:
    """One beat of all the channels."""
    pattern = np.random.default_rng(1).integers(-500, 500, (_BEAT, CHANNELS), np.int16)
    pattern[:, 0], pattern[:, 1] = 0, np.arange(1, _BEAT + 1)
    pattern[0, 0] = _SCALE - 1
    return pattern


def write_show(folder: Path, seconds: float) -> None:
    pattern, beats, files = _pattern(), round(2 * seconds) + 4, ['"song.tsq1"']
    for first in range(0, CHANNELS, 2):
        with soundfile.SoundFile(folder / f"{first}.flac", "w", RATE, 2) as file:
            for _ in range(beats):
                file.write(pattern[:, first : first + 2].copy())
        files.append(f'{{ name = "{first}.flac", channels = [{first + 1}, {first + 2}] }}')
    written(folder / "song.tsq1", [note(500 * n, 100, 60) for n in range(beats)])
    (folder / "cues.toml").write_text(f"[[cues]]\nnumber = 1\nfile = [{', '.join(files)}]")
    (folder / "tsq.toml").write_text(_SETTINGS)
    (folder / "sitecustomize.py").write_text(_SHIM)


class Listener:
    """Keeps the frames of the clicks, notes and xruns, and of each block with a wrong sample."""

    def __init__(self) -> None:
        self.found: dict[str, list[int]] = {"clicks": [], "notes": [], "xruns": [], "faults": []}
        self._pattern, self._frame, self._count = _pattern(), 0, 0

    def hear(self, rows: np.ndarray) -> None:
        marks = {"clicks": rows[:, 0] > 0.5, "notes": rows[:, NOTES], "xruns": rows[:, XRUNS]}
        samples = rows[:, :CHANNELS] * _SCALE
        if self.found["clicks"]:
            expected = self._pattern.take(self._count + np.arange(len(rows)), axis=0, mode="wrap")
            if len(wrong := np.flatnonzero((samples != expected).any(axis=1))):
                self.found["faults"].append(self._frame + int(wrong[0]))
        for name, column in marks.items():
            self.found[name] += (self._frame + np.flatnonzero(column)).tolist()
        self._frame, self._count = self._frame + len(rows), int(samples[-1, 1])

    def undisturbed(self, name: str, last: int) -> np.ndarray:
        frames, xruns = np.array(self.found[name], int), np.array(self.found["xruns"], int)
        since = frames[:, None] - xruns
        return frames[~((since > -_TOLD_LATE) & (since < _SETTLING)).any(axis=1) & (frames < last)]


def audio(bench: Bench) -> Iterator[Row]:
    folder, listener = bench.folder / "audio", Listener()
    folder.mkdir()
    write_show(folder, bench.seconds)
    with (
        jack_server(period=PERIOD, as_in_a_show=True, rate=TRUE_RATE) as server,
        closing(Tape(server.environment, folder, CHANNELS, listener.hear)) as tape,
        served(
            folder,
            "--config",
            folder / "tsq.toml",
            env={**server.environment, "PYTHONPATH": str(folder)},
        ) as daemon,
    ):
        wait_until(lambda: all(each["connected"] for each in daemon.status()["outputs"]), "a card")
        pid = daemon.process.pid
        daemon.send("/tsq/go")
        began, used = time.monotonic(), cpu_seconds(pid)
        time.sleep(bench.seconds / 10)
        early = megabytes(pid, "VmRSS")
        time.sleep(bench.seconds * 9 / 10)
        percent = 100 * (cpu_seconds(pid) - used) / (time.monotonic() - began)
        late, last, count = megabytes(pid, "VmRSS"), tape.frames, len(family(pid))
        dropouts = daemon.log.count("dropped out") + daemon.log.count("audio process")
    clicks, notes = np.array(listener.found["clicks"]), listener.undisturbed("notes", last)
    errors_ms = np.abs(clicks - notes[:, None]).min(axis=1) * 1000 / RATE
    every = [each for each in listener.found["notes"] if each < last]
    drift_ms = bench.seconds * (TRUE_RATE / RATE - 1) * 1000
    what = f"Click to note, worst of the {len(notes)} of {len(every)} away from xruns"
    yield Row(what, errors_ms.max(), "ms", "on two clocks, by the end", drift_ms, most=1)
    yield Row("The same, median", np.median(errors_ms), "ms", "a period", 1000 * PERIOD / RATE)
    dropouts += len(listener.undisturbed("faults", last))
    xruns = len(listener.found["xruns"])
    yield Row("Dropouts away from xruns", dropouts, "", "the server's xruns", xruns, most=0)
    what = f"Processor, {CHANNELS} channels, all {count} processes"
    yield Row(what, percent, "%", "a core", 100, most=20)
    yield Row("Memory at the end", late, "MB", "after a tenth", early, reach=1.02)


def main() -> int:
    parser = argparse.ArgumentParser("scripts/soak-audio", description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    stolen = StolenTime()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["STATE_DIRECTORY"] = folder
        rows = list(audio(Bench(Path(folder), parser.parse_args().seconds, rounds=1)))
    print(f"On {report.machine()}; the host took {stolen.share():.1%} of the time.\n")
    print(report.table(rows))
    return 0 if all(row.holds for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
