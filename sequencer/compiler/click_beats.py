"""From the clicks of a stem to its beats: one for each count, and which of them begin a bar."""

from collections import Counter
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from sequencer.compiler.clicks import FEWEST_CLICKS, Click, NoClickError
from sequencer.timeline.bars import MOST_BEATS

_LONGEST_BEAT = 3.0  # seconds
_STEADY = 0.08  # the most that a beat differs from the last, as a share, at one tempo
_NEARLY = 0.004  # seconds by which a covered click may miss the place that the tempo gives it
_LEAST_STEADY = 0.65  # the share of beats that are as long as the last
_LEAST_USUAL = 0.4  # the share of bars that have the commonest length
_NEARLY_HALF = 0.44  # the share of eighths between the beats, less any that are covered
_SURE_MATCH = 0.12  # a covered click that matches less must also be in time
_SURE_KIND = 0.3  # the match at which an accent would have been told from a beat
_LONGEST_ODD_BAR = 7  # beats; a longer stretch only lacks its accents
_NEIGHBOURS = 4


class Beats(NamedTuple):
    seconds: list[float]
    downbeats: list[int]  # their places in `seconds`; none if the click has no accents


def beats_of(clicks: list[Click]) -> Beats:
    """Raise NoClickError."""
    clicks = _with_gaps_filled(_without_strays(clicks))
    gaps = [later.seconds - earlier.seconds for earlier, later in pairwise(clicks)]
    if sum(bool(each.match) for each in clicks) < FEWEST_CLICKS:
        raise NoClickError(f"it has fewer than {FEWEST_CLICKS} clicks")
    steady = sum(_is_near(*pair, _STEADY) for pair in pairwise(gaps))
    if steady < _LEAST_STEADY * (len(gaps) - 1) or median(gaps) > _LONGEST_BEAT:
        raise NoClickError("its sounds keep no steady beat")
    clicks = _without_subdivisions(clicks)
    downbeats = _downbeats(clicks)
    bars = Counter(later - earlier for earlier, later in pairwise(downbeats))
    if (
        max(bars.values(), default=0) < _LEAST_USUAL * bars.total()
        or bars[1] > 1 + bars.total() / 10
    ):
        raise NoClickError("its accents make no regular bars")
    return Beats([each.seconds for each in clicks], downbeats)


def _is_near(first: float, second: float, share: float) -> bool:
    return abs(first - second) <= share * max(first, second)


def _without_strays(clicks: list[Click]) -> list[Click]:
    """A consonant can pass for a click, but it is seldom in time with the sure ones beside it."""
    sure = [each for each in clicks if each.match >= _SURE_MATCH]
    for _ in range(_NEIGHBOURS * 2):  # each that is accepted vouches for the next
        known = set(sure)
        more, before = [], 0
        for each in clicks:
            if each in known:
                before += 1
                continue
            earlier, later = sure[max(before - 2, 0) : before], sure[before : before + 2]
            if _continues(earlier, each) or _continues(later[::-1], each):
                more.append(each)
        if not more:
            break
        sure = sorted(sure + more)
    return [each for place, each in enumerate(sure) if not _splits_a_beat(sure, place)]


def _continues(two: list[Click], click: Click) -> bool:
    if len(two) < 2:
        return False
    beat, distance = two[1].seconds - two[0].seconds, click.seconds - two[1].seconds
    return _is_near(abs(beat), abs(distance), _STEADY)


def _splits_a_beat(clicks: list[Click], place: int) -> bool:
    if not 2 <= place < len(clicks) - 2:
        return False
    first, before, _, after, last = (each.seconds for each in clicks[place - 2 : place + 3])
    beat = after - before
    return _is_near(beat, before - first, _STEADY) and _is_near(beat, last - after, _STEADY)


def _with_gaps_filled(clicks: list[Click]) -> list[Click]:
    """Where the click rests or is drowned, the beat goes on. A gap that fits none is a pause."""
    gaps = [later.seconds - earlier.seconds for earlier, later in pairwise(clicks)]
    filled, beat = clicks[:1], min(gaps[:_NEIGHBOURS], default=0)
    for place, gap in enumerate(gaps):
        coming = gaps[place + 1 : place + _NEIGHBOURS]
        is_new_tempo = len(coming) > 1 and all(_is_near(gap, it, _STEADY) for it in coming)
        beats = [gap] if is_new_tempo else _beats_in(gap, beat, min(coming, default=beat))
        for each in beats[:-1]:
            filled.append(Click(filled[-1].seconds + each, -1, 0))
        filled.append(clicks[place + 1])
        beat = beats[-1] if beats[-1] <= _LONGEST_BEAT else beat
    return filled


def _beats_in(gap: float, before: float, after: float) -> list[float]:
    """The lengths of the beats: some at the tempo before the gap, and the rest at that after it."""
    if gap < 1.5 * before:
        return [gap]
    for beat in (before, after):
        if abs(gap - (count := max(round(gap / beat), 1)) * beat) < _NEARLY:
            return [gap / count] * count
    for count in range(1, min(int(gap / before), MOST_BEATS) + 1):
        rest = gap - count * before
        if (later := round(rest / after)) and abs(rest - later * after) < _NEARLY / 2:
            return [before] * count + [rest / later] * later
    count = max(round(2 * gap / (before + after)), 1)
    if _is_near(gap / count, (before + after) / 2, _STEADY / count):  # the tempo is drifting
        slope = (after - before) / (count + 1)
        return [gap / count + slope * (each - (count - 1) / 2) for each in range(count)]
    return [gap]


def _without_subdivisions(clicks: list[Click]) -> list[Click]:
    """With three sounds, the commonest comes between the beats, if the others are evenly spaced."""
    counts = Counter(each.kind for each in clicks if each.is_clear)
    if len(counts) < 3:
        return clicks
    between = max(counts, key=lambda kind: (counts[kind] > _NEARLY_HALF * counts.total(), kind))
    kept = [at for at, it in enumerate(clicks) if it.kind != between and it.match >= _SURE_MATCH]
    ((step, count),) = Counter(later - earlier for earlier, later in pairwise(kept)).most_common(1)
    second = sorted(count for kind, count in counts.items() if kind != between)[-2]
    if step == 1 or count < 0.85 * len(kept) or second < len(kept) / 10:
        return clicks
    return _with_gaps_filled([clicks[at] for at in kept])


def _downbeats(clicks: list[Click]) -> list[int]:
    """The accent is the rarer of the two commonest sounds; of two as common, the louder."""
    counts = Counter(each.kind for each in clicks if each.is_clear).most_common(2)
    if len(counts) < 2:
        return []
    (common, most), (rare, fewer) = counts
    accent = min(common, rare) if fewer > 0.75 * most else rare
    clear = [place for place, it in enumerate(clicks) if it.is_clear and it.kind == accent]
    usual = Counter(later - earlier for earlier, later in pairwise(clear)).most_common(1)
    if not usual or not 2 <= (length := usual[0][0]) <= MOST_BEATS:
        return []
    starts = [clear[0]]
    while starts[0] >= length and not clicks[starts[0] - length].is_clear:
        starts.insert(0, starts[0] - length)
    for first, end in pairwise([*clear, len(clicks)]):
        starts += _covered_downbeats(clicks[first:end], accent, length, first)
        starts.append(end)
    return starts[:-1]


def _covered_downbeats(clicks: list[Click], accent: int, length: int, first: int) -> list[int]:
    """Between two clear accents. Bars of the usual `length` are trusted more than a faint sound."""
    counted = range(length, len(clicks), length)
    if len(clicks) % length == 0 and not any(clicks[at].is_clear for at in counted):
        return [first + at for at in counted]
    found = []
    heard = [at for at, each in enumerate(clicks) if each.kind == accent]
    for start, stop in pairwise([*heard, len(clicks)]):
        is_long_bar = stop - start <= max(2 * length - 1, _LONGEST_ODD_BAR)
        if is_long_bar and start + length < stop and clicks[start + length].match >= _SURE_KIND:
            found.append(start)
        else:
            found += range(start, stop, length)
    return [first + at for at in found[1:]]
