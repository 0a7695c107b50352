"""What the operator is told of the files that have been read."""

import logging
from collections.abc import Sequence

from devices.output import Output
from sequencer.timeline.clip import Clip, ClipSpec, FileVersion

log = logging.getLogger(__name__)


class ClipWarnings:
    """Keeps them, without the clips, until the outputs are open. A version is warned of once."""

    def __init__(self) -> None:
        self._told: dict[ClipSpec, FileVersion | None] = {}
        self._untold: dict[str, tuple[tuple[str, ...], list[int]]] = {}

    def add(self, clip: Clip, *, again: bool = False) -> None:
        if again or clip.spec not in self._told or self._told[clip.spec] != clip.version:
            self._told[clip.spec] = clip.version
            longest = [summary.longest_message for summary in clip.timeline.outputs]
            self._untold[clip.name] = clip.timeline.warnings, longest

    def log(self, outputs: Sequence[Output]) -> None:
        untold, self._untold = self._untold, {}
        for name, (warnings, longest_messages) in untold.items():
            for warning in warnings:
                log.warning("%s: %s", name, warning)
            for size, output in zip(longest_messages, outputs, strict=False):
                if output.longest_message and size > output.longest_message:
                    limit = f"{output.description} takes at most {output.longest_message:,}"
                    log.warning("%s: a message of %s bytes will not be sent: %s", name, size, limit)


def log_error(error: Exception) -> None:
    for line in str(error).split("\n"):
        log.error("%s", line)
