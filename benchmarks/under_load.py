"""Send-time error of the daemon with everything running at once."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from benchmarks.bench import Bench, Row, peer, started
from benchmarks.material import TICK, at_times, dense_song, orchestra
from benchmarks.receiver import Receiver, errors_us, percentile
from benchmarks.rigs import jack_server, open_console
from tests.daemon.served import served

_COMMANDS_A_SECOND = 2000


@contextmanager
def _loading_again_and_again(daemon: Any, name: str) -> Iterator[None]:
    over, loaded = threading.Event(), []

    def load() -> None:
        # Between two loads the queue empties, so that commands are also carried out.
        while not over.wait(0.3):
            daemon.send("/tsq/load", name)
            loaded.append(daemon.status())

    loader = threading.Thread(target=load)
    loader.start()
    try:
        yield
    finally:
        over.set()
        loader.join()
    assert any(status["next_file"] == name for status in loaded), "nothing was loaded meanwhile"


def _p99(bench: Bench, *, loaded: bool) -> float:
    times = [time for time, _ in dense_song(bench.seconds)]
    song, large = (
        at_times(bench.folder / "packets.tsq1", times, TICK),
        orchestra(bench.folder, 10**6),
    )
    with ExitStack() as stack:
        receiver = stack.enter_context(Receiver())
        flags = ["--library", bench.folder, "--osc", receiver.port]
        if loaded:
            stack.enter_context(jack_server())
            flags += ["--virtual", "synth", "--send-mtc", 30]
        daemon = stack.enter_context(served(bench.folder, *flags))
        daemon.send("/tsq/load", song.name)
        daemon.status()
        if loaded:
            stack.enter_context(open_console(daemon.port))
            stack.enter_context(started(*peer("commander"), daemon.port, _COMMANDS_A_SECOND))
            stack.enter_context(_loading_again_and_again(daemon, large.name))
        daemon.send("/tsq/play")
        time.sleep(bench.seconds + 0.2)
        return percentile(errors_us(receiver.stamps(len(times)), times), 99)


def load(bench: Bench) -> Iterator[Row]:
    p99 = bench.medians(
        {
            "idle": partial(_p99, bench, loaded=False),
            "loaded": partial(_p99, bench, loaded=True),
        }
    )
    what = "Send-time error, p99, while loading, taking commands, sending MTC and feeding a console"
    yield Row(what, p99["loaded"], "µs", "the daemon, idle", p99["idle"], 2)
