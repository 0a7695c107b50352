"""What goes wrong on gear that is not an ideal General MIDI synth, case by case."""

from itertools import pairwise

import pytest
from msgspec.structs import replace

from sequencer.model.position import AtTime
from sequencer.playback.transport import Transport
from sequencer.timeline.clip import Span
from sequencer.timeline.routing import Routing
from tests.playback.deck import ROUTING, SYNTH, Deck, clip_of, playing
from tests.playback.gear import (
    GM_ON,
    GS_RESET,
    XG_ON,
    GeneralMidi,
    MonoSynth,
    SmallBuffer,
    SoundCanvas,
    gs,
    roland,
    xg,
)
from tests.shows import MS, cue, end, midi, note, sequence, spelt

HELD = Routing((replace(SYNTH, chase_notes=True),))
EDIT, LATER_EDIT = "F0 43 10 01 06 04 F7", "F0 43 10 01 06 1F F7"


def at(ms, message):
    return midi(ms, message.hex())


def song(*events, length=9000):
    return sequence([*events, end(length)])


def between(start, stop):
    return AtTime(start * MS), AtTime(stop * MS)


def next_cue(first, second, played=1000):
    deck = playing(first).run(played)
    deck.take()
    deck.cue(clip_of(second, "second"))
    deck.play(deck.now)
    return deck


def after_seek(clip, played, place, routing=ROUTING):
    deck = playing(clip, routing).run(played)
    deck.take()
    deck.seek(place * MS, deck.now)
    return deck


@pytest.mark.parametrize("chase", [True, False])
@pytest.mark.parametrize("message", ["B0 45 02", "B0 42 3F", "B0 40 01"])
def test_a_controller_under_64_is_no_pressed_pedal(message, chase):
    deck = playing(song(midi(0, message)), Routing((replace(SYNTH, chase=chase),))).run(100)
    deck.pause(deck.now)
    deck.play(deck.now)
    assert deck.run(9000).sent() == [message]


def test_panic_leaves_a_guitar_processor_in_its_snapshot():
    deck = playing(song(midi(0, "B0 45 02"), midi(0, "C1 07"), note(0, 500, 60, 2))).run(100)
    deck.panic()
    assert {"B0 45 00", "B1 45 00", "B2 45 00"} & set(deck.sent()) == {"B2 45 00"}


@pytest.mark.parametrize(
    "events",
    [
        [midi(500, "C0 14")],
        [midi(500, "C0 14"), midi(500, "B0 07 50"), note(600, 10, 60)],
        [midi(400, "B0 00 02"), midi(500, "C0 14")],
        [at(100, GM_ON), note(600, 10, 60)],
        [midi(500, "B0 45 01")],
        [note(0, 10, 60, channel=1)],
        [cue(0, "/go")],
    ],
)
def test_no_default_is_sent_for_what_a_cue_sets_before_it_is_heard_or_never_uses(events):
    bank = [midi(0, "B0 00 01")] * any(
        getattr(each, "data", b"")[:2] == b"\xb0\0" for each in events
    )
    first = song(*bank, midi(0, "C0 0C"), midi(0, "B0 07 10"), midi(0, "B0 14 40"))
    assert next_cue(first, song(*events)).run(999).sent() == playing(song(*events)).run(999).sent()


def test_a_default_that_one_cue_did_not_need_goes_to_the_next_that_does():
    deck = next_cue(song(midi(0, "C0 0C")), song(cue(0, "/go"))).run(10)
    deck.cue(clip_of(song(note(0, 10, 60)), "third"))
    deck.play(deck.now)
    assert deck.run(0).sent() == ["/go", "C0 00", "90 3C 64"]


@pytest.mark.parametrize("inside", [gs("40 01 30 04"), gs("40 01 30 02"), gs("41 02 24 10")])
def test_there_is_no_reset_in_a_vamp(inside):
    events = [at(0, GS_RESET), midi(200, "C0 28"), note(300, 100, 60), at(500, inside)]
    deck = playing(song(*events, note(2000, 100, 64)), loop=between(300, 800)).run(2400)
    log = deck.wire()
    module = SoundCanvas().hear(log)
    assert (module.resets, module.lost) == (1, [])
    assert [ms for ms, message in log if message[0] == 0x90] == [300, 800, 1300, 1800, 2300]


@pytest.mark.parametrize("start", [0, 500])
@pytest.mark.parametrize("reset", [GM_ON, GS_RESET])
def test_nothing_is_sent_while_a_reset_leaves_the_module_deaf(reset, start):
    clip = song(at(0, reset), midi(0, "C0 28"), note(start, 100, 60))
    module = SoundCanvas().hear(playing(clip, start=AtTime(start * MS)).run(500).wire())
    assert (module.lost, module.struck) == ([], [(0, 60, {(0, "patch"): (0, 0, 40)})])


def test_the_music_waits_for_a_chased_reset_and_keeps_its_rhythm():
    clip = song(at(0, XG_ON), note(500, 10, 60), note(520, 10, 62))
    first, second = (ms for ms, text in after_start(clip, 500).timed() if text[0] == "9")
    assert 50 < first < 60
    assert second - first == pytest.approx(20)


def after_start(clip, start, routing=ROUTING):
    return playing(clip, routing, start=AtTime(start * MS)).run(2000)


def test_cues_do_not_wait_for_a_reset():
    go = "F0 7F 01 02 01 01 31 F7"
    deck = playing(song(at(0, GM_ON), midi(10, go), cue(10, "/go")))
    assert deck.run(100).timed()[1:] == [(10, go), (10, "/go")]


def test_an_edit_is_chased_after_the_program_that_would_wipe_it():
    clip = song(midi(0, "C0 05"), midi(200, EDIT), note(5000, 100, 60))
    assert after_start(clip, 5000).sent()[:3] == ["C0 05", EDIT, "90 3C 64"]
    assert after_seek(clip, 1000, 5000).run(0).sent() == ["90 3C 64"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (EDIT, LATER_EDIT),
        ("F0 42 30 58 41 01 04 F7", "F0 42 30 58 41 01 1F F7"),
        ("F0 00 20 33 01 00 04 70 F7", "F0 00 20 33 01 00 1F 70 F7"),
        (spelt(roland("00 00 64", "19 01 00 0C 04")), spelt(roland("00 00 64", "19 01 00 0C 1F"))),
    ],
)
def test_seeking_back_sends_any_makers_earlier_value(first, second):
    assert after_seek(song(midi(0, first), midi(1500, second)), 2000, 900).run(9).sent() == [first]


def test_messages_that_may_set_different_things_are_all_chased():
    edits = [spelt(roland("6A", f"03 00 10 0{n} 05")) for n in range(3)]
    clip = song(*(midi(n, each) for n, each in enumerate(edits)))
    assert after_start(clip, 500).sent() == edits


@pytest.mark.parametrize(
    ("setting", "undoing"),
    [
        (gs("40 00 04 00"), gs("40 00 04 7F")),
        (gs("40 11 15 02"), gs("40 11 15 00")),
        (gs("40 11 02 10"), GS_RESET),
        (xg("00 00 04 00"), xg("00 00 04 7F")),
        (xg("08 00 04 7F"), XG_ON),
    ],
)
def test_one_songs_sysex_does_not_leak_into_the_next(setting, undoing):
    deck = next_cue(song(at(900, setting)), song(note(0, 100, 60)))
    assert deck.run(120).midi()[:2] == [undoing, b"\x90\x3c\x64"]


def dumps(gap, count=6):
    return [midi(gap * n, f"F0 7D 01 00 00 00 00 {n:02X} F7") for n in range(count)]


def sysex_gaps(deck):
    return [b - a for a, b in pairwise(ms for ms, each in deck.wire() if each[0] == 0xF0)]


@pytest.mark.parametrize(("gap", "start"), [(40, 1000), (200, 1001), (120, 360)])
def test_chased_sysex_keeps_the_gaps_of_the_file(gap, start):
    assert sysex_gaps(after_start(song(*dumps(gap)), start)) == pytest.approx([gap] * 5)


def test_sysex_that_a_reset_holds_up_keeps_its_gaps_too():
    deck = playing(song(at(0, GM_ON), *dumps(35))).run(999)
    assert sysex_gaps(deck)[1:] == pytest.approx([35] * 5)


def test_the_pauses_of_the_music_are_not_chased():
    assert max(sysex_gaps(after_start(song(*dumps(1000)), 6000))) < 60


@pytest.mark.parametrize("start", [0, 500])
def test_an_output_can_ask_for_a_least_gap(start):
    spaced = Routing((replace(SYNTH, sysex_gap_ns=31 * MS),))
    assert SmallBuffer().hear(after_start(song(*dumps(1)), start).wire()).lost
    device = SmallBuffer().hear(after_start(song(*dumps(1)), start, spaced).wire())
    assert (device.lost, len(device.values)) == ([], 6)


@pytest.mark.parametrize("latency", [0, 30])
def test_stop_recalls_a_chase_and_the_next_start_finishes_it(latency):
    routing = Routing((SYNTH, replace(ROUTING.destinations[1], latency_ns=latency * MS)))
    deck = playing(song(*dumps(100), note(1000, 10, 60)), routing, start=AtTime(1000 * MS)).run(150)
    deck.recall()
    deck.stop()
    assert len(deck.run(5000).take()) == 2
    deck.play(deck.now)
    assert deck.run(2000).midi()[:-2] == [each.data for each in dumps(100)[2:]]


def jump(how, deck):
    match how:
        case "resume":
            deck.pause(deck.now)
            deck.play(deck.now)
        case "seek":
            deck.seek(5000 * MS, deck.now)
        case "unmute":
            deck.set_heard({1}, set())
            deck.set_heard(set(), set())
        case "seam":
            deck.set_loop(Span(500 * MS, 1005 * MS), deck.now)
        case "replug":
            deck.resend(0)


@pytest.mark.parametrize("routing", [ROUTING, HELD])
@pytest.mark.parametrize("how", ["resume", "seek", "unmute", "seam", "replug"])
def test_a_held_note_comes_back_only_if_notes_are_chased(how, routing):
    drums = [at(0, gs("40 12 15 01")), midi(0, "B2 00 7F"), midi(0, "C2 00")]
    notes = [note(0, 8000, 48, channel) for channel in (0, 1, 2, 9)]
    deck = playing(song(*drums, *notes), routing).run(1000)
    jump(how, deck)
    synth = GeneralMidi().hear(deck.run(200).wire())
    assert +synth.notes == ({(0, 48): 1} if routing is HELD else {})
    deck.clear_loop(deck.now)
    assert synth.hear(deck.run(7500).wire()).is_silent


def test_a_held_note_keeps_its_velocity_and_waits_for_the_music():
    clip = song(midi(0, "C0 05"), midi(0, "90 30 21"), midi(900, "80 30 00"), note(0, 500, 50))
    deck = playing(clip, HELD, start=AtTime(500 * MS), pre_wait_ns=300 * MS).run(400)
    assert [each for each in deck.timed() if each[1][0] != "8"] == [(0, "C0 05"), (300, "90 30 21")]


def test_a_paused_seek_strikes_nothing():
    deck = Deck(song(note(0, 8000, 48)), HELD)
    deck.hold(0)
    deck.seek(1000 * MS, 0)
    assert deck.run(100).sent() == []


def test_another_layer_does_not_strike_a_held_note_twice():
    deck = playing(song(note(0, 8000, 48)), HELD).run(1000)
    effect = Transport(deck.mixer)
    effect.load(clip_of(song(note(100, 10, 70)), "effect", HELD))
    effect.play(deck.now)
    effect.stop()
    assert deck.run(10).sent() == ["90 30 64"]


@pytest.mark.parametrize("tracks", [2, 1])
def test_a_note_that_ends_as_the_next_starts_does_not_cut_it(tracks):
    later, earlier = note(500, 500, 60), note(0, 500, 60)
    deck = playing(sequence(later, earlier) if tracks == 2 else sequence([later, earlier]))
    log = deck.run(700).wire()
    assert [message[0] for _, message in log] == [0x90, 0x80, 0x90]
    assert not MonoSynth().hear(log).is_silent


def test_a_note_of_no_length_still_ends():
    deck = playing(song(note(0, 0, 60), note(100, 100, 60), note(200, 0, 60))).run(300)
    assert [message[0] for message in deck.midi()] == [0x90, 0x80] * 3


@pytest.mark.parametrize("times_struck", [1, 4])
def test_a_crowded_seek_ends_the_old_notes_before_it_waits_between_sysex(times_struck):
    effects = [at(1000 + 100 * each, gs(f"40 01 3{each} 01")) for each in range(8)]
    mix = [midi(1900, f"B{ch:X} {cc:02X} 20") for ch in range(16) for cc in (1, 7, 10, 11, 91)]
    chord = [midi(0, "92 30 64")] * times_struck
    deck = playing(song(*chord, *effects, *mix, note(2000, 10, 60))).run(500)
    synth = SoundCanvas().hear(deck.wire())
    deck.seek(2000 * MS, deck.now)
    assert synth.hear(deck.run(20).wire()).notes[2, 0x30] == 0


def test_each_drum_setup_of_xg_has_a_reset_of_its_own():
    resets = [xg("00 00 7D 00"), xg("00 00 7D 01")]
    events = [at(100 * turn, each) for turn, each in enumerate(resets)]
    sent = after_start(song(*events, note(1000, 10, 60)), 500).midi()
    assert [each for each in sent if each[0] == 0xF0] == resets


def test_reset_all_controllers_takes_the_fine_halves_too():
    events = midi(0, "B0 0B 20"), midi(0, "B0 2B 20"), midi(100, "B0 79 00"), note(1000, 10, 60)
    assert GeneralMidi().hear(after_start(song(*events), 500).wire()).struck == [(0, 60, {})]
