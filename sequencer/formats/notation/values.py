"""Divides a bar into lengths that can be written: plain, dotted, or in a triplet."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from sequencer.formats.notation.page import Bar, TimedValue, Value
from sequencer.model.score import QUARTER, SIXTY_FOURTH, WHOLE

_FINEST = SIXTY_FOURTH // 3  # a 128th in a triplet
_VALUES = {
    value.length: value
    for value in (Value(2**power, dots) for power in range(8) for dots in range(min(3, 8 - power)))
}
_LONGEST_FIRST = sorted((length for length in _VALUES if _VALUES[length].dots < 2), reverse=True)
_TRIPLET_GROUPS = (QUARTER, QUARTER // 2, QUARTER // 4, QUARTER // 8, SIXTY_FOURTH)


def writable(tick: int) -> int:
    """The nearest time that note values can reach."""
    return tick if tick % _FINEST == 0 else round(tick / SIXTY_FOURTH) * SIXTY_FOURTH


def spans(bar: Bar, sounds: dict[int, bool]) -> Iterator[TimedValue]:
    """Fill the bar. `sounds` has each time at which a chord (True) or a rest (False) starts."""
    origin = bar.start - bar.missing  # beats are counted as if a pickup were whole
    starts, cuts = sorted(sounds), {*sounds, bar.end}
    for group in _groups(sorted(cuts | _triplet_edges(bar, cuts, origin))):
        if len(group) > 2:
            yield from _triplet(group)
            continue
        start, end = group
        is_chord = sounds[starts[bisect_right(starts, start) - 1]]
        lengths = _tied(end - start) if is_chord else _rests(start - origin, end - start, bar.beat)
        for length in lengths:
            yield TimedValue(start, length, _VALUES[length])
            start += length


def _groups(cuts: list[int]) -> Iterator[list[int]]:
    """From each cut on the grid of 64ths to the next, with the triplets' cuts between."""
    group = cuts[:1]
    for cut in cuts[1:]:
        group.append(cut)
        if cut % SIXTY_FOURTH == 0:
            yield group
            group = [cut]


def _triplet_edges(bar: Bar, cuts: set[int], origin: int) -> set[int]:
    """More cuts, so that no triplet is longer than it need be."""
    edges = set()
    for start, *inner, end in _groups(sorted(cuts)):
        length = end - start
        if 2 * WHOLE % length == 0 and all((cut - start) * 3 % length == 0 for cut in inner):
            continue  # three equal parts of a plain value
        for cut in inner:
            size = next(size for size in _TRIPLET_GROUPS if (cut - origin) * 3 % size == 0)
            edge = cut - (cut - origin) % size
            edges |= {max(edge, bar.start), min(edge + size, bar.end)}
    return edges


def _triplet(cuts: list[int]) -> Iterator[TimedValue]:
    for start, end in pairwise(cuts):
        for written in _tied((end - start) * 3 // 2):
            length = written * 2 // 3
            yield TimedValue(
                start, length, _VALUES[written], start == cuts[0], start + length == cuts[-1]
            )
            start += length


def _tied(length: int) -> Iterator[int]:
    while length not in _VALUES:
        longest = next(each for each in _LONGEST_FIRST if each < length)
        yield longest
        length -= longest
    yield length


def _rests(offset: int, length: int, beat: int) -> Iterator[int]:
    """Each starts on a multiple of its own length, and in compound time keeps to its beat."""
    dotted_beat = _VALUES[beat].dots
    while length:
        if dotted_beat and offset % beat == 0 and length >= beat:
            rest = beat
        else:
            within = offset % beat if dotted_beat else offset
            room = min(length, beat - within) if dotted_beat else length
            plain = (each for each in _LONGEST_FIRST if not _VALUES[each].dots)
            rest = next(each for each in plain if each <= room and within % each == 0)
        yield rest
        offset, length = offset + rest, length - rest
