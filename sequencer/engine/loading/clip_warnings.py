"""What the operator is told of the files that have been read."""

import logging
from collections.abc import Sequence

from devices.output import Output
from sequencer.engine.loading.clip_summary import ClipSummary
from sequencer.model.errors import lines_of
from sequencer.model.text import folded_name

log = logging.getLogger(__name__)

_LONGEST_LIST = 400


class ClipWarnings:
    """Keeps them, without the clips, until the outputs are open."""

    def __init__(self) -> None:
        self._untold: dict[str, ClipSummary] = {}
        self._longest: dict[int, int] = {}  # of their messages, by output

    def add(self, name: str, summary: ClipSummary) -> None:
        self._untold[name] = summary
        for target, size in enumerate(summary.longest_messages):
            self._longest[target] = max(size, self._longest.get(target, 0))

    def log(self, outputs: Sequence[Output]) -> None:
        untold, self._untold = self._untold, {}
        longest, self._longest = self._longest, {}
        # Found first, since asking every output about every cue of a long list takes milliseconds.
        too_small = [
            (target, output, most)
            for target, output in enumerate(outputs)
            if (most := output.longest_message) and longest.get(target, 0) > most
        ]
        for name, summary in untold.items():
            for warning in summary.warnings:
                log.warning("%s: %s", name, warning)
            for target, output, most in too_small:
                if (size := summary.longest_messages[target]) > most:
                    limit = f"{output.description} takes at most {most:,}"
                    log.warning("%s: a message of %s bytes will not be sent: %s", name, size, limit)


def log_lost_tracks(name: str, before: ClipSummary, now: ClipSummary) -> None:
    """A folder is still a good song after a file has gone from it, so nothing else would tell."""
    kept = set(map(folded_name, now.folder_tracks))
    if lost := [each for each in before.folder_tracks if each and folded_name(each) not in kept]:
        listed = ", ".join(lost)[:_LONGEST_LIST]
        log.warning("%s: the folder has changed, and the song no longer has %s", name, listed)


def log_error(error: Exception, cause: str | None = None) -> None:
    for line in lines_of(error):
        log.error("%s", line, extra={"cause": cause})
