"""The score as TablEdit shows it, which is not quite as it is stored."""

from dataclasses import replace

from sequencer.formats.tally import Tally
from sequencer.formats.tef.bars import check_size, playable_passages, played_part
from sequencer.formats.tef.rhythm import at_true_offsets
from sequencer.model.score import Measure, Note, Passage, Score


def as_written(score: Score, repeats: bool, tally: Tally) -> Score:
    """Triplets are put at their true offsets, and each pickup gets a short meter of its own."""
    passages = playable_passages(score, tally) if repeats else []
    check_size(score.measures, [Passage(1, len(score.measures))])
    check_size(score.measures, passages)
    modules = [index for index, module in enumerate(score.modules) for _ in module.tuning]
    measures = [_shown(measure, modules, tally) for measure in score.measures]
    return replace(score, measures=measures, reading_list=passages)


def _shown(measure: Measure, modules: list[int], tally: Tally) -> Measure:
    skipped, meter = played_part(measure)
    shown = Measure(*meter, measure.key, measure.pickup)
    for item in at_true_offsets(measure, modules, tally):
        offset = max(item.offset - skipped, 0)
        if not isinstance(item.content, Note):
            offset = min(offset, shown.length - 1)  # it may be in a pickup's dropped silence
        shown.items.append(item._replace(offset=offset))
    shown.items.sort(key=lambda item: (item.offset, item.line))
    return shown
