"""A file that routing would take past the limit of messages is refused before it is read."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sequencer.compiler.compile import compile_timeline
from sequencer.compiler.copies import fewest_copies
from sequencer.compiler.load_clip import load_clip
from sequencer.model.errors import FormatError
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.dmx.rig import DmxDestination, LevelMap
from sequencer.timeline.routing import Destination, Medium, Route, Routing
from tests.shows import cue, midi, sequence, written

pytestmark = pytest.mark.slow

SYNTHS = tuple(Destination(name, Medium.MIDI) for name in "abc")
DESKS = tuple(Destination(name, Medium.OSC) for name in "de")
NODE = Destination("f", Medium.DMX, dmx=DmxDestination(possible=range(1, 2)))

ROUTES = st.builds(
    Route,
    to=st.lists(st.sampled_from("abcdef"), min_size=1, unique=True).map(tuple),
    tracks=st.sampled_from([None, None, (1,), (2,)]),
    channels=st.sampled_from([None, None, (1,), (2,)]),
    port=st.sampled_from([None, None, 0, 1]),
    address=st.sampled_from([None, None, "/go", "/stop"]),
)
TO_LEVELS = Route(("f",), levels=LevelMap(notes=((60, "/dmx/1/1"),)))


@pytest.mark.parametrize(
    ("routes", "copies"),
    [
        ((), (3, 2)),
        ((Route(("a", "b"), channels=(1,)),), (2, 2)),
        ((Route(("a", "d")), Route(("a", "b")), Route(("c",), tracks=(1,))), (2, 1)),
    ],
)
def test_the_fewest_copies(routes, copies):
    assert fewest_copies(Routing((*SYNTHS, *DESKS), routes)) == copies


@settings(max_examples=150, deadline=None)
@given(st.lists(ROUTES | st.just(TO_LEVELS), max_size=3), st.booleans())
def test_no_event_makes_fewer(routes, has_dmx):
    routing = Routing((*SYNTHS, *DESKS, *[NODE] * has_dmx), tuple(routes))
    least = fewest_copies(routing)
    for event, copies in [
        (midi(0, "90 3C 40"), least.midi),
        (cue(0, "/go"), least.osc),
        (cue(0, "/dmx/1/1", 255), least.osc),
    ]:
        targets = compile_timeline(sequence([event]), routing).targets
        assert sum(routing.destinations[at] is not NODE for at in targets) >= copies


@pytest.mark.parametrize("name", ["song.tsq1", "song.mid"])
def test_too_many_are_refused_unread(tmp_path, monkeypatch, name):
    written(tmp_path / name, [midi(ms, "B0 01 02") for ms in range(10)])
    spec, routing = ClipSpec((name,), library=tmp_path), Routing(SYNTHS)
    monkeypatch.setattr("sequencer.formats.skim.MAX_MESSAGES", 0)
    monkeypatch.setattr("sequencer.formats.trouble.MAX_MESSAGES", 30)
    assert len(load_clip(spec, routing).timeline.times) == 30

    monkeypatch.setattr("sequencer.formats.trouble.MAX_MESSAGES", 29)
    monkeypatch.delattr("sequencer.compiler.read_cue.load")
    with pytest.raises(FormatError) as refusal:
        load_clip(spec, routing)
    assert str(refusal.value) == f"{name}: its outputs and routes make more than 29 messages"
