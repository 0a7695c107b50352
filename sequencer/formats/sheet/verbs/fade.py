"""The words that all fades share."""

from collections.abc import Callable
from fractions import Fraction

from sequencer.formats.sheet.actions import Fade, Send
from sequencer.formats.sheet.places import parse_span
from sequencer.formats.sheet.words import Fields

FADE = "from START to END over LENGTH [every STEP]"

_STEP = "25ms"


def fade_of(fields: Fields, message_at: Callable[[Fraction], Send]) -> Fade:
    """`fields` are those of a usage that has FADE in it."""
    return Fade(message_at, parse_span(fields["LENGTH"]), parse_span(fields.get("STEP", _STEP)))
