"""What a leader says, whatever its protocol."""

from typing import Protocol

from msgspec import Struct

from sequencer.timeline.clip import Clip


class Mark(Protocol):
    """A place on the leader's own scale."""

    def position_in(self, clip: Clip) -> int:
        """It may lie outside the clip."""


class Moved(Struct, frozen=True):
    """The leader is running, and is passing this mark."""

    mark: Mark


class Located(Struct, frozen=True):
    """The leader stands here, or is about to run from here."""

    mark: Mark


class Stopped(Struct, frozen=True):
    pass


Report = Moved | Located | Stopped
