"""Reads every cue before the show, so that no file can spring a surprise during it."""

from collections.abc import Sequence

from msgspec import Struct, field

from sequencer.engine.loading.clip_cache import ClipCache
from sequencer.model.errors import TsqError
from sequencer.show.cues import Cue
from sequencer.timeline.routing import Medium

_CUES_KEPT = 2


class Survey(Struct):
    length_ns: int = 0
    media: set[Medium] = field(default_factory=set)


async def survey_cues(clips: ClipCache, cues: Sequence[Cue]) -> Survey:
    """Raise one TsqError with a line for every file at fault. The first cues stay in the cache."""
    survey, faults = Survey(), list[str]()
    for cue in cues:
        try:
            clip = await clips.fetch(cue.spec)
        except TsqError as error:
            faults.append(str(error))
        else:
            survey.length_ns += clip.pre_wait_ns + clip.end_ns - clip.start_ns
            used = (each for each in clip.timeline.outputs if each.message_count)
            survey.media.update(each.destination.medium for each in used)
        clips.keep_only([cue.spec for cue in cues[:_CUES_KEPT]])
    if faults:
        raise TsqError("\n".join(dict.fromkeys(faults)))
    return survey
