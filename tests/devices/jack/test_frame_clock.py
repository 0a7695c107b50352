"""The map from frames to the system clock, fed by a sound card that is simulated."""

import random
from ctypes import c_int64, c_uint32
from itertools import pairwise

import pytest

from devices.jack import native
from tests.rig.programs import unavailable

pytestmark = pytest.mark.slow

RATE = 48_000
FRAME_NS = 1e9 / RATE


class Card:
    """Its cycles are seen 30 µs late or so, and one in twenty by up to 3 ms."""

    def __init__(self, period, ppm=0):
        if reason := native.why_unavailable():
            unavailable(reason)
        self._library, self._clock = native.load(), (c_int64 * 32)()
        self._library.frame_clock_time.restype = c_int64
        self._rng = random.Random(1)
        self.period, self._frame_ns = period, FRAME_NS * (1 + ppm / 1e6)
        self.frame, self.time = 2**32 - 5 * RATE, 1e15  # the count wraps after five seconds

    def run(self, seconds):
        """Return, in frames, how far the map is out in each cycle."""
        errors, rng = [], self._rng
        for _ in range(int(seconds * RATE / self.period)):
            late = rng.uniform(0, 3e6) if rng.random() < 0.05 else rng.expovariate(1 / 30e3)
            cycle = map(c_uint32, (self.frame, self.period, RATE))
            self._library.frame_clock_tick(self._clock, *cycle, c_int64(int(self.time + late)))
            mapped = self._library.frame_clock_time(self._clock, c_int64(0))
            errors.append((mapped - self.time) / FRAME_NS)
            self.frame += self.period
            self.time += self.period * self._frame_ns
        return errors


def jumps(errors):
    return [after - before for before, after in pairwise(errors) if abs(after - before) > 0.5]


@pytest.mark.parametrize("period", [64, 256, 1024])
@pytest.mark.parametrize("ppm", [-200, 0, 200])
def test_drift_is_followed_with_no_jump_and_late_cycles_do_not_show(period, ppm):
    card = Card(period, ppm)
    card.run(0.5)
    assert not jumps(card.run(20))
    assert max(map(abs, card.run(10))) < 1


@pytest.mark.parametrize("lost_ms", [-3, 0.7, 10, 2000])
def test_an_xrun_is_one_step(lost_ms):
    card = Card(256, 100)
    before = card.run(20)
    card.time += lost_ms * 1e6
    during, after = card.run(0.2), card.run(5)
    assert not jumps(before[100:]) and not jumps(after)
    assert max(map(abs, [during[-1], *after])) < 2


def test_a_tiny_xrun_is_steered_out():
    card = Card(256)
    card.run(2)
    card.time += 200e3
    errors = card.run(15)
    assert not jumps(errors)
    assert abs(errors[-1]) < 1


def test_a_change_of_period_keeps_the_drift():
    card = Card(1024, 200)
    card.run(30)
    card.period, card.time = 128, card.time + 7e6
    card.run(0.1)
    assert max(map(abs, card.run(5))) < 1
