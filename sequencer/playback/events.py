"""What playing returns besides messages. The app hands each batch to its listeners."""

from collections.abc import Sequence
from dataclasses import dataclass

from sequencer.playback.playhead import Playhead


@dataclass(frozen=True, slots=True)
class Moved:
    """A transport has started, stopped or jumped, or has a new rate or end."""

    playhead: Playhead


@dataclass(frozen=True, slots=True)
class Steered:
    """A follower has trimmed the playhead, as it does many times a second."""

    playhead: Playhead


@dataclass(frozen=True, slots=True)
class Ended:
    """A clip has played to its end. If `continued`, the one lined up has taken over."""

    continued: bool
    faded: bool = False  # a fade has run out, or was under way


@dataclass(frozen=True, slots=True)
class Changed:
    """Something else in the status is different: the standby, a mute, an output's health."""


@dataclass(frozen=True, slots=True)
class Sent:
    """A deadline was met, and nothing else happened."""


Event = Moved | Steered | Ended | Changed | Sent


def is_news(events: Sequence[Event]) -> bool:
    """Whether more has happened than that playing went on."""
    return any(not isinstance(event, Sent | Steered) for event in events)
