"""Thirty-two stereo FLAC stems at 44.1 kHz into four mixes at 48 kHz, following LTC.

One more stem is a steady level on a channel of its own. Its fader moves thirty times a second,
and a MIDI note marks the instant of each move on the same tape.
"""

import os
import resource
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from benchmarks.bench import TSQ, Bench, Row, cpu_seconds, family, megabytes, started
from benchmarks.rigs import jack_server
from devices.clock import now_ns
from devices.jack import library
from devices.jack.midi_port import MidiPort
from devices.jack.server import Server
from tests.daemon.served import served
from tests.rig.programs import require, wait_until
from tests.rig.tape import NOTES, RATE, Tape
from tests.shows import end, written

STEMS, MIXES, FILE_RATE, PERIOD = 32, 4, 44_100, 256

_SETTLING_SECONDS = 15  # for the lock, and for the waveforms to be drawn
_IDLE_SECONDS = 5
_MOVES_A_SECOND = 30
_MARK_AHEAD_NS = 20_000_000  # a note can only be placed exactly if it is sent early
_PILOT = 2 * MIXES
_SETTINGS = """
set_list = "cues.toml"
outputs.card = { audio = "tape", limiter = true }
sync = { follow = "ltc", ltc.audio = "system" }
"""


class _Turn(NamedTuple):
    percent: float
    memory: float
    delays: np.ndarray
    dropouts: int
    idle: float
    idle_memory: float


def _write_show(folder: Path, seconds: int) -> list[Path]:
    random, stems = np.random.default_rng(1), [folder / f"stem{n}.flac" for n in range(STEMS)]
    for path in stems:
        # Dull noise, which FLAC packs about as well as it does music.
        second = np.cumsum(random.integers(-60, 61, (FILE_RATE, 2)), axis=0) % 2000 - 1000
        soundfile.write(path, np.tile(second.astype(np.int16), (seconds, 1)), FILE_RATE)
    soundfile.write(folder / "pilot.flac", np.full(seconds * FILE_RATE, 0.5), FILE_RATE)
    files = [f'"{path.name}"' for path in stems]
    files.append(f'{{ name = "pilot.flac", channels = {_PILOT + 1} }}')
    cue = f'number = 1\ntimecode = "00:00:00:00"\nfile = [{", ".join(files)}]'
    (folder / "cues.toml").write_text(f"[[cues]]\n{cue}")
    levels = '{ pilot = "off", "*" = -6 }'
    mixes = (
        f"mixes.m{n} = {{ channels = [{2 * n + 1}, {2 * n + 2}], levels = {levels} }}\n"
        for n in range(MIXES)
    )
    (folder / "tsq.toml").write_text(_SETTINGS + "".join(mixes))
    written(folder / "leader.tsq1", [end(1000 * seconds)])
    return stems


def _ffmpeg_percent(stems: list[Path], seconds: int) -> float:
    """It makes only one mix."""
    command = [require("ffmpeg"), "-nostdin", "-v", "error"]
    command += [word for path in stems for word in ("-i", str(path))]
    command += ["-filter_complex", f"amix=inputs={STEMS},aresample={RATE}", "-f", "null", "-"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return 100 * (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / seconds


def _ltc_port() -> str | None:
    ports = subprocess.check_output([require("jack_lsp")], text=True).split()
    return next((each for each in ports if each.endswith(":in_0")), None)


def _delays_ms(rows: np.ndarray) -> np.ndarray:
    """From each move to the middle of the ramp that it causes."""
    moves = np.flatnonzero(rows[:, NOTES]) - _MARK_AHEAD_NS * RATE // 10**9
    heard = np.flatnonzero(np.diff(rows[:, _PILOT] > 0.375))
    moves = moves[moves < heard[-1]]
    return (heard[np.searchsorted(heard, moves)] - moves) * 1000 / RATE


def _play(folder: Path, seconds: float) -> _Turn:
    with (
        jack_server(period=PERIOD, as_in_a_show=True) as server,
        closing(Tape(server.environment, folder, _PILOT + 1)) as tape,
        served(folder, "--config", folder / "tsq.toml", env=dict(os.environ)) as daemon,
    ):
        daemon.wait_for_log("Hz) is connected")
        daemon.wait_for_log("listening for LTC")
        pid = daemon.process.pid
        card = next(each for each in family(pid) if "playing" in (each / "cmdline").read_text())
        used = cpu_seconds(int(card.name))
        time.sleep(_IDLE_SECONDS)
        idle = 100 * (cpu_seconds(int(card.name)) - used) / _IDLE_SECONDS
        idle_memory = megabytes(int(card.name), "RssAnon")
        jack = Server.acquire(library.load("libjack.so.0"))
        marks = MidiPort(jack, None, "marks", sends=True)
        jack.connect(marks.name, "tape:notes")
        leader = "play", folder / "leader.tsq1", "--send-ltc", 25, "--audio-out", _ltc_port()
        with started(*TSQ, *leader, stdout=subprocess.DEVNULL, stdin=subprocess.DEVNULL):
            wait_until(lambda: daemon.status()["position"] > _SETTLING_SECONDS, "the lock", 60)
            first, began, used = tape.frames, time.monotonic(), cpu_seconds(pid)
            for number in range(round(seconds * _MOVES_A_SECOND)):
                time.sleep(max(began + number / _MOVES_A_SECOND - time.monotonic(), 0))
                marks.put(b"\x90\x3c\x40", now_ns() + _MARK_AHEAD_NS)
                daemon.send("/tsq/track/pilot/gain", 0.0 if number % 2 else -6.0)
            percent = 100 * (cpu_seconds(pid) - used) / (time.monotonic() - began)
            memory, delays = megabytes(pid, "RssAnon"), _delays_ms(tape.rows(first))
        marks.close()
        jack.release()
        dropouts = daemon.log.count("dropped out")
    return _Turn(percent, memory, delays, dropouts, idle, idle_memory)


def mixes(bench: Bench) -> Iterator[Row]:
    folder, length = bench.folder / "mixes", round(bench.seconds) + _SETTLING_SECONDS + 10
    folder.mkdir()
    stems = _write_show(folder, length)
    runs = {
        "tsq": lambda: _play(folder, bench.seconds),
        "ffmpeg": lambda: statistics.median(_ffmpeg_percent(stems, length) for _ in range(3)),
    }
    turns, of_ffmpeg = bench.in_turn(runs).values()
    percent, ffmpeg = statistics.median(it.percent for it in turns), statistics.median(of_ffmpeg)
    what = f"Processor, {STEMS} stems into {MIXES} mixes, all processes"
    yield Row(what, percent, "%", "ffmpeg, for one mix", ffmpeg, reach=3)
    worst, its_ffmpeg = max(
        zip(turns, of_ffmpeg, strict=True), key=lambda it: it[0].percent / it[1]
    )
    yield Row("The same, in its worst turn", worst.percent, "%", "ffmpeg's then", its_ffmpeg)
    memory, idle_memory = max((each.memory, each.idle_memory) for each in turns)
    yield Row("Their private memory", memory, "MB", "the idle card's", idle_memory, most=200)
    allowed, delays = 2000 * PERIOD / RATE + 5, np.concatenate([each.delays for each in turns])
    for name, share in (("median", 50), ("99th percentile", 99)):
        delay = np.percentile(delays, share)
        yield Row(
            f"A fader is heard, {name}", delay, "ms", "two periods and 5 ms", allowed, reach=1
        )
    dropouts = sum(each.dropouts for each in turns)
    yield Row("Dropouts meanwhile", dropouts, "", "moves of the fader", len(delays), most=0)
    idle = statistics.median(each.idle for each in turns)
    yield Row("Processor, the idle card", idle, "%", "a core", 100, most=1)
