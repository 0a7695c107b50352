import random
from collections import Counter

import pytest

from sequencer.compiler import note_order
from sequencer.timeline.midi_state import MOST_OFFS_A_KEY
from sequencer.timeline.routing import Destination, Medium, Route, Routing
from tests.playback.deck import clip_of
from tests.shows import midi, sequence


@pytest.mark.parametrize("outputs", [2, 40])
@pytest.mark.parametrize("batch", [7, 65_536])
def test_each_output_lists_a_key_as_often_as_it_sounds_at_once(batch, outputs, monkeypatch):
    monkeypatch.setattr(note_order, "_BATCH", batch)
    rng = random.Random(1)

    def message():
        channel, key = rng.choice("0F"), rng.choice([*range(20), 127])
        return f"{rng.choice('899')}{channel} {key:02X} {rng.choice(['00', '64', '64'])}"

    tracks = [[midi(rng.randrange(8), message()) for _ in range(400)] for _ in range(2)]
    routing = Routing(
        tuple(Destination(str(n), Medium.MIDI, default=n == 0) for n in range(outputs)),
        (Route((str(outputs - 1),), tracks=(2,)),),
    )
    timeline = clip_of(sequence(*tracks), routing=routing).timeline

    held, most = Counter(), Counter()
    for row, target in enumerate(timeline.targets):
        status, note, velocity = timeline.message(row)
        key = target, (status & 15) << 7 | note
        held[key] = max(held[key] + (1 if status >= 0x90 and velocity else -1), 0)
        most[key] = min(max(most[key], held[key]), MOST_OFFS_A_KEY)
    listed = Counter((at, key) for at, each in enumerate(timeline.outputs) for key in each.keys)
    assert listed == most
    assert set(listed.values()) == {1, 2, 3, 4}
