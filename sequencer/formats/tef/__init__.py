"""TablEdit tablature. docs/reference/tabledit.md says what is played, and how sure each rule is.

format2 and format3 parse bytes into a score, and render takes it through these steps:

bars         the reading list unfolded, pickups shortened
rhythm       triplets stretched, eighths swung
performance  notes joined and shaped into sounds, a string at a time
channels     each sound on a channel where its bend moves nothing else
messages     sounds as MIDI

For an export, `written` gives the score itself.
"""

from sequencer.formats.options import ReadOptions
from sequencer.formats.tally import Tally
from sequencer.formats.tef import format2, format3
from sequencer.formats.tef.render import render
from sequencer.formats.tef.variant import Variant, variant_of
from sequencer.formats.tef.written import as_written
from sequencer.model.errors import FormatError
from sequencer.model.score import Score
from sequencer.model.sequence import Sequence


def recognise(data: bytes) -> bool:
    return variant_of(data) is not None


def read(data: bytes, options: ReadOptions) -> Sequence:
    tally = Tally()
    return render(_parse(data, tally), options.repeats, tally)


def read_score(data: bytes, options: ReadOptions) -> tuple[Score, tuple[str, ...]]:
    tally = Tally()
    return as_written(_parse(data, tally), options.repeats, tally), tally.warnings()


def _parse(data: bytes, tally: Tally) -> Score:
    variant = variant_of(data)
    if variant is None:
        raise FormatError("it is not a TablEdit tablature of format 2 or 3")
    if variant is Variant.THREE:
        return format3.parse(data, tally)
    return format2.parse(data, variant, tally)
