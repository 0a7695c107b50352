"""A synth that knows on which frame each message came, and how far those are from a file's."""

import subprocess
import tempfile
from collections import Counter
from difflib import SequenceMatcher
from functools import cache
from itertools import pairwise
from pathlib import Path

from tests.rig.jack import RATE, Receiver
from tests.rig.programs import require, unavailable


@cache
def _built():
    if not Path("/usr/include/jack/jack.h").exists():
        unavailable("libjack-jackd2-dev is not installed; see tests/rig/packages.txt")
    folder = tempfile.TemporaryDirectory()  # it goes when this process does
    program, source = Path(folder.name, "recorder"), Path(__file__).with_name("frame_recorder.c")
    subprocess.run([require("gcc"), "-O2", "-o", program, source, "-ljack"], check=True)
    return program, folder


class FrameRecorder(Receiver):
    """The port "synth:NAME". Its `times` are frames."""

    def __init__(self, server, name="in"):
        super().__init__(server, name, program=[*server.client_prefix, _built()[0]])

    def heard(self, since=0):
        return list(zip(self.times, self.messages, strict=False))[since:]


def note_errors(heard, song):
    """Return the count of lost or doubled notes, and the error of each gap between two, in frames.

    Both are lists of times and messages: `heard` in frames, and `song` in nanoseconds.
    """
    heard, song = ([each for each in side if each[1][0] >> 4 == 9] for side in (heard, song))
    notes = [[message for _, message in side] for side in (heard, song)]
    got, wanted = map(Counter, notes)  # a start may send one instant's channels in another order
    blocks = SequenceMatcher(None, *notes, autojunk=False).get_matching_blocks()
    pairs = [(heard[at + n], song[to + n]) for at, to, size in blocks for n in range(size)]
    offsets = [frame - time * RATE / 1e9 for (frame, _), (time, _) in pairs]
    errors = [abs(after - before) for before, after in pairwise(offsets)]
    return (got - wanted).total() + (wanted - got).total(), errors
