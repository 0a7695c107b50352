"""The process behind a LinkSession: each request on stdin is answered by a reading on stdout."""

import asyncio
import contextlib
import math
import os
import sys
from typing import Any

import aalink

from devices.child import leave_signals_to_parent
from devices.clock import now_ns
from devices.link import FIRST_TEMPO, READING, REQUEST, beats_in

# Link tells the beat only up to whole bars. With a bar this long, that holds for every shorter one.
_ENDLESS_BAR = 1e9
_CLEAN_READING_NS = 50_000
_MOST_READINGS = 20


def _obey(link: Any, tempo: float, quantum: float, beat: float, clock: int) -> None:
    if not math.isnan(tempo):
        link.tempo = tempo
    if not math.isnan(beat):
        link.quantum = quantum
        link.request_beat(beat - beats_in(clock - now_ns(), link.tempo))


def _reading(link: Any) -> bytes:
    link.quantum = _ENDLESS_BAR
    for _ in range(_MOST_READINGS):  # Link's clock is not ours
        before, beat, after = now_ns(), link.beat, now_ns()
        if after - before < _CLEAN_READING_NS:
            break
    return READING.pack(link.num_peers, link.tempo, beat, after)


async def _join() -> Any:
    """aalink insists on a loop, but needs it only for callbacks and waits, and we have none."""
    link = aalink.Link(FIRST_TEMPO)
    link.enabled = True
    return link


def main() -> None:
    leave_signals_to_parent()
    link = asyncio.new_event_loop().run_until_complete(_join())
    with contextlib.suppress(BrokenPipeError):
        while request := sys.stdin.buffer.read(REQUEST.size):
            _obey(link, *REQUEST.unpack(request))
            os.write(sys.stdout.fileno(), _reading(link))
    link.enabled = False


if __name__ == "__main__":
    main()
