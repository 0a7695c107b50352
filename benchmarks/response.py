"""How soon the daemon acts: on a GO, on a seek, and on a great many events at once."""

import os
import random
import statistics
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from unittest.mock import patch

from benchmarks.bench import TSQ, Bench, Row, peer, started
from benchmarks.material import TICK, at_times, dense_song, orchestra, save_song
from benchmarks.receiver import Receiver
from benchmarks.rigs import jack_server
from devices.jack.native import SWITCH
from sequencer.model import osc
from tests.daemon.served import served
from tests.udp import free_port

_COMMANDS = 50
_PACE_SECONDS = 0.1
_BURSTS, _BURST_SIZE, _BURST_GAP_NS = 10, 1000, 100_000_000


@contextmanager
def _quick_jack() -> Iterator[None]:
    """On rtmidi's path, which holds no packet back, so that the player's own time shows."""
    with jack_server(), patch.dict(os.environ, {SWITCH: "0"}):
        yield


def _round_trip_us(receiver: Receiver, port: int, commands: Iterable[osc.Message]) -> float:
    """The median time from just before a command is sent to the first packet that it causes."""
    trips = []
    for packet in map(osc.encode, commands):
        time.sleep(_PACE_SECONDS)
        sent = time.time_ns()
        receiver.socket.sendto(packet, ("127.0.0.1", port))
        trips.append((receiver.receive()[0] - sent) / 1000)
    return statistics.median(trips)


def go(bench: Bench) -> Iterator[Row]:
    """Each GO ends a dense song and starts another, whose first packet follows its first notes."""
    for seed in range(2):
        song = sorted([*dense_song(5, seed), (0, TICK)], key=lambda event: event[0])
        save_song(bench.folder / f"go-{seed}.tsq1", song)
    cues = (f'[[cues]]\nnumber = {n}\nfile = "go-{n % 2}.tsq1"\n' for n in range(_COMMANDS))
    (bench.folder / "cues.toml").write_text("".join(cues))
    config = bench.folder / "go.toml"
    config.write_text('set_list = "cues.toml"\n[control]\ngo_guard_ms = 0')
    presses = [osc.message("/tsq/go")] * _COMMANDS

    def ours() -> float:
        flags = ("--config", config, "--virtual", "synth")
        with Receiver() as to, served(bench.folder, *flags, "--osc", to.port) as daemon:
            return _round_trip_us(to, daemon.port, presses)

    def echo() -> float:
        port = free_port()
        with Receiver() as to, started(*peer("echo"), port, to.port, stdout=subprocess.PIPE) as it:
            assert it.stdout and it.stdout.readline()
            return _round_trip_us(to, port, presses)

    with _quick_jack():
        trip = bench.medians({"tsq": ours, "echo": echo})
    what = "GO to first event, song over song, median"
    yield Row(what, trip["tsq"], "µs", "Python UDP echo", trip["echo"], reach=3)


def acting(bench: Bench) -> Iterator[Row]:
    """A desk cue as a `send`, against the same in a sheet of one row on a layer."""
    (bench.folder / "desk.csv").write_text("at,send\n0,/fire\n")
    config = bench.folder / "acting.toml"
    config.write_text('set_list = "desk-cues.toml"\n[control]\ngo_guard_ms = 0')

    def firing(keys: str) -> float:
        cues = (f"[[cues]]\nnumber = {n}\n{keys}\n" for n in range(_COMMANDS))
        (bench.folder / "desk-cues.toml").write_text("".join(cues))
        with Receiver() as to, served(bench.folder, "--config", config, "--osc", to.port) as daemon:
            return _round_trip_us(to, daemon.port, [osc.message("/tsq/go")] * _COMMANDS)

    ways = {"send": 'send = "/fire"', "sheet": 'file = "desk.csv"\nlayer = "desk"'}
    trip = bench.medians({name: partial(firing, keys) for name, keys in ways.items()})
    yield Row("GO to a cue's `send`, median", trip["send"], "µs", "a sheet", trip["sheet"], 1)


def seek(bench: Bench) -> Iterator[Row]:
    """Paused, with 16 channels to chase. An OSC level is chased after them, and is timed."""

    def seeking(events: int) -> float:
        name, rng = orchestra(bench.folder, events).name, random.Random(1)
        flags = ("--library", bench.folder, "--virtual", "synth", "--chase", "/level")
        with Receiver() as to, served(bench.folder, *flags, "--osc", to.port) as daemon:
            daemon.send("/tsq/load", name)
            duration = daemon.status()["duration"]
            places = (rng.uniform(duration / 10, duration) for _ in range(_COMMANDS))
            return _round_trip_us(to, daemon.port, map(osc.message, repeat("/tsq/seek"), places))

    with _quick_jack():
        trip = bench.medians({"large": partial(seeking, 10**6), "small": partial(seeking, 10**4)})
    yield Row(
        "Seek with chase in 1,000,000 events", trip["large"], "µs", "in 10,000", trip["small"], 2
    )


def burst(bench: Bench) -> Iterator[Row]:
    times = [n * _BURST_GAP_NS for n in range(1, _BURSTS + 1) for _ in range(_BURST_SIZE)]
    path = at_times(bench.folder / "burst.tsq1", times, TICK)

    def span_us(*command: object) -> float:
        with Receiver() as receiver:
            subprocess.run([*map(str, command), str(receiver.port)], check=True)
            bursts = [receiver.stamps(_BURST_SIZE) for _ in range(_BURSTS)]
        return statistics.median((stamps[-1] - stamps[0]) / 1000 for stamps in bursts)

    span = bench.medians(
        {
            "tsq": partial(span_us, *TSQ, "play", path, "--osc"),
            "loop": partial(span_us, *peer("burst"), _BURSTS, _BURST_SIZE),
        }
    )
    yield Row("1,000 events at one instant", span["tsq"], "µs", "Python send loop", span["loop"], 2)
