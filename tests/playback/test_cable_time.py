"""GO and panic, as they arrive down a cable of 3,125 bytes a second."""

from collections import Counter

import pytest

from tests.playback.deck import clip_of, playing
from tests.playback.gear import GeneralMidi
from tests.shows import end, midi, note, sequence

MOST_MS = 20


def band(variant, controllers, *, first_note=0, one_track=False):
    """Sixteen channels, each set up at the start and holding a chord."""
    setups = [
        [midi(0, f"C{n:X} {variant + n:02X}"), midi(0, f"E{n:X} 00 {0x41 + variant:02X}")]
        + [midi(0, f"B{n:X} {number:02X} {0x70 + variant:02X}") for number in controllers]
        for n in range(16)
    ]
    chords = [
        [note(first_note, 5000, 60 + variant + key, n) for key in (0, 4, 7)] for n in range(16)
    ]
    if one_track:
        return sequence([*setups, *(each for chord in chords for each in chord)])
    return sequence(*([setup, *chord] for setup, chord in zip(setups, chords, strict=True)))


def drum_hits():
    hits = [midi(125 * n, f"99 {36 + n % 12:02X} 64") for n in range(1920)]
    return sequence([*hits, end(300_000)])


def arrival(synth, since, is_wanted):
    return [ms - since for ms, message in synth.arrivals if ms > since and is_wanted(message)]


def go(first, second, after):
    deck = playing(first).run(after)
    deck.cue(clip_of(second, "second"))
    deck.play(deck.now)
    for _ in range(9):  # as the scheduler does, a few rows at a time
        deck.advance(deck.now, 64)
        deck.collect()
    return GeneralMidi().hear(deck.run(1000).wire())


@pytest.mark.parametrize("first_note", [0, 5, 40])
@pytest.mark.parametrize("one_track", [False, True])
def test_the_first_note_of_a_song_waits_only_for_what_it_needs(one_track, first_note):
    second = band(1, (7, 10, 91), first_note=first_note, one_track=one_track)
    synth = go(band(0, (7, 10, 64, 74, 93)), second, after=1000)
    assert arrival(synth, 1000 + first_note, lambda message: message[0] >> 4 == 9)[0] <= MOST_MS
    alone = GeneralMidi().hear(playing(second).run(1000).wire())
    assert sorted(synth.struck[48:], key=lambda each: each[:2]) == alone.struck
    assert (+synth.notes, synth.values) == (alone.notes, alone.values)


@pytest.mark.parametrize("channel", [0, 9])
def test_drums_that_were_never_ended_do_not_hold_up_the_next_song(channel):
    synth = go(drum_hits(), sequence(note(0, 5000, 36, channel)), after=240_000)
    assert arrival(synth, 240_000, lambda message: message[0] >> 4 == 9)[0] <= MOST_MS
    assert +synth.notes == {(channel, 36): 1}
    assert max(Counter(each for _, each in synth.arrivals if each[0] >> 4 == 8).values()) == 4


@pytest.mark.parametrize(("song", "after"), [(drum_hits(), 240_000), (band(0, (64,)), 1000)])
def test_panic_begins_with_all_sound_off(song, after):
    deck = playing(song).run(after)
    deck.panic()
    synth = GeneralMidi().hear(deck.wire())
    offs = arrival(synth, after, lambda message: message[0] >> 4 == 0xB and message[1] == 120)
    assert len(offs) == 16
    assert max(offs) <= MOST_MS
    assert synth.is_silent


def test_a_stop_straight_after_go_still_ends_the_last_songs_notes():
    deck = playing(band(0, (64, 74))).run(1000)
    deck.cue(clip_of(sequence(note(0, 5000, 36, 15)), "second"))
    deck.play(deck.now)
    deck.run(1).recall()
    deck.stop()
    assert GeneralMidi().hear(deck.wire()).is_silent


def test_controllers_that_no_cable_could_carry_do_not_fall_ever_further_behind():
    """As for lighting software on a virtual port: 2,000 a second, on a channel with no notes."""
    levels = [midi(ms, f"B1 {n:02X} {ms % 128:02X}") for ms in range(1, 3000) for n in (20, 21)]
    deck = playing(band(0, (7, 10, 64, 74, 93))).run(1000)
    deck.cue(clip_of(sequence([*note(0, 4000, 60), *levels]), "second"))
    deck.play(deck.now)
    sent = [(ms, each) for ms, _, each in deck.run(3000).take() if each[:2] == b"\xb1\x14"]
    assert [each[2] for _, each in sent] == [ms % 128 for ms in range(1, 3000)]
    assert [ms for ms, _ in sent[1000:]] == list(range(2001, 4000))
