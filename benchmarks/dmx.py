"""Send-time error of OSC and MIDI while sixteen universes of DMX fade beside them."""

import statistics
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.bench import Bench, Row
from benchmarks.material import TICK, save_song
from benchmarks.receiver import Receiver, errors_us, percentile
from benchmarks.rigs import jack_server
from sequencer import Domain, Event, Kind, Sequence, Track, load, save
from sequencer.model.dmx import SLOTS, Address, levels_packet
from tests.daemon.served import served

_CONTROL = b"\xb0\x01\x02"
_UNIVERSES = 16
_FRAMES_A_SECOND = 44
_LEAST_FRAMES_A_SECOND = 35  # or the run has not measured what it says
_SECONDS = 6
# OSC alone, and MIDI with a packet behind it whose stamp shows when the port had taken it, in turn.
_TIMES = range(0, _SECONDS * 10**9, 2_300_000)


def _write_shows(bench: Bench) -> None:
    song = [
        (at, message) for n, at in enumerate(_TIMES) for message in (*[_CONTROL] * (n % 2), TICK)
    ]
    music = load(save_song(bench.folder / "unlit.tsq1", song))
    ramp = bytes(range(256)) * 4
    frames = (
        Event(
            Domain.ABSOLUTE,
            frame * 10**6 // _FRAMES_A_SECOND,
            Kind.OSC,
            levels_packet(Address(universe, 1), ramp[frame % 256 :][:SLOTS]),
        )
        for frame in range(_SECONDS * _FRAMES_A_SECOND)
        for universe in range(1, _UNIVERSES + 1)
    )
    save(Sequence(music.ppq, (*music.tracks, Track(frames))), bench.folder / "lit.tsq1")


def _p99s(bench: Bench, name: str) -> tuple[float, float]:
    """Of OSC and of MIDI."""
    with Receiver() as desk, Receiver() as node:
        outputs = "--virtual", "synth", "--osc", desk.port, "--sacn", node.port
        with served(bench.folder, "--library", bench.folder, *outputs) as daemon:
            daemon.send("/tsq/load", f"{name}.tsq1")
            daemon.status()
            daemon.send("/tsq/play")
            time.sleep(_SECONDS + 0.2)
            stamps = desk.stamps(len(_TIMES))
        if name == "lit":
            node.socket.settimeout(1)
            node.stamps(_UNIVERSES * _SECONDS * _LEAST_FRAMES_A_SECOND)
    osc, midi = (percentile(errors_us(stamps[n::2], _TIMES[n::2]), 99) for n in (0, 1))
    return osc, midi


def dmx(bench: Bench) -> Iterator[Row]:
    _write_shows(bench)
    with jack_server():
        runs = {name: partial(_p99s, bench, name) for name in ("unlit", "lit")}
        turns = bench.in_turn(runs)
    for at, medium in enumerate(("OSC", "MIDI")):
        idle, lit = (statistics.median(turn[at] for turn in turns[name]) for name in runs)
        what = f"Send-time error of {medium}, p99, with {_UNIVERSES} universes of DMX fading"
        yield Row(what, lit, "µs", "no DMX", idle, reach=2)
