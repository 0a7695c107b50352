"""The memory and descriptors of each of the daemon's processes, and whether they grew."""

import re
from typing import NamedTuple

from benchmarks.bench import family
from benchmarks.soak import Verdicts

MOST_GROWTH_MB, MOST_MORE_DESCRIPTORS = 3, 3
# Filters for the latest rates, and the room to make them in. Only the first half changes the rate.
RESAMPLING_MB = 32

_AUDIO = "audio process"
_HELPERS = {"sequencer.audio": _AUDIO, "file_watch_process": "file watch"}


class Use(NamedTuple):
    pid: str
    megabytes: float
    descriptors: int


def resources(pid: int) -> dict[str, Use]:
    found = {}
    for index, folder in enumerate(family(pid)):
        command = (folder / "cmdline").read_text()
        helpers = (name for module, name in _HELPERS.items() if module in command)
        name = next(helpers, "loader") if index else "daemon"
        if size := re.search(r"VmRSS:\s*(\d+)", (folder / "status").read_text()):  # or it has died
            found[name] = Use(folder.name, int(size[1]) / 1024, len(list(folder.glob("fd/*"))))
    return found


def growth(*readings: dict[str, Use]) -> Verdicts:
    """Three of them: early, at half time and at the end."""
    verdicts = {}
    for name in dict.fromkeys(name for each in readings for name in each):
        uses = [each[name] for each in readings if name in each]
        if [use.pid for use in uses] != [uses[0].pid] * 3:  # a new one would hide a leak
            verdicts[f"{name}: it did not last the run"] = False
            continue
        _, (early, middle, late), (first, _, last) = zip(*uses, strict=True)
        filters = RESAMPLING_MB if name == _AUDIO else 0
        verdicts[f"{name}: memory {early:.1f} MB, then {middle:.1f}, then {late:.1f}"] = (
            max(late - middle, late - early - filters) < MOST_GROWTH_MB
        )
        verdicts[f"{name}: {first} descriptors, then {last}"] = (
            last - first <= MOST_MORE_DESCRIPTORS
        )
    return verdicts
