"""What an FSEQ file costs to play: 64 universes at 40 frames a second, all changing in each."""

import random
import statistics
import time
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from benchmarks.bench import Bench, Row, cpu_seconds, megabytes
from benchmarks.material import TICK, save_song
from benchmarks.receiver import Receiver, errors_us, percentile
from benchmarks.rigs import jack_server
from sequencer.model.dmx import SLOTS
from tests.daemon.served import served
from tests.formats.fseq.build import fseq

_CONTROL = b"\xb0\x01\x02"
_UNIVERSES = 64
_FRAMES_A_SECOND = 40
_LEAST_FRAMES_A_SECOND = 38  # or the run has not measured what it says
_SECONDS = 6
_LONG_SECONDS = 600
_FRAMES_A_BLOCK = 100  # as xLights would give the long one
# Each MIDI message has a packet behind it, whose stamp shows when the port had taken it.
_TIMES = range(0, _SECONDS * 10**9, 4_600_000)
_CUES = {
    "midi": ["song.tsq1"],
    "short": ["short.fseq"],
    "long": ["long.fseq"],
    "both": ["song.tsq1", "short.fseq"],
}


class _Figures(NamedTuple):
    percent: float
    megabytes: float
    p99: float


def _write_files(bench: Bench) -> None:
    save_song(bench.folder / "song.tsq1", [(at, it) for at in _TIMES for it in (_CONTROL, TICK)])
    size = _UNIVERSES * SLOTS
    pattern = random.Random(0).randbytes(size + _FRAMES_A_BLOCK)
    block = [pattern[first : first + size] for first in range(_FRAMES_A_BLOCK)]
    for name, seconds in (("short", 10), ("long", _LONG_SECONDS)):
        frames = block * (seconds * _FRAMES_A_SECOND // _FRAMES_A_BLOCK)
        data = fseq(frames, step=1000 // _FRAMES_A_SECOND, block=_FRAMES_A_BLOCK)
        (bench.folder / f"{name}.fseq").write_bytes(data)


def _play(bench: Bench, name: str) -> _Figures:
    (cues := bench.folder / "fseq-cues.toml").write_text(
        f"[[cues]]\nnumber = 1\nfile = {_CUES[name]}\n"
    )
    (config := bench.folder / "fseq.toml").write_text(f'set_list = "{cues.name}"\n')
    with Receiver() as desk, Receiver() as node:
        outputs = "--virtual", "synth", "--osc", desk.port, "--sacn", node.port
        with served(bench.folder, "--config", config, *outputs) as daemon:
            time.sleep(2)  # for the process that reads frames to start
            pid = daemon.process.pid
            before, began = cpu_seconds(pid), time.monotonic()
            daemon.send("/tsq/go")
            time.sleep(_SECONDS + 0.1)
            percent = (cpu_seconds(pid) - before) / (time.monotonic() - began) * 100
            memory = megabytes(pid, "RssAnon") + megabytes(pid, "RssShmem")
            has_song = "song.tsq1" in _CUES[name]
            errors = errors_us(desk.stamps(len(_TIMES)), _TIMES) if has_song else [0.0]
        if name != "midi":
            node.socket.settimeout(1)
            node.stamps(_UNIVERSES * _SECONDS * _LEAST_FRAMES_A_SECOND)
    return _Figures(percent, memory, percentile(errors, 99))


def fseq_frames(bench: Bench) -> Iterator[Row]:
    _write_files(bench)
    with jack_server():
        turns = bench.in_turn({name: partial(_play, bench, name) for name in _CUES}, rounds=3)
    midi, short, long, both = (
        _Figures(*map(statistics.median, zip(*turns[name], strict=True))) for name in _CUES
    )
    what = f"{_UNIVERSES} universes of FSEQ at {_FRAMES_A_SECOND} frames a second"
    yield Row(f"CPU with {what}", long.percent, "%", "one core", 100, most=20)
    yield Row(
        f"Send-time error of MIDI, p99, with {what}", both.p99, "µs", "no DMX", midi.p99, reach=2
    )
    yield Row(
        "Memory with ten minutes of that FSEQ",
        long.megabytes,
        "MB",
        "ten seconds",
        short.megabytes,
        reach=1.1,
    )
