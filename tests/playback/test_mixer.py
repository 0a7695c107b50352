"""Two transports on the same outputs."""

from sequencer.playback.transport import Transport
from tests.playback.deck import clip_of, playing
from tests.shows import MS, cue, end, midi, note, sequence

SONG = sequence(
    [midi(0, "B0 07 50"), note(0, 4000, 60), midi(1500, "B0 07 60"), end(9000)],
    [cue(0, "/level/a", 1), cue(1500, "/level/a", 2)],
)


def with_effect(*events):
    """The song has played for a second when another layer starts."""
    deck = playing(SONG).run(1000)
    deck.take()
    effect = Transport(deck.mixer)
    effect.load(clip_of(sequence([*events, end(2000)]), "effect"))
    effect.play(deck.now)
    effect.advance(deck.now)
    return deck, effect


def test_the_newest_layer_has_a_setting_until_it_ends():
    deck, effect = with_effect(midi(0, "B0 07 10"), cue(0, "/level/a", 9))
    assert deck.sent()[-2:] == ["B0 07 10", "/level/a 9"]
    assert deck.run(1000).sent() == []
    effect.stop()
    assert deck.sent() == ["B0 07 60", "/level/a 2"]


def test_a_layer_ends_only_its_own_notes():
    deck, effect = with_effect(note(0, 1500, 62), midi(100, "B0 7B 00"))
    deck.take()
    effect.advance(1100 * MS)
    assert deck.sent() == ["80 3E 00"]


def test_a_key_that_two_layers_hold_sounds_until_both_let_go():
    deck, effect = with_effect(note(0, 1500, 60))
    deck.take()
    effect.stop()
    assert deck.sent() == []
    deck.stop()
    assert deck.sent() == ["80 3C 00", "80 3C 00"]


def test_a_reset_in_one_layer_spares_the_other():
    deck, _ = with_effect(midi(0, "F0 7E 7F 09 01 F7"), note(0, 100, 62))
    assert [each for each in deck.sent() if each.startswith("F0")] == []


def test_a_seek_in_one_layer_chases_no_reset_into_the_other():
    deck, effect = with_effect(midi(0, "F0 7E 7F 09 01 F7"), note(600, 100, 62))
    effect.seek(500 * MS, deck.now)
    assert [each for each in deck.run(200).sent() if each.startswith("F0")] == []


def test_the_levels_of_a_muted_track_are_not_chased():
    deck = playing(SONG).run(100)
    deck.set_heard({2}, set())
    deck.take()
    deck.seek(2000 * MS, deck.now)
    sent = deck.run(100).sent()
    assert ("B0 07 60" in sent, "/level/a 2" in sent) == (True, False)


def test_a_jump_on_the_beat_chases_no_reset_that_would_deafen_the_next_note():
    song = sequence([midi(3000, "F0 7E 7F 09 01 F7"), note(6000, 100, 62), end(8000)])
    deck = playing(song).run(100)
    deck.seek_at_bar_line(6000 * MS, deck.now)
    assert deck.run(1950).timed() == [(2000, "90 3E 64")]
