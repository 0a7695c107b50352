"""The measures in playing order, each with its place in time."""

from collections import Counter
from typing import NamedTuple

from sequencer.formats.tally import Tally
from sequencer.formats.tef import limits
from sequencer.model.score import (
    SIXTY_FOURTH,
    WHOLE,
    DrumHit,
    Measure,
    Note,
    Passage,
    Score,
    Text,
    meter_of,
)


class PlayedBar(NamedTuple):
    """One playing of a measure, without the first `skipped` ticks of it."""

    measure: Measure
    start: int
    skipped: int
    meter: tuple[int, int]
    label: str

    def tick_of(self, offset: int) -> int:
        return self.start + max(offset - self.skipped, 0)


def unfold(score: Score, repeats: bool, tally: Tally) -> list[PlayedBar]:
    passages = playable_passages(score, tally) if repeats else []
    passages = passages or [Passage(1, len(score.measures))]
    check_size(score.measures, passages)
    bars, start = [], 0
    for first, last, label in passages:
        for index, measure in enumerate(score.measures[first - 1 : last]):
            skipped, meter = played_part(measure)
            bars.append(PlayedBar(measure, start, skipped, meter, "" if index else label))
            start += WHOLE * meter[0] // meter[1]
    return bars


def playable_passages(score: Score, tally: Tally) -> list[Passage]:
    count = len(score.measures)
    passages = []
    for passage in score.reading_list:
        if not 1 <= passage.first <= min(passage.last, count):
            tally.add("reading list entries that name no measure left out")
            continue
        tally.add("reading list entries cut short at the last measure", passage.last > count)
        passages.append(passage._replace(last=min(passage.last, count)))
    return passages


def check_size(measures: list[Measure], passages: list[Passage]) -> None:
    """A few bytes of reading list can ask for billions of notes, so count before making any."""
    bars = sum(passage.last - passage.first + 1 for passage in passages)
    limits.check_limit(bars, limits.MAX_BARS, "bars to play")
    plays = Counter(index for first, last, _ in passages for index in range(first - 1, last))
    items = sum(len(measures[index].items) * times for index, times in plays.items())
    limits.check_limit(items, limits.MAX_ITEMS, "events to play")
    characters = sum(len(passage.label) for passage in passages) + sum(
        len(item.content.text) * times
        for index, times in plays.items()
        for item in measures[index].items
        if isinstance(item.content, Text)
    )
    limits.check_limit(characters, limits.MAX_TEXT_CHARACTERS, "characters of text to show")


def played_part(measure: Measure) -> tuple[int, tuple[int, int]]:
    """A pickup is stored as a full measure. Return the silence to skip, and the meter left."""
    whole = 0, (measure.numerator, measure.denominator)
    if not measure.pickup:
        return whole
    spans = [
        (offset, offset + (content.length if isinstance(content, Note) else 1))
        for offset, _, content in measure.items
        if isinstance(content, Note | DrumHit)
    ]
    if not spans:
        return whole
    skipped = min(start for start, _ in spans) // SIXTY_FOURTH * SIXTY_FOURTH
    end = measure.length
    if not skipped:  # the other half of a split bar: its silence is at the end
        beat = WHOLE // max(measure.denominator, 4)
        end = min(end, -(-max(stop for _, stop in spans) // beat) * beat)
    meter = meter_of(end - skipped, measure.denominator)
    return (skipped, meter) if meter else whole
