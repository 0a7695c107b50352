import cbor2
import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer import Anchor, Domain, Event, FormatError, Kind, Sequence, TempoChange, Track
from sequencer.compiler.merge import playing_order
from sequencer.model import osc
from tests.playback.deck import clip_of
from tests.shows import midi, packet, raw_osc, sequence


def wires(*events):
    order = playing_order(sequence(list(events)))
    return [[message.hex(" ").upper() for message in timed.wire] for timed in order], order.warnings


def rising(most):
    return st.lists(st.integers(0, most), unique=True, max_size=6).map(sorted)


@given(st.integers(1, 65535), st.sampled_from([10**4, 2**31, 2**40, 2**64 - 1]), st.data())
def test_times_by_column_equal_the_time_map(ppq, most, data):
    tempos = [TempoChange(t, data.draw(st.integers(1, 2**32 - 1))) for t in data.draw(rising(most))]
    anchors = tuple(map(Anchor, data.draw(rising(most)), data.draw(rising(most))))
    ticks = data.draw(rising(most))
    track = Track(midi(tick, "C0 00") for tick in ticks)
    song = Sequence(ppq, (track,), tempos=tuple(tempos), anchors=anchors)
    assert [each.time_ns for each in playing_order(song)] == list(map(song.time_map.time_at, ticks))


def test_a_split_sysex_is_sent_whole_at_its_first_piece():
    sent, warnings = wires(
        midi(0, "F0 01"), midi(1, "C0 05"), midi(2, "F7 02"), midi(3, "F7 03 F7")
    )
    assert (sent, warnings) == ([["F0 01 02 03 F7"], ["C0 05"], [], []], ())


def test_an_escape_is_sent_if_it_holds_whole_messages():
    assert wires(midi(0, "F7 F2 01 02 FA")) == ([["F2 01 02", "FA"]], ())


@pytest.mark.parametrize("text", ["F7 01 02", "F7 90 3C", "F0 01 02", "F0 01 90 F7"])
def test_sysex_that_cannot_be_sent_is_warned_of(text):
    sent, (warning,) = wires(midi(0, text))
    assert sent == [[]]
    assert "1 event will not be sent" in warning


@pytest.mark.parametrize(("subtype", "pack"), [(1, msgspec.msgpack.encode), (2, cbor2.dumps)])
def test_maps_become_datagrams(subtype, pack):
    message = {"k": "msg", "p": "/a", "t": ",ifsT", "a": [1, 0.5, "é", True]}
    event = Event(Domain.ABSOLUTE, 0, Kind.OSC, pack({"k": "bun", "a": [message]}), subtype)
    (timed,) = playing_order(sequence([event]))
    assert timed.wire == (osc.raw_bundle(osc.IMMEDIATELY, [packet("/a", 1, 0.5, "é", True)]),)


def test_cbor_that_refers_to_itself_is_refused():
    bundle = {"k": "bun", "a": []}
    bundle["a"] += [bundle] * 50
    event = Event(Domain.ABSOLUTE, 0, Kind.OSC, cbor2.dumps(bundle, value_sharing=True), 2)
    assert "refers to itself" in wires(event)[1][0]


def test_bundles_may_nest_sixteen_deep():
    nested = packet("/a")
    for _ in range(16):
        nested = osc.raw_bundle(1, [nested])
    assert wires(raw_osc(0, nested))[1] == ()
    assert "nested more than 16" in wires(raw_osc(0, osc.raw_bundle(1, [nested])))[1][0]


@pytest.mark.parametrize("data", [b"", b"/abc\0", b"abcd", b"/" + bytes(65_507)])
def test_raw_osc_that_is_no_datagram_is_not_sent(data):
    sent, warnings = wires(raw_osc(0, data))
    assert (sent, len(warnings)) == ([[]], 1)


def test_a_sequence_of_centuries_is_refused_for_playing():
    with pytest.raises(FormatError, match="100 years"):
        clip_of(sequence([midi(2**60, "C0 00")]))


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"k": "msg", "p": "/a", "a": ["x" * 10_000] * 1000}, "unfolds to over"),
        ({"k": "msg", "p": "/a", "a": [10**5000]}, "64 bits"),
        ({"k": "bun", "ntp": 10**5000}, "64 bits"),
    ],
)
def test_cbor_that_stands_for_far_more_than_its_bytes_is_refused(fields, reason):
    event = Event(Domain.ABSOLUTE, 0, Kind.OSC, cbor2.dumps(fields, string_referencing=True), 2)
    assert reason in wires(event)[1][0]
