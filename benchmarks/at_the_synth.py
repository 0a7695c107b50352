"""How far from their frames a dense song's notes reach a JACK client, on JACK and on PipeWire."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext
from typing import Any, NamedTuple

from benchmarks.bench import Bench, Row, busy_processes
from benchmarks.material import dense_song, save_song
from benchmarks.receiver import Spread
from benchmarks.rigs import running
from devices.jack.native import SWITCH
from tests.daemon.served import served
from tests.rig.frames import FrameRecorder, note_errors
from tests.rig.jack import JackServer
from tests.rig.pipewire import PipeWire

JACK_PERIODS = (64, 128, 256, 512, 1024)
PIPEWIRE_PERIODS = (64, 256, 1024)
CONDITIONS: dict[str, Any] = {"idle": nullcontext, "beside 4 busy processes": busy_processes}
MOST_FRAMES = 2

# Of the song's length, for each take. There are 26 takes, and rtmidi's error is plain at once.
_OUR_SHARE, _RTMIDIS_SHARE = 1 / 3, 1 / 12


class Take(NamedTuple):
    errors: Spread
    lost: int
    xruns: int


def _play(bench: Bench, servers: Sequence[Any], seconds: float, path: str) -> list[list[Take]]:
    """Idle, then busy. One server at a time, since several make each other's xruns."""
    takes = [list(_takes(bench, server, seconds, path)) for server in servers]
    return [list(each) for each in zip(*takes, strict=True)]


def _takes(bench: Bench, server: Any, seconds: float, path: str) -> Iterator[Take]:
    song, label = dense_song(seconds), f"{path}, {type(server).__name__} {server.period}"
    name = save_song(bench.folder / "dense.mid", song).name
    (folder := bench.folder / label).mkdir()
    variables = {"STATE_DIRECTORY": str(folder)} | ({} if path == "tsq" else {SWITCH: "0"})
    flags = ("--library", bench.folder, "--port", "synth:in", "--midi-api", "jack")
    with (
        running(server),
        closing(FrameRecorder(server)) as synth,
        served(folder, *flags, env=server.environment | variables) as daemon,
    ):
        for condition, beside in CONDITIONS.items():
            daemon.send("/tsq/load", name)
            daemon.status()
            time.sleep(0.5)
            count, xruns = len(synth.messages), synth.xruns
            with beside():
                daemon.send("/tsq/play")
                time.sleep(seconds + 0.2)
            time.sleep(0.3)
            lost, errors = note_errors(synth.heard(count), song)
            yield (take := Take(Spread.of(errors), lost, synth.xruns - xruns))
            summary = f"{take.errors}; {lost} lost, {take.xruns} xruns"
            print(f"  {label}, {condition}: {summary}", file=sys.stderr)


def _jack_servers() -> list[Any]:
    return [JackServer(period=period, as_in_a_show=True) for period in JACK_PERIODS]


def _worst(takes: Sequence[Take]) -> Spread:
    return Spread(*map(max, zip(*(take.errors for take in takes), strict=True)))


def synth(bench: Bench) -> Iterator[Row]:
    servers, seconds = _jack_servers(), bench.seconds * _OUR_SHARE
    new = _play(bench, [*servers, *map(PipeWire, PIPEWIRE_PERIODS)], seconds, "tsq")
    old = _play(bench, _jack_servers(), bench.seconds * _RTMIDIS_SHARE, "rtmidi")
    for condition, takes, theirs in zip(CONDITIONS, new, old, strict=True):
        what = f"Error between notes at a JACK client, p99, periods 64 to 1024, {condition}"
        ours, against = _worst(takes[: len(servers)]), ("rtmidi's path", _worst(theirs).p99)
        yield Row(what, ours.p99, "frames", *against, most=MOST_FRAMES, tail=ours)
    ours = _worst([take for takes in new for take in takes[len(servers) :]])
    what = "The same on PipeWire, idle and busy"
    yield Row(what, ours.p99, "frames", "the limit", 1, most=MOST_FRAMES, tail=ours)
    caused = sum(server.xruns_inside("tsq") for server in servers)
    every = [take for takes in new for take in takes]
    xruns = sum(take.xruns for take in every)
    yield Row("Xruns of tsq's making in those runs", caused, "", "of any cause", xruns, most=0)
    # A server drops what was in a period that it gave up on, and PipeWire does not say when.
    played = len(every) * sum(message[0] >> 4 == 9 for _, message in dense_song(seconds))
    lost = sum(take.lost for take in every)
    yield Row("Notes lost or doubled in them", lost, "", "played", played, most=played // 10_000)
