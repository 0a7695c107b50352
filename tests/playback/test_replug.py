"""A synth that comes back is rid of what was undone while it was away."""

import pytest

from tests.playback.deck import clip_of, playing
from tests.playback.gear import SoundCanvas, gs
from tests.shows import end, midi, note, sequence

SETTINGS = {
    "volume": ["B0 07 14"],
    "expression": ["B0 0B 14"],
    "expression that the song resets": ["B0 0B 14", "B0 79 00"],
    "pressure": ["D0 40"],
    "bend range": ["B0 65 00", "B0 64 00", "B0 06 0C"],
    "bank": ["B0 00 08", "C0 05"],
    "key shift": [gs("40 11 16 45").hex()],
}
PIANO = sequence([midi(0, "C0 01"), note(100, 50, 60), end(500)])
ELSEWHERE = sequence([midi(100, "91 3C 64"), midi(150, "81 3C 00"), end(500)])


def go(deck, song):
    deck.cue(clip_of(song, "next"))
    deck.play(deck.now)
    return deck


def unplugged_after(setting):
    """It misses Reset All Controllers, the end of its song and the whole of the next."""
    events = [midi(300 if each == "B0 79 00" else 10, each) for each in SETTINGS[setting]]
    deck = playing(sequence([*events, note(100, 50, 62), end(500)]))
    synth = SoundCanvas().hear(deck.run(200).wire())
    go(deck.run(400), PIANO).run(1000).take()
    return deck, synth


def plays_a_plain_piano(deck, synth):
    synth.hear(deck.run(2000).wire())
    return synth.struck[-1] == (0, 60, {(0, "patch"): (0, 0, 1)})


@pytest.mark.parametrize("setting", SETTINGS)
def test_during_a_song(setting):
    deck, synth = unplugged_after(setting)
    go(deck, PIANO).run(10).take()
    deck.resend(0)
    assert plays_a_plain_piano(deck, synth)


@pytest.mark.parametrize("setting", SETTINGS)
def test_between_songs(setting):
    deck, synth = unplugged_after(setting)
    deck.resend(0)
    assert plays_a_plain_piano(go(deck.run(1000), PIANO), synth)


@pytest.mark.parametrize("setting", SETTINGS)
def test_during_a_song_on_another_channel(setting):
    deck, synth = unplugged_after(setting)
    go(deck, ELSEWHERE).resend(0)
    assert plays_a_plain_piano(go(deck.run(2000), PIANO), synth)


@pytest.mark.parametrize("setting", SETTINGS)
def test_it_is_put_right_only_once(setting):
    deck, _ = unplugged_after(setting)
    deck.resend(0)
    go(deck.run(1000), PIANO).run(2000).take()
    assert go(deck, PIANO).run(2000).sent() == ["C0 01", "90 3C 64", "80 3C 00"]
