"""What every measurement shares: a folder, rounds in turn, processes, and the rows of the table."""

import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from benchmarks.host import StolenTime
from benchmarks.receiver import Spread
from tests.rig.programs import children

T = TypeVar("T")

PEERS = Path(__file__).with_name("peers")
TSQ = (sys.executable, "-m", "sequencer")
MOST_STOLEN = 0.01  # past this, a 99th percentile measures the host


class Row(NamedTuple):
    """Its goal is a ratio to reach, or a figure not to pass. With neither, it only informs."""

    what: str
    ours: float
    unit: str
    against: str
    theirs: float
    reach: float | None = None
    most: float | None = None
    tail: Spread | None = None

    @property
    def holds(self) -> bool:
        if self.reach is not None:
            return self.ours <= self.reach * self.theirs
        return self.most is None or self.ours <= self.most


@dataclass
class Bench:
    folder: Path
    seconds: float  # the length of the song
    rounds: int
    most_retakes: int = 0
    retakes: int = 0
    errors_us: dict[str, list[float]] = field(default_factory=dict)  # for the plot

    def in_turn(
        self, runs: Mapping[str, Callable[[], T]], rounds: int | None = None
    ) -> dict[str, list[T]]:
        """Alternating, so that a bad spell of the machine falls on all alike."""
        results: dict[str, list[T]] = {name: [] for name in runs}
        for _ in range(min(rounds or self.rounds, self.rounds)):
            for name, run in runs.items():
                results[name].append(self.take(name, run))
        return results

    def medians(self, runs: Mapping[str, Callable[[], float]]) -> dict[str, float]:
        results = self.in_turn(runs)
        for name, figures in results.items():
            print(f"  {name}: {', '.join(f'{each:.4g}' for each in figures)}", file=sys.stderr)
        return {name: statistics.median(figures) for name, figures in results.items()}

    def take(self, name: str, run: Callable[[], T]) -> T:
        """Stolen time alone decides on a retake, never the figure or whose turn it is."""
        while True:
            stolen = StolenTime()
            figure, share = run(), stolen.share()
            if share <= MOST_STOLEN or self.retakes >= self.most_retakes:
                return figure
            print(f"  {name}: set aside, {share:.1%} stolen", file=sys.stderr)
            self.retakes += 1


@contextmanager
def started(*command: object, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def busy_processes() -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(started(sys.executable, "-c", "while True: pass"))
        yield


def peer(name: str) -> tuple[str, str]:
    return sys.executable, str(PEERS / f"{name}.py")


def family(pid: int) -> list[Path]:
    """The folders in /proc of a process and its children."""
    return [Path("/proc", str(each)) for each in (pid, *children(pid))]


def megabytes(pid: int, measure: str) -> float:
    """VmHWM (the peak), VmRSS or RssAnon (what is private), children included."""
    lines = (line for each in family(pid) for line in (each / "status").read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith(measure)) / 1024


def cpu_seconds(pid: int) -> float:
    threads = (stat for each in family(pid) for stat in each.glob("task/*/schedstat"))
    return sum(int(stat.read_text().split()[0]) for stat in threads) / 1e9
