"""Time and memory from launching a file to its first output."""

import compileall
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from benchmarks.bench import TSQ, Bench, Row, megabytes, peer, started
from benchmarks.material import TICK, at_times, orchestra
from benchmarks.receiver import Receiver
from tests.support import REPOSITORY

_EARLIER = "04af6f2"
_STARTS = 31


def _launch(*command: object) -> tuple[float, float]:
    """Seconds until the first line of output, and the peaks of all its processes added up."""
    began = time.perf_counter()
    with started(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout and process.stdout.readline()
        return time.perf_counter() - began, megabytes(process.pid, "VmHWM")


def _ours(
    bench: Bench, events: int, extension: str, prefix: tuple[str, ...] = ()
) -> Callable[[], tuple[float, float]]:
    # No JACK server runs, so the events are printed, as mido's is.
    path = orchestra(bench.folder, events, extension)
    return partial(_launch, *prefix, *TSQ, "play", path, "--midi-api", "jack")


def _medians(
    bench: Bench, runs: Mapping[str, Callable[[], tuple[float, float]]], rounds: int | None = None
) -> dict[str, list[float]]:
    return {
        name: [statistics.median(column) for column in zip(*results, strict=True)]
        for name, results in bench.in_turn(runs, rounds).items()
    }


def start(bench: Bench) -> Iterator[Row]:
    def milliseconds(*command: object) -> float:
        with Receiver() as receiver:
            began = time.time_ns()
            subprocess.run([*map(str, command), str(receiver.port)], check=True)
            return (receiver.receive()[0] - began) / 1e6

    small = at_times(bench.folder / "small.tsq1", range(0, 10**7, 10**6), TICK)
    commands = (*TSQ, "play", small, "--osc"), peer("trio_launch")
    rounds = [[milliseconds(*command) for command in commands] for _ in range(_STARTS)]
    ours, least = map(statistics.median, zip(*rounds, strict=True))
    what = "Launch to first event, a small file"
    yield Row(what, ours, "ms", "`import trio` and one send", least, reach=1.8)


def _checked_out(bench: Bench, commit: str) -> Path:
    """A release's sources from git, compiled as an install would."""
    archive = ["git", "-C", str(REPOSITORY), "archive", commit, "sequencer", "devices"]
    (folder := bench.folder / commit).mkdir()
    packed = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
    compileall.compile_dir(folder, quiet=1)
    return folder


def launch(bench: Bench) -> Iterator[Row]:
    earlier = ("env", f"PYTHONPATH={_checked_out(bench, _EARLIER)}", "PYTHONSAFEPATH=1")
    # Once is enough, since it takes twenty times as long as tsq.
    mido = _launch(*peer("mido_launch"), orchestra(bench.folder, 10**6, ".mid"))
    mido_seconds, mido_memory = mido
    for name, extension in {"TSQ1": ".tsq1", "SMF": ".mid"}.items():
        runs = {
            "now": _ours(bench, 10**6, extension),
            "then": _ours(bench, 10**6, extension, earlier),
        }
        (seconds, memory), (seconds_then, _) = _medians(bench, runs).values()
        what = f"1,000,000 events of {name}"
        yield Row(f"{what}, launch to first output", seconds, "s", "mido", mido_seconds, 1 / 8)
        yield Row("The same", seconds, "s", f"release {_EARLIER}", seconds_then, 0.6)
        yield Row(f"{what}, peak memory", memory, "MB", "mido", mido_memory, 1 / 5)


def scale(bench: Bench) -> Iterator[Row]:
    runs = {"large": _ours(bench, 10**7, ".tsq1"), "small": _ours(bench, 10**6, ".tsq1")}
    large, small = _medians(bench, runs, rounds=3).values()
    yield Row("10,000,000 events, launch to first output", large[0], "s", "1,000,000", small[0], 12)
    yield Row("10,000,000 events, peak memory", large[1], "MB", "1,000,000", small[1], 12)
