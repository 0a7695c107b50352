from hypothesis import given
from hypothesis import strategies as st

from sequencer.compiler.merge import playing_order
from sequencer.model.events import Domain, Kind, Meta, meter_event, midi_event
from sequencer.model.meter_repair import repair_meter
from sequencer.model.sequence import Marker, Sequence
from sequencer.model.track import Track
from tests.formats import builders
from tests.formats.builders import one_track


def repaired_meters(*meters, ppq=960):
    repaired, changes = repair_meter(one_track(*(meter_event(*each) for each in meters), ppq=ppq))
    return repaired.meters, changes


def test_a_sound_map_is_left_alone():
    assert repaired_meters((0, 3, 4), (2880, 4, 4)) == (((0, 3, 4), (2880, 4, 4)), ())


def test_the_cut_bar_becomes_a_bar_of_its_own():
    meters, changes = repaired_meters((0, 4, 4), (5280, 3, 4))
    assert meters == ((0, 4, 4), (3840, 3, 8), (5280, 3, 4))
    assert changes == ("the bar cut short at tick 3840 becomes a bar of 3/8",)


def test_a_pickup_replaces_the_meter_that_it_cuts():
    assert repaired_meters((0, 4, 4), (960, 4, 4))[0] == ((0, 1, 4), (960, 4, 4))


def test_ticks_are_made_finer_for_a_beat_that_is_not_whole():
    meters, changes = repaired_meters((24, 3, 16), ppq=6)
    assert meters == ((48, 3, 16),)
    assert "raised to 12" in changes[0]


def test_a_meter_one_tick_late_moves_to_its_bar_line():
    meters, changes = repaired_meters((3841, 3, 4))
    assert meters == ((3840, 3, 4),)
    assert "moves to tick 3840" in changes[0]


@st.composite
def meter_tracks(draw):
    denominators = st.sampled_from([1, 4, 8, 16, 64, 2**200])
    return Track(
        meter_event(tick, draw(st.integers(0, 255)), draw(denominators))
        for tick in draw(builders.rising(9000))
    )


def times_but_meters(sequence):
    return [
        (time_ns, track, event.data)
        for time_ns, track, event, _ in playing_order(sequence)
        if (event.kind, event.subtype) != (Kind.META, Meta.METER)
    ]


@given(
    st.builds(
        Sequence,
        ppq=st.sampled_from([1, 6, 25, 960, 1024, 65_535]),
        tracks=st.tuples(
            meter_tracks(),
            meter_tracks(),
            builders.tracks(builders.midi_contents, st.integers(0, 9000)),
            st.just(Track([midi_event(50_000, 0xC0, 1)])),
        ),
        tempos=st.none() | builders.tempo_maps(9000, st.integers(1, 10**6)),
        anchors=builders.anchor_lists(9000, 10**7),
        markers=st.just((Marker(Domain.MUSICAL, 77, "A"), Marker(Domain.ABSOLUTE, 77, "B"))),
    )
)
def test_every_map_is_mended_and_no_time_changes(sequence):
    repaired, _ = repair_meter(sequence)
    assert repaired.meter_map.fault is None
    assert times_but_meters(repaired) == times_but_meters(sequence)
    for name in "AB":
        assert repaired.ruler.landmark(name).time_ns == sequence.ruler.landmark(name).time_ns
