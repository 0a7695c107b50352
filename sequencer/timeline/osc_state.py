"""What an OSC device has been told that lasts: the levels."""

import marshal
from typing import Self

from sequencer.model import osc
from sequencer.timeline.address_patterns import address_matcher


class OscState:
    """The last message to each address that the user has listed as a level, and its track."""

    def __init__(self, level_patterns: tuple[str, ...]) -> None:
        self.levels: dict[str, tuple[bytes, int]] = {}
        self.is_level = address_matcher(level_patterns)

    def apply(self, message: bytes, track: int = 0, time_ns: int = 0) -> None:
        for part in osc.raw_messages_in(message):
            address = osc.address_of(part)
            if self.is_level(address):
                self.levels.pop(address, None)
                self.levels[address] = part, track

    def snapshot(self) -> bytes:
        return marshal.dumps(self.levels)

    def resumed(self, snapshot: bytes) -> Self:
        state = object.__new__(type(self))
        state.levels, state.is_level = marshal.loads(snapshot), self.is_level
        return state
