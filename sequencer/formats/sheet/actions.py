"""What a `send` cell asks for, before it is known where."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from sequencer.formats.sheet.places import At, Length
from sequencer.model.events import Kind, Meta
from sequencer.model.lighting import Move


class Send(NamedTuple):
    """An event without its place."""

    kind: Kind
    data: bytes
    subtype: int = 0


class Meter(NamedTuple):
    """Unlike the same meta event written in hex, it is refused where it would have no effect."""

    data: bytes


class Note(NamedTuple):
    on: Send
    off: Send
    length: Length


class Fade(NamedTuple):
    """`message_at` is given how far the fade has come, from 0 to 1."""

    message_at: Callable[[Fraction], Send]
    length: Length
    step: Length


class Lighting(NamedTuple):
    """A look, an effect, or a fade with no `from`. `move` gets its lengths once it has a place."""

    move: Move
    length: Length | None = None
    until: At | None = None
    every: Length | None = None


class Tempo(NamedTuple):
    us_per_quarter: int


class Sync(NamedTuple):
    time_ns: int


class Mark(NamedTuple):
    name: str
    category: int
    colour: int | None


Action = Send | Note | Fade | Lighting | Meter | Tempo | Sync | Mark


class ParsedRow(NamedTuple):
    """An understood row. `column` is that of its message; it and `track` count from 0."""

    row: int
    column: int
    at: At
    action: Action
    track: int = 0

    def meta(self, subtype: Meta) -> bytes | None:
        """The data, if it sends a meta event of this subtype."""
        match self.action:
            case Send(Kind.META, data, found) if found == subtype:
                return data
            case Meter(data) if subtype is Meta.METER:
                return data
        return None
