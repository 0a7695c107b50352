import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from sequencer.model import osc
from sequencer.model.errors import OscError
from sequencer.model.limits import MAX_OSC_DEPTH
from tests.formats.builders import damaged

arguments = st.one_of(
    st.integers(1 - 2**31, 2**31 - 1),  # python-osc takes -2**31 for too long
    st.integers(2**32, 2**63 - 1),
    st.floats(width=32, allow_nan=False),
    st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=6),
    st.binary(min_size=1, max_size=6),
    st.booleans(),
    st.none(),
)
GO = osc.message("/go", 1, "two", b"3")
NESTED = osc.Bundle(osc.IMMEDIATELY, (GO, osc.Bundle(osc.IMMEDIATELY, (GO,))))


@given(st.lists(arguments, max_size=5))
def test_python_osc_agrees_in_both_directions(values):
    builder = OscMessageBuilder("/a/b")
    for value in values:
        builder.add_arg(value)
    theirs, ours = builder.build().dgram, osc.message("/a/b", *values)
    assert osc.encode(ours) == theirs
    assert osc.decode(theirs) == ours
    assert OscMessage(osc.encode(ours)).params == values


def test_python_osc_reads_our_bundles():
    first, inner = OscBundle(osc.encode(NESTED))
    assert first.params == inner.content(0).params == [1, "two", b"3"]


def test_the_tags_that_python_osc_cannot_read():
    message = osc.Message("/x", "cS[Ib]mi", ("A", "sym", math.inf, b"", b"\0\x90\x3c\x64", 7))
    assert osc.decode(osc.encode(message)) == message


def test_restamping_reaches_inner_bundles():
    assert osc.decode(osc.restamped(osc.encode(NESTED), 9)) == (9, (GO, (9, (GO,))))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"go\0\0", "neither"),
        (b"/go\0,", "multiple of 4"),
        (b"/go\0,f\0\0", "cut short"),
        (b"/go\0,Q\0\0", "unknown"),
        (b"/go\0,]\0\0", "brackets"),
        (b"/\xff\0\0", "UTF-8"),
        (b"/go\0,b\0\0\xff\xff\xff\xfc", "cut short"),
        (b"#bundle\0" + bytes(8) + b"\xff\xff\xff\xfc", "impossible size"),
    ],
)
def test_malformed_packets(data, cause):
    with pytest.raises(OscError, match=cause):
        osc.decode(data)


@pytest.mark.parametrize(("tag", "value"), [("i", 2**31), ("f", 1e39), ("s", "\0"), ("i", "1")])
def test_a_value_must_fit_its_tag(tag, value):
    with pytest.raises(OscError, match="does not fit"):
        osc.encode(osc.Message("/x", tag, (value,)))


def test_nesting_is_limited():
    data = osc.encode(GO)
    for _ in range(MAX_OSC_DEPTH):
        data = osc.raw_bundle(1, [data])
    assert list(osc.messages_in(osc.decode(data))) == [GO]
    with pytest.raises(OscError, match="nested"):
        osc.decode(osc.raw_bundle(1, [data]))


@settings(max_examples=200)
@given(damaged(osc.encode(NESTED)))
def test_a_damaged_packet_is_refused_or_can_be_encoded_again(data):
    try:
        packet = osc.decode(data)
    except OscError:
        return
    assert repr(osc.decode(osc.encode(packet))) == repr(packet)
