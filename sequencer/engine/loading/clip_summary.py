"""What is remembered of a clip that has been read, after the clip itself has been let go."""

from typing import Self

from msgspec import Struct

from sequencer.timeline.clip import Clip, FileVersion, names_a_folder
from sequencer.timeline.routing import Medium


class ClipSummary(Struct, frozen=True, gc=False):
    version: FileVersion | None
    length_ns: int
    media: tuple[Medium, ...]
    warnings: tuple[str, ...]
    longest_messages: tuple[int, ...]  # for each output
    has_sounds: bool
    folder_tracks: tuple[str, ...]  # the names of its tracks, if it has a song's folder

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
            tuple(clip.timeline.track_names) if any(map(names_a_folder, clip.spec.files)) else (),
        )
