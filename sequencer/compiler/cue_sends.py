"""Routes what a cue's `send` says, as a sheet with each SEND at 0. This needs numpy."""

from sequencer.compiler.compile import compile_timeline
from sequencer.formats import sheet
from sequencer.model.errors import FormatError
from sequencer.timeline.columns import Timeline
from sequencer.timeline.routing import Routing

MOST_CUE_MESSAGES = 100_000
TRACK = "send"  # by which a route can pick them out


def compile_sends(sends: tuple[str, ...], routing: Routing) -> Timeline:
    """Raises FormatError."""
    timeline = compile_timeline(sheet.read_sends(sends, TRACK), routing)
    if len(timeline.times) > MOST_CUE_MESSAGES:
        raise FormatError(f"that makes more than {MOST_CUE_MESSAGES:,} messages")
    return timeline
