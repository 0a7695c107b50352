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
    offset: int  # in a frame as it is read
    universe: int
    slot: int
    outputs: tuple[str, ...]

    @property
    def place(self) -> object:
        """Equal for parts that set the same slots of the same outputs."""
        return self.universe, self.slot, self.end - self.start, self.outputs

    def message(self, batch: bytes, frame_at: int) -> bytes:
        at = frame_at + self.offset
        return HEADER.pack(RUN, self.universe, self.slot) + batch[at : at + self.end - self.start]


class StreamedFrames(Struct, frozen=True, cache_hash=True):
    name: str
    path: str
    version: tuple[int, int]  # its size and time, which a drive that is mounted again keeps
    size: int  # of a frame as it is read, which is its parts joined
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
        return max(min(_BATCH_NS // self.step_ns, _BATCH_BYTES // self.size), 1)

    def number_at(self, position: int) -> int:
        return min(position // self.step_ns, self.count - 1)

    def is_version_of(self, other: "StreamedFrames") -> bool:
        """Whether it can take the other's place in the middle of playing."""
        return (self.path, self.track) == (other.path, other.track)
