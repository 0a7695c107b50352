"""Folds an order of playing into repeats and endings. What fits neither is written out."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from sequencer.formats.notation.page import Signs

_LONGEST_REPEAT = 256  # bars; this bounds the search
_LONGEST_ENDING = 8


class Printed(NamedTuple):
    """A bar on the page, and each place in the order of playing that it stands for."""

    places: range
    signs: Signs


class _Repeat(NamedTuple):
    """Each pass but the last has `period` bars. The first `shared` are in every pass."""

    period: int
    shared: int
    passes: int
    last_ending: int = 0


def fold(played: list[int], tied_into: Container[int], most_passes: int) -> Iterator[Printed]:
    """No sign is put before a measure of `tied_into`: programs lose a tie that crosses one."""
    at = 0
    while at < len(played):
        repeat = _repeat_at(at, played, tied_into, most_passes)
        if repeat is None:
            yield Printed(range(at, at + 1), Signs())
            at += 1
        else:
            yield from _printed(at, repeat)
            at += repeat.period * (repeat.passes - 1) + repeat.shared + repeat.last_ending


def _repeat_at(
    at: int, played: list[int], tied_into: Container[int], most_passes: int
) -> _Repeat | None:
    def is_clear(place: int) -> bool:
        return place == len(played) or played[place] not in tied_into

    ahead = played[at + 1 : at + 1 + _LONGEST_REPEAT]
    if not is_clear(at) or played[at] not in ahead:
        return None
    period = ahead.index(played[at]) + 1
    end, limit = at + period, min(len(played), at + period * most_passes)
    while end < limit and played[end] == played[end - period]:
        end += 1
    whole_passes, rest = divmod(end - at, period)
    last = at + period * whole_passes
    if rest and end < len(played):
        for shared in range(rest, 0, -1):
            if period - shared > min(shared, _LONGEST_ENDING):
                break
            if is_clear(at + shared) and is_clear(last + shared):
                return _Repeat(period, shared, whole_passes + 1, rest - shared + 1)
    if whole_passes > 1 and is_clear(last):
        return _Repeat(period, period, whole_passes)
    return None


def _printed(at: int, repeat: _Repeat) -> Iterator[Printed]:
    period, shared, passes, last_ending = repeat
    earlier = tuple(range(1, passes)) if last_ending else ()
    for index in range(period):
        closes = index == period - 1
        signs = Signs(
            passes=0 if index else passes,
            goes_back=passes if closes else 0,
            opens_ending=earlier if index == shared else (),
            closes_ending=earlier if closes else (),
        )
        times = passes if index < shared else passes - 1
        yield Printed(range(at + index, at + index + times * period, period), signs)
    start = at + period * (passes - 1) + shared
    for index in range(last_ending):
        signs = Signs(
            opens_ending=() if index else (passes,),
            closes_ending=(passes,) if index == last_ending - 1 else (),
        )
        yield Printed(range(start + index, start + index + 1), signs)
