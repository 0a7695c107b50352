"""Reads every cue before the show, so that no file can spring a surprise during it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from devices.output import Output
from sequencer.engine.clip_cache import Shelf
from sequencer.model.errors import TsqError
from sequencer.show.cues import Cue
from sequencer.timeline.clip import Piece
from sequencer.timeline.routing import Medium

log = logging.getLogger(__name__)

_CUES_KEPT = 2


@dataclass
class Survey:
    """What is worth remembering of some pieces once they have been put away."""

    length_ns: int = 0
    media: set[Medium] = field(default_factory=set)
    _warnings: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _longest_messages: dict[str, list[int]] = field(default_factory=dict)

    def add(self, piece: Piece) -> None:
        lanes = piece.timeline.lanes
        self.length_ns += piece.pre_wait_ns + piece.end_ns - piece.start_ns
        self.media.update(lane.destination.medium for lane in lanes if lane.message_count)
        self._warnings[piece.name] = piece.timeline.warnings
        self._longest_messages[piece.name] = [lane.longest_message for lane in lanes]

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


def report_piece(piece: Piece, outputs: Sequence[Output]) -> None:
    survey = Survey()
    survey.add(piece)
    survey.report(outputs)


async def survey_cues(shelf: Shelf, cues: Sequence[Cue]) -> Survey:
    """Raise one TsqError with a line for every file at fault. The first cues stay on the shelf."""
    survey, faults = Survey(), list[str]()
    for cue in cues:
        try:
            survey.add(await shelf.fetch(cue.order))
        except TsqError as error:
            faults.append(str(error))
        shelf.keep_only([cue.order for cue in cues[:_CUES_KEPT]])
    if faults:
        raise TsqError("\n".join(dict.fromkeys(faults)))
    return survey
