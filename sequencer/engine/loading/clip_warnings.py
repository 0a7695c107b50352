"""What the operator is told of the files that have been read."""

import logging
from collections.abc import Sequence

from devices.output import Output
from sequencer.engine.loading.clip_summary import ClipSummary
from sequencer.model.errors import lines_of

log = logging.getLogger(__name__)


class ClipWarnings:
    """Keeps them, without the clips, until the outputs are open."""

    def __init__(self) -> None:
        self._untold: dict[str, ClipSummary] = {}

    def add(self, name: str, summary: ClipSummary) -> None:
        self._untold[name] = summary

    def log(self, outputs: Sequence[Output]) -> None:
        untold, self._untold = self._untold, {}
        for name, summary in untold.items():
            for warning in summary.warnings:
                log.warning("%s: %s", name, warning)
            for size, output in zip(summary.longest_messages, outputs, strict=False):
                if output.longest_message and size > output.longest_message:
                    limit = f"{output.description} takes at most {output.longest_message:,}"
                    log.warning("%s: a message of %s bytes will not be sent: %s", name, size, limit)


def log_error(error: Exception) -> None:
    for line in lines_of(error):
        log.error("%s", line)
