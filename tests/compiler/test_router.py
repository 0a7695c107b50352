import pytest
from msgspec.structs import replace

from sequencer.model import osc
from sequencer.model.errors import FormatError, OscError
from sequencer.timeline.address_patterns import address_matcher
from sequencer.timeline.routing import Destination, Medium, Route, Routing
from tests.playback.deck import LIGHTS, SYNTH, clip_of, playing
from tests.shows import cue, meta, midi, note, packet, raw_osc, sequence, spelt

DRUMS = Destination("drums", Medium.MIDI, default=False)
VIDEO = Destination("video", Medium.OSC, default=False)
DESTINATIONS = (SYNTH, DRUMS, LIGHTS, VIDEO)


def routed(song, *routes):
    log = playing(song, Routing(DESTINATIONS, routes)).run(100).take()
    return [(DESTINATIONS[target].name, spelt(message)) for _, target, message in log]


@pytest.mark.parametrize(
    "condition", [{"tracks": (2,)}, {"tracks": ("KIT",)}, {"channels": (10,)}, {"port": 3}]
)
def test_a_route_takes_its_events_from_the_default_output(condition):
    kit = [meta(0, 0x03, b"Kit"), meta(0, 0x21, b"\3"), midi(1, "C9 02")]
    song = sequence([midi(0, "C0 01")], kit)
    assert routed(song, Route(("drums",), **condition)) == [("synth", "C0 01"), ("drums", "C9 02")]


def test_a_port_meta_counts_from_where_it_stands():
    song = sequence(
        [meta(0, 0x21, b"\0"), midi(1, "C0 01"), meta(2, 0x21, b"\1"), midi(3, "C0 02")]
    )
    assert routed(song, Route(("drums",), port=1)) == [("synth", "C0 01"), ("drums", "C0 02")]


def test_remapping_and_transposing_touch_only_what_they_should():
    song = sequence([midi(0, "F0 7D 3C F7"), midi(0, "C0 3C"), midi(0, "B0 3C 01"), note(1, 1, 60)])
    sent = [text for _, text in routed(song, Route(("synth",), set_channel=3, transpose=-12))]
    assert sent == ["F0 7D 3C F7", "C2 3C", "B2 3C 01", "92 30 64", "82 30 00"]


def test_notes_transposed_off_the_keyboard_are_reported():
    routing = Routing((SYNTH,), (Route(("synth",), transpose=12),))
    timeline = clip_of(sequence([note(0, 1, 120)]), routing=routing).timeline
    assert len(timeline.times) == 0
    assert "2 messages will not be sent: transposing" in timeline.warnings[0]


def test_two_routes_to_one_output_fire_a_cue_once():
    routes = Route(("video",), address="/clip/*"), Route(("video", "lights"), tracks=(1,))
    sent = routed(sequence([cue(0, "/clip/1")]), *routes)
    assert sorted(sent) == [("lights", "/clip/1"), ("video", "/clip/1")]


def test_a_bundle_is_divided_only_if_its_messages_part_ways():
    mixed = osc.raw_bundle(1, [packet("/clip/1"), packet("/go"), packet("/clip/2")])
    sent = routed(sequence([raw_osc(0, mixed)]), Route(("video",), address="/clip/*"))
    assert sorted(sent) == [("lights", "/go"), ("video", "/clip/1; /clip/2")]


def test_events_with_nowhere_to_go_are_counted():
    routing = Routing((replace(SYNTH, default=False),))
    assert clip_of(sequence([note(0, 1, 60), cue(0, "/a")]), routing=routing).timeline.warnings == (
        "2 messages will not be sent: no MIDI output takes them",
        "1 message will not be sent: no OSC output takes them",
    )


@pytest.mark.parametrize(
    ("pattern", "matching", "other"),
    [
        ("/light/*", "/light/12", "/light/1/flash"),
        ("/light//*", "/light/1/flash", "/lights/1"),
        ("/ch/?", "/ch/1", "/ch/10"),
        ("/ch/[1-3]", "/ch/2", "/ch/4"),
        ("/ch/[!1-3]", "/ch/4", "/ch/2"),
        ("/{wash,spot}/a.b", "/spot/a.b", "/spot/axb"),
    ],
)
def test_patterns(pattern, matching, other):
    matches = address_matcher([pattern])
    assert (matches(matching), matches(other)) == (True, False)


@pytest.mark.parametrize("pattern", ["light", "/a[1", "/a{b", "/[z-a]"])
def test_a_bad_pattern_is_refused(pattern):
    with pytest.raises(OscError, match="pattern"):
        address_matcher([pattern])


@pytest.mark.parametrize("piece", ["*a", "//a", "{a,aa,}"])
def test_a_pattern_of_many_choices_does_not_backtrack(piece):
    address = "/a" * 100 if piece == "//a" else "/" + "a" * 100
    matches = address_matcher([("" if piece == "//a" else "/") + piece * 60 + "b"])
    assert (matches(address), matches(address + "b")) == (False, True)


@pytest.mark.parametrize("routed_away", [False, True])
def test_routes_cannot_multiply_events_without_bound(monkeypatch, routed_away):
    monkeypatch.setattr("sequencer.formats.trouble.MAX_MESSAGES", 6)
    song = sequence([midi(0, "90 3C 40"), midi(1, "80 3C 00")])

    def rows(copies):
        if routed_away:
            routing = Routing((SYNTH,), [Route(("synth",), transpose=n) for n in range(copies)] * 2)
        else:
            routing = Routing(tuple(replace(SYNTH, name=str(n)) for n in range(copies)))
        return len(clip_of(song, routing=routing).timeline.times)

    assert rows(3) == 6
    with pytest.raises(FormatError, match="more than 6 messages"):
        rows(4)
