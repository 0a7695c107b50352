"""After any jump, every note sounds as it would have, had the song been played up to there."""

import random

import pytest

from sequencer.timeline.clip import Span
from tests.playback.deck import clip_of, playing
from tests.playback.gear import GuitarProcessor
from tests.playback.songs import GEAR, LENGTH, STEP, STEPS, random_song
from tests.shows import MS

pytestmark = pytest.mark.slow

SEEDS = range(12)


class Stage:
    """A song, a device that it plays to, and another that heard it straight through."""

    def __init__(self, kind, seed):
        self.rng, self.kind, self._model = random.Random(seed), kind, GEAR[kind][0]
        self.song = random_song(self.rng, kind)
        self.deck, self.device = playing(self.song), self._model()

    def place(self, first=1, last=STEPS):
        """On a step's settings, or between them and its note."""
        return self.rng.randrange(first, last) * STEP + self.rng.choice([0, 60])

    def run(self, ms):
        self.device.hear(self.deck.run(ms).wire())

    def run_to(self, ms):
        self.run(0)
        self.run(max(self.deck.playhead.clock_at(ms * MS) - self.deck.now, 0) / MS)

    def check(self, until):
        """Play on from a jump."""
        already = len(self.device.struck)
        first = self.deck.position(self.deck.now) // MS
        self.run_to(until)
        self.deck.pause(self.deck.now)
        self.run(3000)
        straight = self._model().hear(playing(self.song).run(until).wire())
        assert straight.lost == self.device.lost == []
        expected = [each for each in straight.struck if (each[1] - 40) * STEP + 70 >= first]
        assert self.device.struck[already:] == expected
        assert self.device.is_silent
        if self._model is GuitarProcessor:
            assert self.device.values == straight.values
        self.deck.play(self.deck.now)


def soon_after(place):
    return min(place // STEP + 6, STEPS) * STEP - 5


@pytest.mark.parametrize("kind", GEAR)
def test_after_seeks(kind):
    for seed in SEEDS:
        stage = Stage(kind, seed)
        stage.run(stage.place())
        for _ in range(4):
            stage.deck.seek((place := stage.place()) * MS, stage.deck.now)
            stage.check(soon_after(place))


@pytest.mark.parametrize("kind", GEAR)
def test_after_seeks_and_stops_that_cut_a_chase_short(kind):
    for seed in SEEDS:
        stage = Stage(kind, seed)
        stage.run(stage.place() + 70)
        for _ in range(3):
            stage.deck.seek(stage.place() * MS, stage.deck.now)
            stage.run(stage.rng.choice([0, 20, 70]))
            if stage.rng.random() < 0.5:
                stage.deck.recall()
                stage.deck.stop()
                stage.run(0)
        stage.device.lost.clear()  # releases do not wait for a reset, which did their work
        stage.deck.pause(stage.deck.now)
        stage.deck.seek((place := stage.place()) * MS, stage.deck.now)
        stage.run(3000)
        stage.deck.play(stage.deck.now)
        stage.check(soon_after(place))


@pytest.mark.parametrize("kind", GEAR)
def test_in_the_next_cue(kind):
    for seed in SEEDS:
        stage = Stage(kind, seed)
        stage.run(stage.place())
        stage.song = random_song(stage.rng, kind)
        stage.deck.cue(clip_of(stage.song, "next"))
        stage.deck.play(stage.deck.now)
        stage.check(LENGTH - 5)


@pytest.mark.parametrize("is_switched_off", [False, True])
@pytest.mark.parametrize("kind", GEAR)
def test_after_a_replug(kind, is_switched_off):
    for seed in SEEDS:
        stage = Stage(kind, seed)
        stage.run(stage.place(1, 10))
        stage.deck.run(stage.rng.randrange(1, 10) * STEP).pause(stage.deck.now)
        stage.deck.run(100).take()
        if is_switched_off:
            stage.device = type(stage.device)()
        stage.deck.resend(0)
        stage.run(3000)
        stage.deck.play(stage.deck.now)
        stage.check(LENGTH - 5)


@pytest.mark.parametrize("kind", GEAR)
def test_after_a_mute(kind):
    for seed in SEEDS:
        stage = Stage(kind, seed)
        stage.run(stage.place(1, 10))
        stage.deck.set_heard({1}, set())
        stage.run(stage.rng.randrange(1, 10) * STEP)
        stage.deck.set_heard(set(), set())
        stage.check(LENGTH - 5)


# What only a reset undoes is left as it is in a loop.
@pytest.mark.parametrize(
    "kind",
    [k for k in GEAR if k not in ("GS in depth", "XG")],
)
def test_after_a_seam(kind):
    for seed in SEEDS:
        stage = Stage(kind, seed)
        start, stop = stage.place(1, 15), stage.rng.randrange(16, STEPS) * STEP
        stage.deck.set_loop(Span(start * MS, stop * MS), 0)
        stage.run(stop - 1)
        stage.deck.run(1).clear_loop(stage.deck.now)
        stage.check(LENGTH - 5)
