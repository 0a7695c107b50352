"""Plays a file just below each stated limit, and one far above it, through the real command.

The first must play. The second must get an error that names the limit, or else a warning.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from benchmarks.bench import TSQ, cpu_seconds, megabytes, started
from benchmarks.oversized import LIMITS, Limit
from tests.udp import UdpPeer

REFUSAL_SECONDS = 2


class Outcome(NamedTuple):
    status: int
    said: str
    seconds: float
    cpu_seconds: float  # which other work on the machine does not lengthen
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:5.1f} s {self.cpu_seconds:5.1f} s CPU {self.megabytes:5,.0f} MB"


def _write(made: bytes | dict[str, bytes], folder: Path, port: str) -> list[str]:
    """Return the command that tries it."""
    files = {"show": made} if isinstance(made, bytes) else made
    for name, data in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        is_settings = name == "tsq.toml"
        (folder / name).write_bytes(data.replace(b"PORT", port.encode()) if is_settings else data)
    if "setlist.toml" in files:  # playing it would take a daemon, and a sound card
        return ["check", "setlist.toml"]
    outputs = ["--config", "tsq.toml"] if "tsq.toml" in files else ["--osc", port]
    return ["play", "show", "--end", "0.001", "--midi-api", "jack", *outputs]


def _play(limit: Limit, size: int, desk: UdpPeer) -> Outcome:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as said:
        words = (*TSQ, *_write(limit.make(size), Path(folder), str(desk.port)))
        began, peak, cpu = time.perf_counter(), 0.0, 0.0
        with started(*words, cwd=folder, stdout=subprocess.DEVNULL, stderr=said) as player:
            while player.poll() is None:
                with suppress(OSError):  # a process has just gone
                    peak = max(peak, megabytes(player.pid, "VmHWM"))
                    cpu = max(cpu, cpu_seconds(player.pid))
                time.sleep(0.02)
        said.seek(0)
        return Outcome(player.returncode, said.read(), time.perf_counter() - began, cpu, peak)


def _holds(name: str, desk: UdpPeer) -> bool:
    limit = LIMITS[name]
    below, above = _play(limit, limit.below, desk), _play(limit, limit.above, desk)
    played = below.status == 0 and not (limit.only_warns and limit.named in below.said)
    refused = above.status == (0 if limit.only_warns else 1) and limit.named in above.said
    refused &= "Traceback" not in above.said
    verdict = "ok" if played and refused else "FAILED"
    if played and refused and not limit.only_warns and above.cpu_seconds > REFUSAL_SECONDS:
        verdict = "ok, but slow to refuse"
    print(f"{name:18} {limit.below:13,} {below} {limit.above:14,} {above}  {verdict}", flush=True)
    for outcome, as_it_should in ((below, played), (above, refused)):
        if not as_it_should:
            print(f"  exit {outcome.status}: {outcome.said[-600:]}", flush=True)
    return played and refused


def main() -> int:
    parser = argparse.ArgumentParser("scripts/limits", description=__doc__)
    parser.add_argument("names", metavar="NAME", nargs="*", help=", ".join(LIMITS))
    names = parser.parse_args().names or list(LIMITS)
    if unknown := set(names) - LIMITS.keys():
        parser.error(f"there is no limit called {min(unknown)}")
    os.environ["JACK_DEFAULT_SERVER"] = "tsq-none"
    print(f"{'':18} {'played':>13} {'':28} {'refused':>14}")
    with UdpPeer() as desk:
        failures = sum(not _holds(name, desk) for name in names)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
