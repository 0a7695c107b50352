"""Send-time error of one layer while seven more play beside it, on the same outputs."""

import random
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.bench import Bench, Row
from benchmarks.material import TICK, at_times
from benchmarks.receiver import Receiver, errors_us, percentile
from benchmarks.rigs import jack_server
from tests.daemon.served import served

_LAYERS = 8
_INSTANTS_A_SECOND = 20  # in each of the other layers
_INTERVAL_NS = 4_700_000  # in the layer that is timed


def _timed(bench: Bench) -> range:
    return range(0, int(bench.seconds * 1e9), _INTERVAL_NS)


def _write_show(bench: Bench) -> None:
    """Every layer plays a note and a controller on channel 1, so they compete for both."""
    chance, entries = random.Random(1), []
    for number in range(_LAYERS):
        music = (
            bytes((0x90, 60 + number, 100)),
            bytes((0xB0, 1, number)),
            bytes((0x80, 60 + number, 0)),
        )
        seconds = int(bench.seconds) + 5
        count = _INSTANTS_A_SECOND * seconds
        times = sorted(chance.randrange(seconds * 10**9) for _ in range(count))
        path = bench.folder / f"layer-{number}.tsq1"
        at_times(path, times if number else _timed(bench), *music, *([] if number else [TICK]))
        layer = f"fx{number}" if number else "main"
        entries.append(f'[[cues]]\nnumber = {number}\nfile = "{path.name}"\nlayer = "{layer}"\n')
    (bench.folder / "layers.toml").write_text("".join(entries))
    (bench.folder / "layered.toml").write_text('set_list = "layers.toml"')


def _p99(bench: Bench, layers: int) -> float:
    flags = "--config", bench.folder / "layered.toml", "--virtual", "synth", "--osc"
    with Receiver() as receiver, served(bench.folder, *flags, receiver.port) as daemon:
        for number in reversed(range(layers)):
            daemon.send(f"/tsq/cue/{number}/go")
        assert len(daemon.status()["layers"]) == layers - 1
        time.sleep(bench.seconds + 0.2)
        times = _timed(bench)
        return percentile(errors_us(receiver.stamps(len(times)), times), 99)


def layers(bench: Bench) -> Iterator[Row]:
    _write_show(bench)
    with jack_server():
        p99 = bench.medians({"one": partial(_p99, bench, 1), "all": partial(_p99, bench, _LAYERS)})
    yield Row(
        "Send-time error, p99, with eight layers", p99["all"], "µs", "one layer", p99["one"], 2
    )
