"""Songs of C-Lab's Creator and Notator for the Atari ST. docs/reference/notator.md has the rules.

`parse` turns bytes into a `Song`, `arrange` lays its patterns out in time, and `render` writes
the result as a `Sequence`.
"""

from sequencer.formats.options import ReadOptions
from sequencer.formats.son.parse import MAGIC, parse
from sequencer.formats.son.render import render
from sequencer.formats.tally import Tally
from sequencer.model.sequence import Sequence


def recognise(data: bytes) -> bool:
    return data.startswith(MAGIC)


def read(data: bytes, options: ReadOptions) -> Sequence:
    tally = Tally()
    return render(parse(data, tally), options.pattern, tally)
