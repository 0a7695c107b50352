import random

from sequencer.model.events import Kind
from sequencer.timeline.midi_state import MidiState
from sequencer.timeline.routing import Destination, Medium, Routing
from tests.playback.deck import clip_of
from tests.shows import midi, sequence

GM_ON = bytes.fromhex("F0 7E 7F 09 01 F7")


def test_the_history_is_what_applying_every_message_in_turn_gives():
    rng, events = random.Random(1), []
    for ms in range(2000):
        event = midi(ms, f"{rng.choice('BBBE')}0 {rng.randrange(128):02X} {rng.randrange(128):02X}")
        events.append(event if ms % 700 else event._replace(kind=Kind.SYSEX, data=GM_ON))
    routing = Routing((Destination("synth", Medium.MIDI),))
    timeline = clip_of(sequence(events), routing=routing).timeline

    state, first_rows = MidiState(), {}
    for row in range(len(events)):
        found = timeline.state_before(row, 0, MidiState())
        assert (found, list(found.settings)) == (state, list(state.settings))
        if key := state.apply(timeline.message(row), 1, timeline.times[row]):
            first_rows.setdefault(key, row)
    assert timeline.outputs[0].history.first_rows == first_rows
