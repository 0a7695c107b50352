"""What playing returns besides messages. The app hands each batch to its listeners."""

from collections.abc import Sequence

from msgspec import Struct

from sequencer.playback.playhead import Playhead


class Moved(Struct, frozen=True):
    """A transport has started, stopped or jumped, or has a new rate or end."""

    playhead: Playhead


class Steered(Struct, frozen=True):
    """A follower has trimmed the playhead, as it does many times a second."""

    playhead: Playhead


class Started(Struct, frozen=True):
    """A run has started to play, from having been stopped."""

    what: str = ""  # the cue and its layer, for the log
    cue: str | None = None  # its number
    name: str = ""  # the cue's, or else the file's
    layer: str = ""


class Ended(Struct, frozen=True):
    """A clip has played to its end, or has faded out."""

    clock: int
    faded: bool = False  # a fade has run out, or was under way


class Changed(Struct, frozen=True):
    """Something else in the status is different: the standby, a mute, an output's health."""


class FaderMoved(Struct, frozen=True):
    """Of a stem or a cue, which only the card and the saved state need to hear of."""


class Sent(Struct, frozen=True):
    """A deadline was met, and nothing else happened."""


Event = Moved | Steered | Started | Ended | Changed | FaderMoved | Sent


def is_news(events: Sequence[Event]) -> bool:
    """Whether more has happened than that playing went on."""
    return any(not isinstance(event, Sent | Steered) for event in events)
