"""Sections, loops and pauses at random, on one transport."""

from contextlib import suppress
from random import Random

import pytest

from sequencer.model.errors import TsqError
from sequencer.playback.transport import State
from sequencer.show.sections import SectionControl, When
from sequencer.timeline.clip import Span
from tests.playback.deck import playing
from tests.playback.synth import Synth
from tests.shows import MS, cue, end, marker, note, sequence
from tests.support import seeds

BEAT_MS, LENGTH_MS = 500, 16_000
BEATS = range(0, LENGTH_MS, BEAT_MS)
SONG = sequence(
    [*(cue(ms, "/beat", ms) for ms in BEATS), end(LENGTH_MS)],
    [cue(ms, "/once", ms) for ms in BEATS],
    [note(ms, min(1200, LENGTH_MS - ms), 60 + ms % 7) for ms in BEATS],
    [marker(ms, name) for ms, name in zip((2000, 4000, 8000, 12_000), "ABAC", strict=True)],
)


def operate(deck, random):
    """Only ways that keep the beat."""
    control, now = SectionControl(deck, deck.now, 0), deck.now
    name, start = random.choice(("A", "A#1", "B", "C")), random.randrange(0, 14_000, 2000)
    loop = Span(start * MS, (start + 2000) * MS)
    steps = (
        control.again,
        control.call_off,
        lambda: control.go_to(name, random.choice((When.END, When.BAR))),
        lambda: deck.position(now) < loop.end_ns and deck.set_loop(loop, now),
        lambda: deck.devamp(now),
        lambda: deck.clear_loop(now),
        lambda: (deck.pause(now), deck.play(now)),
    )
    with suppress(TsqError):
        random.choices(steps, (3, 1, 4, 1, 1, 1, 1))[0]()


@pytest.mark.parametrize("seed", seeds(40, quick=8))
def test_the_beat_holds_and_recovery_foresees_the_way(seed):
    random, deck = Random(seed), playing(SONG, once=("2",)).run(0.5)
    for _ in range(30):
        operate(deck, random)
        wait_ms = random.randrange(1, 3000)
        foreseen, past_end = deck.resume_point(deck.now).later(deck.clip, wait_ms * MS)
        deck.run(wait_ms)
        assert bool(past_end) == (deck.state is State.STOPPED)
        if past_end:
            break
        assert deck.resume_point(deck.now) == foreseen
    deck.stop()
    sent = deck.take()
    beats = [ms for ms, _, message in sent if message.startswith(b"/beat")]
    assert beats == [BEAT_MS * n for n in range(len(beats))]
    fired = [message for *_, message in sent if message.startswith(b"/once")]
    assert len(fired) == len(set(fired)) > 0
    assert Synth([message for *_, message in sent if message[0] >= 0x80]).is_silent
