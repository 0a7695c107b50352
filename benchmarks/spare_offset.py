"""How far a spare is behind its leader, as two real daemons joined by timecode through JACK.

Both are armed, and send the same OSC events; the kernel stamps each as it arrives.
"""

import statistics
from collections.abc import Iterator

from benchmarks.bench import Bench, Row
from benchmarks.receiver import Receiver, Spread
from benchmarks.rigs import jack_server
from tests.rig.jack import RATE
from tests.rig.spare import leader_and_spare
from tests.shows import cue, written

INTERVAL_MS = 23  # out of step with both the quarter frames and JACK's periods
LOCKING_MS = 1000
MOST_US = 500
_SHARE = 1 / 3  # of the song's length
SET_LIST = '[[cues]]\nnumber = 1\nfile = "ticks.tsq1"\ntimecode = "01:00:00:00"\n'


def spare(bench: Bench) -> Iterator[Row]:
    times = range(LOCKING_MS, LOCKING_MS + round(1000 * bench.seconds * _SHARE), INTERVAL_MS)
    written(bench.folder / "ticks.tsq1", [cue(ms, "/tick") for ms in times])
    (bench.folder / "setlist.toml").write_text(SET_LIST)
    with Receiver() as first, Receiver() as second:
        lines = (
            f'outputs.ticks.osc = "{each.port}"\nfaults.state_file = "{each.port}.json"'
            for each in (first, second)
        )
        with (
            jack_server(as_in_a_show=True) as jack,
            leader_and_spare(bench.folder, *lines) as (leader, _),
        ):
            leader.send("/tsq/go")
            pairs = zip(first.stamps(len(times)), second.stamps(len(times)), strict=True)
    offsets = [(spares - leaders) / 1000 for leaders, spares in pairs]
    median, period = statistics.median(offsets), jack.period / RATE * 1e6
    spread = Spread.of([abs(offset - median) for offset in offsets])
    against = "µs", "JACK's period", period
    yield Row("A spare's offset through JACK, median", abs(median), *against, most=MOST_US)
    yield Row("A spare's spread, p99", spread.p99, *against, most=MOST_US, tail=spread)
