"""What is remembered of a clip that has been read, after the clip itself has been let go."""

from typing import Self

from msgspec import Struct

from sequencer.timeline.clip import Clip, FileVersion
from sequencer.timeline.routing import Medium


class ClipSummary(Struct, frozen=True, gc=False):
    version: FileVersion | None
    length_ns: int
    media: tuple[Medium, ...]
    warnings: tuple[str, ...]
    longest_messages: tuple[int, ...]  # for each output
    has_sounds: bool

    @classmethod
    def of(cls, clip: Clip) -> Self:
        outputs = clip.timeline.outputs
        return cls(
            clip.version,
            clip.pre_wait_ns + clip.end_ns - clip.start_ns,
            tuple(each.destination.medium for each in outputs if each.message_count),
            clip.timeline.warnings,
            tuple(each.longest_message for each in outputs),
            bool(clip.sounds),
        )
