"""Checks every cue before the show, so that no file can spring a surprise during it."""

import logging
from collections.abc import Container, Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.model.errors import SeveralFaultsError, TsqError
from sequencer.model.text import encodable
from sequencer.show.cues import Cue
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.routing import Medium

log = logging.getLogger(__name__)

_CUES_KEPT = 2
_CUES_AT_ONCE = 16  # few enough to fit between two deadlines
_LONGEST_FAULT = 500


class Survey(Struct):
    length_ns: int = 0
    media: set[Medium] = field(default_factory=set)
    cues: list[Cue] = field(default_factory=list)  # with those that are left out marked


async def survey_cues(
    clips: ClipCache,
    cues: Sequence[Cue],
    keep: Sequence[ClipSpec] = (),
    *,
    may_leave_out: Container[str] = (),
) -> Survey:
    """Raise one TsqError with a line for every file at fault, but for those of `may_leave_out`.

    A cue is read unless it has been before, with the same files. Of those that are read, the
    first cues and `keep` stay in the cache.
    """
    survey, faults = Survey(), list[str]()
    keep = [*keep, *(cue.spec for cue in cues[:_CUES_KEPT] if cue.has_file)]
    for first in range(0, len(cues), _CUES_AT_ONCE):
        some = cues[first : first + _CUES_AT_ONCE]
        await clips.recall_unchanged([cue.spec for cue in some if cue.has_file])
        for cue in some:
            for warning in cue.act.warnings if cue.act else ():
                log.warning("cue %s: send: %s", cue.number, warning)
            errors = await _read(clips, cue, keep, survey)
            if errors and cue.number in may_leave_out:
                survey.cues.append(_left_out(cue, errors))
            else:
                survey.cues.append(cue)
                faults += (line for error in errors.values() for line in error.lines)
    if faults:
        raise SeveralFaultsError(*dict.fromkeys(faults))
    return survey


async def _read(
    clips: ClipCache, cue: Cue, keep: Sequence[ClipSpec], survey: Survey
) -> dict[str, TsqError]:
    """Return the faults, by the name of what was to be played."""
    errors = {}
    for place, spec in enumerate(cue.specs()):
        if place:  # the later files of a playlist, of which there may be many
            await clips.recall_unchanged([spec])
        try:
            if (summary := clips.summary(spec)) is None:
                await clips.prefetch(spec, is_check=True)
                summary = clips.summary(spec)
                clips.keep_only(keep)
        except TsqError as error:
            errors[spec.name] = error
        else:
            assert summary
            survey.length_ns += summary.length_ns
            survey.media.update(summary.media)
    return errors


def _left_out(cue: Cue, errors: dict[str, TsqError]) -> Cue:
    lines = (line for error in errors.values() for line in error.lines)
    fault = encodable("; ".join(lines))[:_LONGEST_FAULT]
    if rest := cue.without_files(errors):
        log.error("%s plays on without: %s", cue.title, fault)
        return rest
    log.error("%s is left out: %s", cue.title, fault)
    return replace(cue, damage=fault)
