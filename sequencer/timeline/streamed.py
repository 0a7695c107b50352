"""The frames of an FSEQ file, which stay on the disk while its clip plays.

The first and the last frame are also rows of the timeline. So a cue starts and ends exactly, and is
routed like any other. `engine/frame_feeder.py` plays those between.
"""

from typing import NamedTuple

from msgspec import Struct

from sequencer.timeline.dmx.levels import HEADER, RUN

_BATCH_NS = 500_000_000
_BATCH_BYTES = 1 << 20


class FramePart(NamedTuple):
    """The bytes of a stored frame from `start` to `end`, and where they go."""

    start: int
    end: int
    universe: int
    slot: int
    outputs: tuple[str, ...]

    def message(self, levels: bytes) -> bytes:
        return HEADER.pack(RUN, self.universe, self.slot) + levels


class StreamedFrames(Struct, frozen=True, cache_hash=True):
    name: str
    path: str
    version: tuple[int, int]  # its size and time, which a drive that is mounted again keeps
    channels: int
    step_ns: int
    count: int
    track: int
    parts: tuple[FramePart, ...]

    @property
    def last_ns(self) -> int:
        """When the last frame is shown."""
        return (self.count - 1) * self.step_ns

    @property
    def batch_size(self) -> int:
        """How many frames are read at once."""
        return max(min(_BATCH_NS // self.step_ns, _BATCH_BYTES // self.channels), 1)

    def number_at(self, position: int) -> int:
        return min(position // self.step_ns, self.count - 1)

    def is_version_of(self, other: "StreamedFrames") -> bool:
        """Whether it can take the other's place in the middle of playing."""
        return (self.path, self.track) == (other.path, other.track)
