"""IFF SMUS, the Amiga's Simple Musical Score. docs/reference/smus.md has the rules.

`parse` turns bytes into a `Score`, and `render` writes that as a `Sequence`.
"""

import re

from sequencer.formats.options import ReadOptions
from sequencer.formats.smus.parse import parse
from sequencer.formats.smus.render import render
from sequencer.formats.tally import Tally
from sequencer.model.sequence import Sequence

_SCORE = re.compile(rb"FORM....SMUS", re.DOTALL)


def recognise(data: bytes) -> bool:
    if data.startswith((b"LIST", b"CAT ")):
        return data[8:12] == b"SMUS" or _SCORE.search(data) is not None
    return _SCORE.match(data) is not None


def read(data: bytes, options: ReadOptions) -> Sequence:
    tally = Tally()
    return render(parse(data, tally, options.encoding), tally)
