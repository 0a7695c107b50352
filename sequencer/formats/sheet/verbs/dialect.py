"""What every verb is given beside its words."""

from typing import NamedTuple

from sequencer.formats.sheet.places import Clock

USUAL_MIDDLE_C = 4


class Dialect(NamedTuple):
    """How one sheet spells times, and the octave in which it puts middle C."""

    clock: Clock
    middle_c: int = USUAL_MIDDLE_C
