"""When each written thing happens: triplets are stretched and eighths swung."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from sequencer.formats.tally import Tally
from sequencer.formats.tef.bars import PlayedBar
from sequencer.model.score import (
    QUARTER,
    SIXTY_FOURTH,
    Content,
    Item,
    Measure,
    Note,
    Score,
    Swing,
)

_SWING_STEP = QUARTER // 12
_MOST_SWING = 2  # a triplet feel

_Triplet = tuple[int, int, int]  # module, length, stored offset


class TimedItem(NamedTuple):
    """`string` counts from the module's top one. Only a note ends later than it starts."""

    start: int
    end: int
    module: int
    string: int
    content: Content


class _TimedMeasure(NamedTuple):
    items: list[TimedItem]  # counted from its start
    swing_after: int
    tally: Tally


def in_time(score: Score, bars: list[PlayedBar], tally: Tally) -> list[TimedItem]:
    """Everything that the bars hold, in the order in which it happens."""
    strings = [
        (index, string)
        for index, module in enumerate(score.modules)
        for string in range(len(module.tuning))
    ]
    timed = []
    swing = _playable_swing(score.swing, tally)
    # A reading list plays a measure many times, so each is worked out once.
    known: dict[tuple[int, int], _TimedMeasure] = {}
    for bar in bars:
        if (key := (id(bar.measure), swing)) not in known:
            known[key] = _timed_measure(bar.measure, strings, swing)
        items, swing, met = known[key]
        tally.add_all(met)
        for start, end, module, string, content in items:
            tick = bar.tick_of(start)
            timed.append(TimedItem(tick, tick + end - start, module, string, content))
    return sorted(timed, key=attrgetter("start"))


def _timed_measure(measure: Measure, strings: list[tuple[int, int]], swing: int) -> _TimedMeasure:
    items, tally = [], Tally()
    compound = measure.denominator >= 8 and measure.numerator % 3 == 0
    for start, line, content in at_true_offsets(measure, [module for module, _ in strings], tally):
        end = start + _length(content)
        if isinstance(content, Swing):
            swing = _playable_swing(content.amount, tally)
            continue
        if swing and not compound and not (isinstance(content, Note) and content.triplet):
            start, end = _swung(start, swing), _swung(end, swing)
        items.append(TimedItem(start, end, *strings[line], content))
    return _TimedMeasure(items, swing, tally)


def at_true_offsets(measure: Measure, modules: list[int], tally: Tally) -> Iterator[Item]:
    """The measure's items with their triplets stretched. `modules` has the module of each line."""
    items = [item for item in measure.items if item.line < len(modules)]
    tally.add("events on a string that no module has left out", len(measure.items) - len(items))
    # A change of swing holds for the notes beside it, whichever line it is written on.
    items.sort(key=lambda item: (item.offset, not isinstance(item.content, Swing), item.line))
    triplets = {
        (modules[line], content.length, offset)
        for offset, line, content in items
        if isinstance(content, Note) and content.triplet
    }
    onsets = _triplet_onsets(triplets, tally)
    for offset, line, content in items:
        yield Item(onsets.get((modules[line], _length(content), offset), offset), line, content)


def _length(content: Content) -> int:
    return content.length if isinstance(content, Note) else 0


def _triplet_onsets(triplets: set[_Triplet], tally: Tally) -> dict[_Triplet, int]:
    """The true offset of each triplet.

    A triplet is stored squeezed to three quarters, so that it fits the binary grid. Three in a
    row are a group wherever they start; others are placed by the grid of their own value.
    """
    onsets = {}
    for triplet in sorted(triplets):
        if triplet in onsets:
            continue
        module, length, offset = triplet
        group = [(module, length, offset + place * length * 3 // 4) for place in range(3)]
        if triplets.issuperset(group):
            onsets.update({member: offset + place * length for place, member in enumerate(group)})
        else:
            onsets[triplet] = _stretched(offset, length, tally)
    return onsets


def _stretched(offset: int, length: int, tally: Tally) -> int:
    within = offset % (3 * length)
    nearest = round(within / length) * length
    if within % (length * 3 // 4) and abs(within - nearest) < SIXTY_FOURTH:
        return offset - within + nearest  # stored at its true time, as nearly as the grid allows
    stretched = within * 4 // 3
    if offset % SIXTY_FOURTH or stretched >= 3 * length:
        tally.add("triplets that fit no group played where they are stored")
        return offset
    return offset - within + stretched


def _playable_swing(amount: int, tally: Tally) -> int:
    tally.add("syncopations limited to a triplet feel", abs(amount) > _MOST_SWING)
    return max(-_MOST_SWING, min(amount, _MOST_SWING))


def _swung(offset: int, amount: int) -> int:
    """The half beat moves and the 16ths beside it stay; what lies between keeps its order."""
    from_half_beat = abs(offset % QUARTER - QUARTER // 2)
    sixteenth = QUARTER // 4
    return offset + amount * _SWING_STEP * max(sixteenth - from_half_beat, 0) // sixteenth
