"""What a takeover costs the audience, and what mirroring costs the leader.

Two real daemons and keepalived run in network namespaces, set up by `tsq service install`. The song
is numbered ticks, which the kernel stamps as they reach the desk. It is measured by a process of
its own, which is this module as a program, and prints its figures as JSON.
"""

import json
import os
import random
import signal
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.bench import Bench, Row, busy_processes
from benchmarks.receiver import Receiver, Spread, errors_us
from sequencer.model import osc
from tests.rig import two_machines
from tests.rig.programs import wait_until
from tests.rig.two_machines import DESK, SHARED, Machine, ready_pair, send, status_at
from tests.shows import MS, cue, written

TICK_MS = 5
MOST_GAP_MS, MOST_ERROR_MS = 300, 2
_TAKEOVERS_A_ROUND = 10
_SONG_MS = 600_000
_TICKS_COMPARED = 20  # on each side of a gap
_NOISE = 1.5  # between two turns of one p99
_SHARE = 1 / 12  # of the song's length, for each turn


class Tick(NamedTuple):
    stamp: int
    number: int
    machine: str

    @property
    def offset(self) -> int:
        return self.stamp - self.number * TICK_MS * MS


def takeover(bench: Bench) -> Iterator[Row]:
    count = _TAKEOVERS_A_ROUND * bench.rounds
    found = _measured(bench, "takeovers", count, bench.seconds * _SHARE * 2)
    gaps, errors = found["gaps_ms"], found["errors_ms"]
    what = f"worst of {count} takeovers"
    median = statistics.median
    yield Row(f"The gap, {what}", max(gaps), "ms", "the median", median(gaps), most=MOST_GAP_MS)
    against = "ms", "the median", median(errors)
    yield Row(f"The error of position, {what}", max(errors), *against, most=MOST_ERROR_MS)
    yield Row("Ticks sent twice in those", found["doubled"], "", "sent", found["ticks"], most=0)
    what = "False takeovers beside 4 busy processes"
    yield Row(what, found["false"], "", "seconds watched", found["busy_seconds"], most=0)


def mirroring(bench: Bench) -> Iterator[Row]:
    found = _measured(bench, "mirroring", bench.rounds, bench.seconds * _SHARE)
    ours, alone = (statistics.median(found[each]) for each in ("mirrored", "alone"))
    what = "Send-time error of a leader with a spare, p99"
    yield Row(what, ours, "µs", "with no [spare]", alone, reach=_NOISE)


def _measured(bench: Bench, scene: str, count: int, seconds: float) -> Any:
    arguments = scene, bench.folder / scene, count, seconds
    return json.loads(two_machines.run_apart(__name__, *arguments, stdout=subprocess.PIPE).stdout)


class _Pair:
    def __init__(self, folder: Path) -> None:
        two_machines.make_switch()
        self.desk, self.ticks = Receiver(DESK), list[Tick]()
        self.desk.socket.setblocking(False)
        (show := folder / "show").mkdir(parents=True)
        ticks = [cue(ms, "/tick", ms // TICK_MS) for ms in range(0, _SONG_MS, TICK_MS)]
        written(show / "ticks.tsq1", ticks)
        (show / "setlist.toml").write_text('cues = [{ number = 1, file = "ticks.tsq1" }]')
        self.alone = f'{two_machines.SETTINGS}outputs.desk.osc = "{DESK}:{self.desk.port}"\n'
        (show / "tsq.toml").write_text(self.alone + two_machines.WITH_A_SPARE)
        self.machines = [Machine(name, folder, show) for name in "ab"]
        for machine in self.machines:
            machine.install()
            machine.start_keepalived()

    def start(self) -> None:
        for machine in self.machines:
            machine.start_daemon()
        ready_pair(self.machines)
        send(SHARED, "/tsq/go", 1)

    def listen(self, seconds: float) -> list[Tick]:
        """Return the new ticks. They are read afterwards, so that this competes with nothing."""
        time.sleep(seconds)
        known = len(self.ticks)
        with suppress(BlockingIOError):
            while True:
                stamp, data, host = self.desk.receive_from()
                match osc.decode(data):
                    case osc.Message(arguments=(int(number),)):
                        self.ticks.append(Tick(stamp, number, host))
        return self.ticks[known:]


def _start_again(machine: Machine) -> None:
    machine.daemon.wait()
    machine.start_daemon()


def _signaller(number: int) -> Callable[[Machine], None]:
    return lambda machine: machine.daemon.send_signal(number)


_FAULTS: dict[str, tuple[Callable[[Machine], None], Callable[[Machine], None]]] = {
    "killed": (_signaller(signal.SIGKILL), _start_again),
    "killed with its helpers": (Machine.kill_service, _start_again),
    "frozen": (_signaller(signal.SIGSTOP), _signaller(signal.SIGCONT)),
    "unplugged": (Machine.unplug, Machine.plug_in),
}


def _takeovers(pair: _Pair, count: int, busy_seconds: float) -> dict[str, Any]:
    moments, gaps, errors = random.Random(1), [], []
    pair.start()
    for turn in range(count):
        leader, spare = ready_pair(pair.machines)
        name = list(_FAULTS)[turn % len(_FAULTS)]
        fault, repair = _FAULTS[name]
        pair.listen(0)
        ticks = pair.listen(moments.uniform(0.3, 0.8))
        fault(leader)
        ticks += pair.listen(0.7)
        before, after = ([t for t in ticks if t.machine == m.address] for m in (leader, spare))
        assert after, f"no takeover from a leader that was {name}:\n{spare.log}"
        was = statistics.median(each.offset for each in before[-_TICKS_COMPARED:])
        now = statistics.median(each.offset for each in after[:_TICKS_COMPARED])
        gaps.append((after[0].stamp - before[-1].stamp) / MS)
        errors.append(abs(now - was) / MS)
        print(f"  {name}: {gaps[-1]:.0f} ms, off by {errors[-1]:.3f} ms", file=sys.stderr)
        repair(leader)
    ready_pair(pair.machines)
    pair.listen(0)
    with busy_processes():
        senders = [each.machine for each in pair.listen(busy_seconds)]
    assert senders, "the song has stopped"
    times_sent = Counter(each.number for each in pair.ticks)
    return {
        "gaps_ms": gaps,
        "errors_ms": errors,
        "ticks": len(times_sent),
        "doubled": len(pair.ticks) - len(times_sent),
        "false": len(list(groupby(senders))) - 1,
        "busy_seconds": busy_seconds,
    }


def _mirroring(pair: _Pair, rounds: int, seconds: float) -> dict[str, Any]:
    """In turns. Each daemon's loop gets a core, since in a show each has a machine."""

    def p99_and_stop(*machines: Machine) -> float:
        for machine, core in zip(machines, sorted(os.sched_getaffinity(0)), strict=False):
            os.sched_setaffinity(machine.daemon.pid, {core})
        pair.listen(1)
        ticks = pair.listen(seconds)
        for machine in machines:
            machine.daemon.terminate()
        for machine in machines:
            machine.daemon.wait()
        times = [each.number * TICK_MS * MS for each in ticks]
        return Spread.of(errors_us([each.stamp for each in ticks], times)).p99

    found: dict[str, list[float]] = {"mirrored": [], "alone": []}
    first = pair.machines[0]
    for _ in range(rounds):
        first.config.write_text(pair.alone + two_machines.WITH_A_SPARE)
        pair.start()
        found["mirrored"].append(p99_and_stop(*pair.machines))
        first.config.write_text(pair.alone)
        first.start_daemon()
        wait_until(lambda: status_at(first.address), "the daemon")
        send(first.address, "/tsq/go", 1)
        found["alone"].append(p99_and_stop(first))
    print(f"  {found}", file=sys.stderr)
    return found


if __name__ == "__main__":
    scene, folder, count, seconds = sys.argv[1:]
    measure = {"takeovers": _takeovers, "mirroring": _mirroring}[scene]
    print(json.dumps(measure(_Pair(Path(folder)), int(count), float(seconds))))
