import pytest

from sequencer.model.events import Domain, Event, Kind, Meta, meta_event, midi_event
from sequencer.model.track import Track


@pytest.mark.parametrize("notes", [1, 1000])
def test_meta_types_are_in_stored_order_whether_metas_are_common_or_rare(notes):
    events = [
        Event(Domain.ABSOLUTE, 0, Kind.META, b"intro", Meta.MARKER),
        *[midi_event(0, 0x90, 60, 100)] * notes,
        meta_event(0, Meta.END_OF_TRACK),
    ]
    assert Track(events).meta_types() == bytes([Meta.MARKER, Meta.END_OF_TRACK])
