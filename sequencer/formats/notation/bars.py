"""The bars to print, with their numbers, signatures and repeat signs."""

from sequencer.formats.notation.page import Bar
from sequencer.formats.notation.repeats import fold
from sequencer.formats.tally import Tally
from sequencer.formats.trouble import check_limit
from sequencer.model.score import WHOLE, DrumHit, KeySignature, Measure, Note, Passage, Score

# Bars times strings, a long bar counting once for each whole note. Rests and ties fill
# every one, so a small file could otherwise ask for gigabytes.
MAX_STRING_BARS = 500_000


def printed_bars(score: Score, most_passes: int, tally: Tally) -> list[Bar]:
    passages = score.reading_list or [Passage(1, len(score.measures))]
    played: list[int] = []
    labels = {}
    for first, last, label in passages:
        labels[len(played)] = label
        played += range(first - 1, last)
    _count_unplayed(score.measures, set(played), tally)
    tied_into = _tied_into(score.measures, played)
    meters, keys = _meters(score.measures), _keys(score.measures, tally)
    bars: list[Bar] = []
    for places, signs in fold(played, tied_into, most_passes):
        index = played[places[0]]
        measure = score.measures[index]
        # A signature is shown unless every way into the bar, for eye or ear, already has it.
        before = {played[place - 1] for place in places if place}
        meters_before = {meters[each] for each in before} | {bars[-1].meter if bars else None}
        keys_before = {keys[each] for each in before} | {bars[-1].key if bars else None}
        is_pickup = meters[index] != (measure.numerator, measure.denominator)
        bars.append(
            Bar(
                measure,
                number=bars[-1].number + 1 if bars else int(not is_pickup),
                start=bars[-1].end if bars else 0,
                meter=meters[index],
                key=keys[index],
                shows_meter=meters_before != {meters[index]},
                shows_key=keys_before != {keys[index]},
                signs=signs,
                label=" / ".join(dict.fromkeys(filter(None, map(labels.get, places)))),
            )
        )
    strings = sum(len(module.tuning) for module in score.modules)
    size = strings * sum(-(-bar.length // WHOLE) for bar in bars)
    check_limit(size, MAX_STRING_BARS, "bars to print, counted on every string")
    return bars


def jumps(bars: list[Bar]) -> list[int]:
    """The bar lines that are not always crossed from left to right, and the last."""
    before = {bar.start for bar in bars if bar.signs.passes or bar.signs.opens_ending}
    after = {bar.end for bar in bars if bar.signs.goes_back}
    return sorted(before | after | {bars[-1].end})


def _count_unplayed(measures: list[Measure], played: set[int], tally: Tally) -> None:
    for index, measure in enumerate(measures):
        has_notes = any(isinstance(item.content, Note | DrumHit) for item in measure.items)
        if has_notes and index not in played:
            tally.add("measures outside the reading list left out (--no-repeats keeps them)")


def _tied_into(measures: list[Measure], played: list[int]) -> set[int]:
    """The measures whose opening bar line is ever crossed by a tie."""
    found: set[int] = set()
    last_places: dict[int, int] = {}  # of a note, by line
    for place, index in enumerate(played):
        for _, line, content in measures[index].items:
            if isinstance(content, Note):
                if content.tied:
                    found.update(played[last_places.get(line, place) + 1 : place + 1])
                last_places[line] = place
    return found


def _meters(measures: list[Measure]) -> list[tuple[int, int]]:
    """A pickup is printed in the meter around it. A short first measure is one, flagged or not."""
    usual = next((measure for measure in measures[1:] if not measure.pickup), measures[0])
    meters = []
    for index, measure in enumerate(measures):
        if not ((measure.pickup or not index) and measure.length < usual.length):
            usual = measure
        meters.append((usual.numerator, usual.denominator))
    return meters


def _keys(measures: list[Measure], tally: Tally) -> list[KeySignature]:
    impossible = sum(abs(measure.key.sharps) > 7 for measure in measures)
    tally.add("measures with an impossible key written with no signature", impossible)
    return [each.key if abs(each.key.sharps) <= 7 else KeySignature(0, False) for each in measures]
