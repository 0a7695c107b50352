"""How far from their deadlines a dense song's events leave, as UDP packets."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from benchmarks.bench import TSQ, Bench, Row, busy_processes, peer, started
from benchmarks.material import TICK, at_times, dense_song, save_song
from benchmarks.receiver import Receiver, Spread, errors_us
from tests.rig.rtkit import ORDINARY_USER, realtimekit


def _players(bench: Bench) -> tuple[list[int], dict[str, Sequence[object]]]:
    """The times, and commands that send a packet at each to the port that is added to them."""
    song = dense_song(bench.seconds)
    times = [time for time, _ in song]
    return times, {
        "tsq": (*TSQ, "play", at_times(bench.folder / "packets.tsq1", times, TICK), "--osc"),
        "mido": (*peer("mido_sender"), save_song(bench.folder / "packets.mid", song)),
    }


def _measure(
    bench: Bench, times: list[int], commands: dict[str, Sequence[object]], env: dict[str, str]
) -> list[Spread]:
    """All at once. The packets are read afterwards, so that no receiver competes with a sender."""
    with ExitStack() as stack:
        receivers = {label: stack.enter_context(Receiver()) for label in commands}
        players = [
            stack.enter_context(started(*command, receivers[label].port, env=os.environ | env))
            for label, command in commands.items()
        ]
        for player in players:
            if player.wait():
                raise subprocess.CalledProcessError(player.returncode, player.args)
        for label, receiver in receivers.items():
            bench.errors_us[label] = errors_us(receiver.stamps(len(times)), times)
    return [Spread.of(bench.errors_us[label]) for label in commands]


def udp(bench: Bench) -> Iterator[Row]:
    """In turn, since tsq keeps the processors awake for mido too."""
    times, players = _players(bench)
    (ours,), (mido,) = (
        _measure(bench, times, {f"{name}, idle": command}, {}) for name, command in players.items()
    )
    what = "Send-time error of UDP packets, p99, idle"
    yield Row(what, ours.p99, "µs", "mido", mido.p99, reach=1 / 2, tail=ours)


def rtkit(bench: Bench) -> Iterator[Row]:
    times, players = _players(bench)
    commands = {f"{name}, busy": (*ORDINARY_USER, *command) for name, command in players.items()}
    with realtimekit() as variables, busy_processes():
        ours, mido = _measure(bench, times, dict(commands), variables)
    what = "Send-time error as an ordinary user with RealtimeKit, beside 4 busy processes, p99"
    yield Row(what, ours.p99, "µs", "mido as that user", mido.p99, reach=1 / 20, tail=ours)
