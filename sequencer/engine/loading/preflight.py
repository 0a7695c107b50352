"""Checks every cue before the show, so that no file can spring a surprise during it."""

from collections.abc import Sequence

from msgspec import Struct, field

from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.model.errors import SeveralFaultsError, TsqError
from sequencer.show.cues import Cue
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.routing import Medium

_CUES_KEPT = 2
_CUES_AT_ONCE = 16  # few enough to fit between two deadlines


class Survey(Struct):
    length_ns: int = 0
    media: set[Medium] = field(default_factory=set)


async def survey_cues(
    clips: ClipCache, cues: Sequence[Cue], keep: Sequence[ClipSpec] = ()
) -> Survey:
    """Raise one TsqError with a line for every file at fault.

    A cue is read unless it has been before, with the same files. Of those that are read, the
    first cues and `keep` stay in the cache.
    """
    survey, faults = Survey(), list[str]()
    keep = [*keep, *(cue.spec for cue in cues[:_CUES_KEPT])]
    for first in range(0, len(cues), _CUES_AT_ONCE):
        specs = [cue.spec for cue in cues[first : first + _CUES_AT_ONCE]]
        await clips.recall_unchanged(specs)
        for spec in specs:
            try:
                if (summary := clips.summary(spec)) is None:
                    await clips.prefetch(spec)
                    summary = clips.summary(spec)
                    clips.keep_only(keep)
            except TsqError as error:
                faults += error.lines
            else:
                assert summary
                survey.length_ns += summary.length_ns
                survey.media.update(summary.media)
    if faults:
        raise SeveralFaultsError(*dict.fromkeys(faults))
    return survey
