"""Reads a long run of three-byte MIDI messages at once, at a tenth of the cost of one by one.

Nearly all of a large file is such runs. A regular expression finds where one ends, and so checks
it. In every event of it the bytes below 0x80 then end with the same three: the last of the delta,
and the two data bytes. That is enough to find each part of each event with no loop.
"""

import re
from typing import NamedTuple

from sequencer.formats.skim import DATA_BYTE, THREE_BYTE_STATUS
from sequencer.model.events import Kind
from sequencer.model.track import Track

LEAST_FILE_BYTES = 1 << 18  # a smaller file is read sooner than numpy is imported
BYTES_BETWEEN_TRIES = 1024  # to read one by one, before looking for the next run

_LEAST_RUN_BYTES = 512
_DELTA = rb"[\x80-\xff]{0,3}+" + DATA_BYTE
_LAST_SAFE_TICK = 2**62


class Layout(NamedTuple):
    run: re.Pattern[bytes]
    head_bytes: int  # before each delta


def _run_of(event: bytes) -> re.Pattern[bytes]:
    return re.compile(b"(?:%b)*+" % ((event + DATA_BYTE * 2) * 8))  # each turn of a repeat costs


TSQ1 = Layout(_run_of(rb"\x01" + _DELTA + THREE_BYTE_STATUS), 1)
SMF = Layout(_run_of(_DELTA + THREE_BYTE_STATUS + b"?+"), 0)


def read_run(
    layout: Layout, data: bytes, at: int, stop: int, track: Track, tick: int, status: int = 0
) -> int:
    """Add the run that starts at `at`, if it is long, and return the offset after what was read.

    `tick` is that of the event before, and `status` the running status, if the layout has one.
    """
    found = layout.run.match(data, at, stop)
    if not found or found.end() - at < _LEAST_RUN_BYTES or tick > _LAST_SAFE_TICK:
        return at
    import numpy as np

    run = np.frombuffer(data, np.uint8, found.end() - at, at)
    lows = np.flatnonzero(run < 0x80).reshape(-1, layout.head_bytes + 3)
    delta_ends, firsts = lows[:, -3].copy(), lows[:, -2].copy()  # copies are quicker as indexes
    count = len(lows)

    more_bytes = delta_ends - np.concatenate(([0], firsts[:-1] + 2)) - layout.head_bytes
    deltas = run.take(delta_ends).astype(np.int64)
    for place in range(1, int(more_bytes.max()) + 1):
        long = np.flatnonzero(more_bytes >= place)
        deltas[long] |= (run[delta_ends[long] - place].astype(np.int64) & 0x7F) << 7 * place

    statuses = run.take(firsts - 1)
    if (is_running := statuses < 0x80).any():
        if is_running[0]:
            statuses[0] = status
        statuses = statuses[np.maximum.accumulate(np.where(is_running, 0, np.arange(count)))]

    messages = np.stack((statuses, run.take(firsts), run[1:].take(firsts)), axis=1)
    size = len(track.payloads)
    track.heads += bytes([Kind.MIDI]) * count
    track.positions.frombytes((np.cumsum(deltas) + tick).tobytes())
    track.offsets.frombytes(np.arange(size + 3, size + 3 * count + 1, 3, np.uint32).tobytes())
    track.payloads += messages.tobytes()
    return found.end()
