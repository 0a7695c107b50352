"""What the daemon costs, with all its threads and helper processes."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import soundfile

from benchmarks.bench import Bench, Row, cpu_seconds, megabytes, peer, started
from benchmarks.material import TICK, at_times, save_song
from benchmarks.receiver import Receiver
from benchmarks.rigs import jack_server, open_console
from tests.daemon.served import served
from tests.rig.frames import FrameRecorder
from tests.rig.jack import RATE
from tests.rig.programs import wait_until

_SECONDS = 2  # the state is saved once in that time
_SETTLING_SECONDS = 0.3
_IDLE_SECONDS = 10
_TIMES = range(0, 5 * 10**9, 5_000_000)
_IDLE_SETTINGS = """
set_list = "idle-cues.toml"
outputs.desk.osc = "127.0.0.1:{port}"
outputs.card.audio = "system"
"""


def _percents(seconds: float, *pids: int) -> list[float]:
    """The share of a core that each takes, with its children."""
    before, began = list(map(cpu_seconds, pids)), time.monotonic()
    time.sleep(seconds)
    spent = [cpu_seconds(pid) - earlier for pid, earlier in zip(pids, before, strict=True)]
    return [each / (time.monotonic() - began) * 100 for each in spent]


def _tsq_playing(daemon: Any) -> float:
    daemon.send("/tsq/play")
    assert daemon.status()["state"] == "playing"
    time.sleep(_SETTLING_SECONDS)
    (percent,) = _percents(_SECONDS, daemon.process.pid)
    daemon.send("/tsq/stop")
    daemon.status()
    time.sleep(_SETTLING_SECONDS)
    return percent


def cpu(bench: Bench) -> Iterator[Row]:
    notes = [(at, bytes([0x80 if n % 2 else 0x90, 60, 100])) for n, at in enumerate(_TIMES)]
    song = save_song(bench.folder / "steady.mid", notes)
    packets = at_times(bench.folder / "steady.tsq1", _TIMES, TICK)

    def beside(mido: Callable[[], float], name: str, *flags: object) -> dict[str, float]:
        with served(bench.folder, "--library", bench.folder, *flags) as daemon:
            daemon.send("/tsq/load", name)
            return bench.medians({"tsq": partial(_tsq_playing, daemon), "mido": mido})

    def mido_over_udp() -> float:
        with Receiver() as to, started(*peer("mido_sender"), song, to.port) as mido:
            to.receive()
            return _percents(_SECONDS, mido.pid)[0]

    def mido_to_jack() -> float:
        heard = len(synth.messages)
        with started(*peer("mido_jack"), song, "synth:in") as mido:
            wait_until(lambda: len(synth.messages) > heard, "mido's first note")
            return _percents(_SECONDS, mido.pid)[0]

    what = "CPU at 200 events a second"
    with jack_server(realtime=True) as server, closing(FrameRecorder(server)) as synth:
        share = beside(mido_to_jack, song.name, "--midi-api", "jack", "--port", "synth:in")
    yield Row(f"{what}, to JACK", share["tsq"], "%", "mido", share["mido"], reach=1)
    with Receiver() as to:
        share = beside(mido_over_udp, packets.name, "--osc", to.port)
    yield Row(f"{what}, over UDP", share["tsq"], "%", "mido", share["mido"], reach=2)


def idle(bench: Bench) -> Iterator[Row]:
    """Between songs: one with a backing track stands by, and the console's page is open."""
    at_times(bench.folder / "idle.tsq1", _TIMES, TICK)
    soundfile.write(bench.folder / "idle.wav", np.zeros((10 * RATE, 2), np.int16), RATE)
    cue = '[[cues]]\nnumber = 1\nfile = ["idle.tsq1", "idle.wav"]\n'
    (bench.folder / "idle-cues.toml").write_text(cue)
    desk, config = Receiver(), bench.folder / "idle.toml"
    config.write_text(_IDLE_SETTINGS.format(port=desk.port))
    with (
        desk,
        jack_server(realtime=True),
        served(bench.folder, "--config", config) as daemon,
        open_console(daemon.port) as web,
    ):
        wait_until(lambda: daemon.output("card")["connected"], "the card")
        time.sleep(3)
        pids = daemon.process.pid, web
        shares = _percents(_IDLE_SECONDS, *pids)
        memory = [megabytes(pid, "RssAnon") for pid in pids]
    for name, share, size in zip(("daemon and helpers", "web server"), shares, memory, strict=True):
        print(f"  {name}: {share:.2f} %, {size:.0f} MB", file=sys.stderr)
    what = "Idle, with the console and a card"
    yield Row(f"{what}: CPU", sum(shares), "%", "one core", 100, most=1)
    yield Row(
        f"{what}: private memory", sum(memory), "MB", "of it, the console", memory[1], most=120
    )
