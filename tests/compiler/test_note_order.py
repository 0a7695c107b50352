import random
from collections import Counter

import pytest

from sequencer.compiler import note_order
from tests.playback.deck import clip_of
from tests.shows import note, sequence


@pytest.mark.parametrize("batch", [7, 65_536])
def test_notes_that_only_touch_never_overlap_whichever_tracks_they_are_in(batch, monkeypatch):
    monkeypatch.setattr(note_order, "_BATCH", batch)
    rng, tracks = random.Random(1), [[], [], []]
    for key, channel in [(60, 0), (61, 0), (60, 1)]:
        for start in rng.sample(range(0, 1000, 10), 80):
            rng.choice(tracks).append(note(start, 10, key, channel))
    timeline, held = clip_of(sequence(*tracks)).timeline, Counter()
    assert list(timeline.times) == sorted(timeline.times)
    for status, key, velocity in map(timeline.message, range(480)):
        held[status & 15, key] += 1 if velocity else -1
        assert held[status & 15, key] in (0, 1)
