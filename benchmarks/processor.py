"""What the daemon costs, with all its threads and its loader."""

import time
from collections.abc import Iterator
from functools import partial

from benchmarks.bench import Bench, Row, cpu_seconds
from benchmarks.material import TICK, at_times
from benchmarks.receiver import Receiver
from tests.daemon.served import served

_SECONDS = 5


def cpu(bench: Bench) -> Iterator[Row]:
    at_times(bench.folder / "steady.tsq1", range(0, 60 * 10**9, 5_000_000), TICK)
    with (
        Receiver() as to,
        served(bench.folder, "--library", bench.folder, "--osc", to.port) as daemon,
    ):
        daemon.send("/tsq/load", "steady.tsq1")

        def percent_after(command: str) -> float:
            daemon.send("/tsq/stop")  # rewinds, so that retakes never reach the end of the file
            daemon.send(command)
            daemon.status()
            time.sleep(0.5)
            before = cpu_seconds(daemon.process.pid)
            time.sleep(_SECONDS)
            return (cpu_seconds(daemon.process.pid) - before) / _SECONDS * 100

        share = bench.medians(
            {word: partial(percent_after, f"/tsq/{word}") for word in ("play", "stop")}
        )
    yield Row("CPU at 200 events a second", share["play"], "%", "one core", 100, 0.1)
    yield Row("CPU when stopped", share["stop"], "%", "one core", 100, 0.005)
