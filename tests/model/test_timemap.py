from fractions import Fraction
from itertools import pairwise
from math import floor

from hypothesis import given
from hypothesis import strategies as st

from sequencer.model.timemap import Anchor, TempoChange, TimeMap
from tests.formats.builders import anchor_lists, tempo_maps

maps = st.tuples(
    st.integers(1, 0xFFFF),
    tempo_maps(3000, st.integers(1, 2**32 - 1)),
    anchor_lists(3000, 10**10),
)
divisions = st.sampled_from([1, 2, 24])


def exact_time(ppq, tempos, anchors, tick):
    """The rules of docs/reference/tsq1.md, in fractions."""
    points = list(anchors) if anchors and anchors[0].tick == 0 else [(0, 0), *anchors]
    for (tick_a, time_a), (tick_b, time_b) in pairwise(points):
        if tick_a <= tick < tick_b:
            return time_a + Fraction(time_b - time_a, tick_b - tick_a) * (tick - tick_a)
    start, time = points[-1]
    edges = [start, *(at for at, _ in tempos if start < at < tick), tick]
    for begin, end in pairwise(edges):
        tempo = [500_000, *(value for at, value in tempos if at <= begin)][-1]
        time += Fraction(tempo * 1000, ppq) * (end - begin)
    return time


@given(maps, st.integers(0, 20_000) | st.integers(0, 2**64), divisions)
def test_time_equals_the_exact_fraction_rounded_down_once(parts, tick, divisions):
    time_map = TimeMap(*parts)
    edges = [(each.tick * divisions + step) for each in (*parts[1], *parts[2]) for step in (0, 1)]
    for each in (tick, *edges):
        expected = floor(exact_time(*parts, Fraction(each, divisions)))
        assert time_map.time_at(each, divisions) == expected


@given(maps, st.integers(0, 10**11), divisions)
def test_tick_is_the_last_one_reached(parts, time_ns, divisions):
    time_map = TimeMap(*parts)
    for time in (time_ns, *(each + step for each in time_map.times for step in (-1, 0, 1))):
        tick = time_map.tick_at(time, divisions)
        if time < exact_time(*parts, 0):
            assert tick == 0
        else:
            assert floor(exact_time(*parts, Fraction(tick, divisions))) <= time
            assert floor(exact_time(*parts, Fraction(tick + 1, divisions))) > time


def test_rounding_does_not_add_up_over_many_tempo_changes():
    tempos = [TempoChange(tick, 500_000 + tick % 2) for tick in range(7000)]
    assert TimeMap(7, tempos).time_at(7000) == 500_000_500_000


def test_anchors_overrule_the_tempo_until_the_last():
    time_map = TimeMap(100, [TempoChange(0, 250_000)], [Anchor(0, 10**9), Anchor(100, 2 * 10**9)])
    assert [time_map.time_at(tick) // 10**6 for tick in (0, 50, 100, 200)] == [
        1000,
        1500,
        2000,
        2250,
    ]
    assert (time_map.bpm_at(0), time_map.bpm_at(2 * 10**9)) == (60, 240)
