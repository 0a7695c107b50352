from sequencer.model import osc
from sequencer.model.position import AtTime
from sequencer.timeline.routing import Destination, Medium, Routing
from tests.playback.deck import ROUTING, Deck, playing
from tests.shows import MS, cue, end, midi, note, packet, raw_osc, sequence

GM_ON = "F0 7E 7F 09 01 F7"


def song(*texts):
    return sequence([[midi(n, text) for n, text in enumerate(texts)], end(1000)])


def chased(clip, routing=ROUTING):
    return playing(clip, routing, start=AtTime(500 * MS)).run(400).sent()


def test_state_is_restored_in_the_order_of_the_file():
    clip = song(GM_ON, "D0 10", "E0 00 50", "B0 07 20", "B0 00 01", "B0 20 02", "C0 05")
    expected = [GM_ON, "D0 10", "E0 00 50", "B0 07 20", "B0 00 01", "B0 20 02", "C0 05"]
    assert chased(clip) == expected


def test_the_bank_is_the_one_that_stood_at_the_program_change():
    assert chased(song("B0 00 01", "C0 05", "B0 00 08")) == ["B0 00 01", "C0 05", "B0 00 08"]


def test_each_parameter_is_chased_not_just_the_last_data_entry():
    texts = ["B0 65 00", "B0 64 00", "B0 06 0C", "B0 63 01", "B0 62 08", "B0 06 50"]
    assert chased(song(*texts)) == texts


def test_data_increments_are_chased_as_the_value_they_reach():
    clip = song("B0 65 00", "B0 64 02", "B0 60 00", "B0 60 00")
    assert chased(clip) == ["B0 65 00", "B0 64 02", "B0 06 42"]


def test_what_a_reset_wiped_is_not_chased():
    assert chased(song("C0 05", GM_ON, "B0 01 40", "B0 07 10", "B0 79 00")) == [GM_ON, "B0 07 10"]


def test_only_the_last_value_of_a_sysex_parameter_is_chased():
    first, last = (f"F0 43 10 4C 02 01 0C {value} F7" for value in ("10", "20"))
    assert chased(song(first, last)) == [last]


def test_seeking_back_returns_later_settings_to_their_defaults():
    deck = playing(song("90 3C 01", "C0 05", "B0 07 20", "E0 00 00", "B0 7E 01")).run(100)
    deck.pause(deck.now)
    deck.take()
    deck.seek(0, deck.now)
    assert deck.sent() == ["B0 07 64", "E0 00 40", "B0 7F 00", "C0 00"]


def test_a_dump_is_sent_once_and_the_music_waits_for_it():
    dump = "F0 7D " + "01 " * 3122 + "F7"
    deck = playing(sequence([midi(0, dump), note(500, 10, 60), end(900)]), start=AtTime(500 * MS))
    assert deck.run(1000).timed() == [(0, dump), (1000, "90 3C 64")]
    deck.seek(600 * MS, deck.now)
    assert deck.sent() == ["80 3C 00"]


def test_no_trigger_is_chased():
    show_control, machine_control = "F0 7F 01 02 01 01 31 F7", "F0 7F 7F 06 02 F7"
    triggers = [midi(1, show_control), midi(2, machine_control), note(3, 900, 60), cue(4, "/go")]
    assert chased(sequence(triggers)) == []


def test_only_listed_osc_addresses_are_chased_even_inside_a_bundle():
    bundle = osc.raw_bundle(1, [packet("/level/2", 5), packet("/flash")])
    clip = sequence([cue(1, "/level/1", 1), raw_osc(2, bundle), cue(3, "/level/1", 7), end(900)])
    assert chased(clip) == ["/level/2 5", "/level/1 7"]


def test_an_output_can_opt_out():
    assert chased(song("C0 05"), Routing((Destination("desk", Medium.MIDI, chase=False),))) == []


def test_an_output_that_missed_messages_is_silenced_and_caught_up():
    deck = Deck(song(GM_ON, "C0 05", "90 3C 64", "80 3C 00", "B0 40 7F"))
    deck.play(0)
    deck.run(100).take()
    deck.resend(0)
    sent = deck.run(300).sent()
    assert "80 3C 00" in sent
    assert sent[-3:] == [GM_ON, "C0 05", "B0 40 7F"]
