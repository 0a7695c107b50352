"""Reads every cue before the show, so that no file can spring a surprise during it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from devices.output import Output
from sequencer.engine.clip_cache import ClipCache
from sequencer.model.errors import TsqError
from sequencer.show.cues import Cue
from sequencer.timeline.clip import Clip
from sequencer.timeline.routing import Medium

log = logging.getLogger(__name__)

_CUES_KEPT = 2


@dataclass
class Survey:
    """What is worth remembering of some clips once they have been put away."""

    length_ns: int = 0
    media: set[Medium] = field(default_factory=set)
    _warnings: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _longest_messages: dict[str, list[int]] = field(default_factory=dict)

    def add(self, clip: Clip) -> None:
        outputs = clip.timeline.outputs
        self.length_ns += clip.pre_wait_ns + clip.end_ns - clip.start_ns
        self.media.update(
            summary.destination.medium for summary in outputs if summary.message_count
        )
        self._warnings[clip.name] = clip.timeline.warnings
        self._longest_messages[clip.name] = [summary.longest_message for summary in outputs]

    def report(self, outputs: Sequence[Output]) -> None:
        for name, warnings in self._warnings.items():
            for warning in warnings:
                log.warning("%s: %s", name, warning)
            for size, output in zip(self._longest_messages[name], outputs, strict=True):
                if output.longest_message and size > output.longest_message:
                    limit = f"{output.description} takes at most {output.longest_message:,}"
                    log.warning("%s: a message of %s bytes will not be sent: %s", name, size, limit)


def log_error(error: Exception) -> None:
    for line in str(error).split("\n"):
        log.error("%s", line)


def report_clip(clip: Clip, outputs: Sequence[Output]) -> None:
    survey = Survey()
    survey.add(clip)
    survey.report(outputs)


async def survey_cues(clips: ClipCache, cues: Sequence[Cue]) -> Survey:
    """Raise one TsqError with a line for every file at fault. The first cues stay on the shelf."""
    survey, faults = Survey(), list[str]()
    for cue in cues:
        try:
            survey.add(await clips.fetch(cue.spec))
        except TsqError as error:
            faults.append(str(error))
        clips.keep_only([cue.spec for cue in cues[:_CUES_KEPT]])
    if faults:
        raise TsqError("\n".join(dict.fromkeys(faults)))
    return survey
