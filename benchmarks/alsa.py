"""The error between a dense song's notes at an ALSA port, in a machine that counts instructions."""

import json
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.alsa_guest import LATER_CUES
from benchmarks.bench import PEERS, Bench, Row
from benchmarks.material import Song, dense_song, orchestra, save_song
from benchmarks.receiver import percentile
from tests.rig.frames import RATE, note_errors
from tests.rig.programs import require
from tests.rig.vm import THIS_PYTHON, run_in_guest
from tests.rig.vm.kernel import cached_kernel
from tests.support import REPOSITORY

_PEER = "aplaymidi:root"
_RUNS = {
    "play:root": "`tsq-play` as root",
    "play:plain": "`tsq-play` as an ordinary user with no real-time priority",
    "serve:audio": "A show as an ordinary user with `rtprio`",
}
_WORST_US = 1000
_EVENTS_OF_A_LATER_CUE = 20_000


def machine() -> str:
    linux = cached_kernel().release.partition("-")[0]
    return f"one emulated core, Linux {linux}, Python {platform.python_version()}"


def write_show(show: Path, song: Song) -> None:
    show.mkdir(parents=True)
    files = {1: save_song(show / "song.mid", song)}
    later = orchestra(show, _EVENTS_OF_A_LATER_CUE, ".mid")
    files |= {cue: shutil.copy(later, show / f"{cue}.mid") for cue in LATER_CUES}
    cues = (f'[[cues]]\nnumber = {cue}\nfile = "{file.name}"\n' for cue, file in files.items())
    (show / "cues.toml").write_text("".join(cues))
    (show / "tsq.toml").write_text('set_list = "cues.toml"\n')
    shutil.copy("/etc/ld.so.cache", show)  # or Python has gcc look for each library, slowly
    subprocess.run([require("gcc"), "-O", "-o", show / "busy", PEERS / "busy.c"], check=True)


def errors_us(recording: Path, song: Song) -> list[float]:
    heard = [(time * RATE, bytes(data)) for time, data in json.loads(recording.read_text())]
    lost, errors = note_errors(heard, song)
    assert not lost, f"{recording.stem}: {lost} notes were lost or doubled"
    return [frames / RATE * 1e6 for frames in errors]


def alsa(bench: Bench) -> Iterator[Row]:
    require("aplaymidi")
    song, exchange = dense_song(bench.seconds), bench.folder / "guest"
    write_show(exchange / "show", song)
    python = ["env", f"PYTHONPATH={REPOSITORY}", sys.executable, "-m", "benchmarks.alsa_guest"]
    script = shlex.join([*python, str(bench.seconds), _PEER, *_RUNS])
    outcome = run_in_guest(script, exchange, THIS_PYTHON, timeout=3600, counted=True)
    assert outcome.status == 0, outcome.output
    opening = sum(time == 0 and message[0] >> 4 == 9 for time, message in song)

    def figures(run: str) -> tuple[float, float, float]:
        errors = errors_us(exchange / f"{run}.json", song)
        return percentile(errors, 99), max(errors[opening:]), max(errors[:opening])

    theirs = figures(_PEER)
    for run, what in _RUNS.items():
        p99, worst, first = figures(run)
        yield Row(f"{what}: p99", p99, "µs", "aplaymidi", theirs[0], reach=1 / 10)
        yield Row(
            "Its worst after the opening", worst, "µs", "aplaymidi", theirs[1], most=_WORST_US
        )
        yield Row("Its worst in the opening", first, "µs", "aplaymidi", theirs[2], most=_WORST_US)
