"""What a leader says, whatever its protocol."""

from dataclasses import dataclass
from typing import Protocol

from sequencer.timeline.clip import Clip


class Mark(Protocol):
    """A place on the leader's own scale."""

    def position_in(self, clip: Clip) -> int:
        """It may lie outside the piece."""


@dataclass(frozen=True, slots=True)
class Moved:
    """The leader is running, and is passing this mark."""

    mark: Mark


@dataclass(frozen=True, slots=True)
class Located:
    """The leader stands here, or is about to run from here."""

    mark: Mark


@dataclass(frozen=True, slots=True)
class Stopped:
    pass


Report = Moved | Located | Stopped
