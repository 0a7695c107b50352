"""What it costs to change one cue of a long show."""

import shutil
import statistics
import time
from collections.abc import Iterator

from benchmarks.bench import Bench, Row
from benchmarks.material import TICK, dense_song, save_song
from benchmarks.receiver import Receiver
from benchmarks.rigs import jack_server
from sequencer.model import osc
from tests.daemon.served import served

_CUES = 500
_SONG_SECONDS = 60


def reload(bench: Bench) -> Iterator[Row]:
    """Each cue has a file of its own: a minute of sixteen channels, about 20,000 events."""
    folder = bench.folder / "reload"
    folder.mkdir()
    takes = [
        save_song(folder / f"take-{seed}.tsq1", [(0, TICK), *dense_song(_SONG_SECONDS, seed)])
        for seed in range(2)
    ]
    for number in range(_CUES):
        shutil.copy(takes[0], folder / f"{number}.tsq1")
    cues = (f'[[cues]]\nnumber = {n}\nfile = "{n}.tsq1"\n' for n in range(_CUES))
    (folder / "cues.toml").write_text("".join(cues))
    (folder / "tsq.toml").write_text('set_list = "cues.toml"\n')

    with jack_server(), Receiver() as to:
        flags = ("--config", folder / "tsq.toml", "--virtual", "synth", "--osc", to.port)
        began = time.perf_counter()
        with served(folder, *flags, timeout=300) as daemon:
            start_up = time.perf_counter() - began
            daemon.send("/tsq/go")
            reloads = []
            for turn in range(bench.rounds):
                shutil.copy(takes[1], folder / f"{_CUES // 2 + turn}.tsq1")
                began = time.perf_counter()
                daemon.send("/tsq/reload")
                assert osc.decode(daemon.console.receive()).address == "/tsq/reply/reload"
                reloads.append(time.perf_counter() - began)
    what = f"Reloading one edited cue of {_CUES}, while playing"
    yield Row(what, statistics.median(reloads), "s", "start-up", start_up, 1 / 10)
