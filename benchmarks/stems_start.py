"""What a long set of backing tracks adds to the start-up, with nothing cached."""

import os
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Row
from benchmarks.rigs import jack_server
from tests.audio.encoding import encode
from tests.daemon.served import served

_CUES, _STEMS = 50, 8
_FRAMES = 180 * 48_000
_CODECS = {"wav": "pcm_s24le", "flac": "flac", "mp3": "libmp3lame", "m4a": "aac"}


def stems(bench: Bench) -> Iterator[Row]:
    """The 400 stems are links to one file, so they cost no disk, but each is opened and read."""
    tone = np.sin(np.arange(2 * _FRAMES, dtype=np.float32).reshape(-1, 2) / 40) / 4
    for kind, codec in _CODECS.items():
        (folder := bench.folder / f"stems-{kind}").mkdir()
        stem, cues = encode(folder / f"stem.{kind}", codec, tone), []
        for cue in range(_CUES):
            names = [f"{cue}-{number}.{kind}" for number in range(_STEMS)]
            for name in names:
                os.link(stem, folder / name)
            cues.append(f"[[cues]]\nnumber = {cue}\nfile = {names}\n")
        runs = {"all": cues, "one": cues[:1]}
        took = bench.medians({n: partial(_start_up, folder, each) for n, each in runs.items()})
        what = f"Start-up with {_CUES} cues of {_STEMS} three-minute {kind.upper()} stems"
        yield Row(what, took["all"], "s", "one cue", took["one"], 3)


def _start_up(folder: Path, cues: list[str]) -> float:
    (folder / "cues.toml").write_text("".join(cues))
    (folder / "tsq.toml").write_text('set_list = "cues.toml"\noutputs.pa.audio = "system"\n')
    with jack_server(), tempfile.TemporaryDirectory() as cache:
        began, env = time.perf_counter(), os.environ | {"CACHE_DIRECTORY": cache}
        with served(folder, "--config", folder / "tsq.toml", timeout=300, env=env) as daemon:
            try:
                daemon.wait_for_log("is connected")
            except AssertionError as error:
                error.add_note(daemon.log)
                raise
            return time.perf_counter() - began
