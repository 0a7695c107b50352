"""What every export shares: repeats, note values, voices and spelling."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer.formats.notation.parts import lay_out
from sequencer.formats.notation.repeats import fold
from sequencer.formats.notation.spelling import spell
from sequencer.formats.tally import Tally
from sequencer.model.errors import FormatError
from sequencer.model.score import Effect, KeySignature
from tests.formats.exports.scores import built, losses, struck, tangled
from tests.formats.tef import build
from tests.formats.tef.build import EIGHTH, EIGHTH_TRIPLET, HALF, QUARTER_TRIPLET, TIE, Q, note


def order(text):
    passages = (map(int, passage.split("-")) for passage in text.split())
    return [number for first, last in passages for number in range(first, last + 1)]


def followed(signs):
    """The printed bars in the order in which a musician would play them."""
    at, back_to, turn = 0, 0, 1
    while at < len(signs):
        if signs[at].passes and at != back_to:
            back_to, turn = at, 1
        if signs[at].opens_ending and turn not in signs[at].opens_ending:
            at = next(later for later in range(at, len(signs)) if signs[later].goes_back) + 1
        yield at
        if turn < signs[at].goes_back:
            at, turn = back_to, turn + 1
        else:
            at += 1


def printed(played, tied_into=(), most_passes=99):
    words = []
    for places, (passes, goes_back, opens, _) in fold(played, tied_into, most_passes):
        words += ["|:"] * bool(passes) + [f"{list(opens)}"] * bool(opens)
        words += [str(played[places[0]])] + [f":|x{goes_back}"] * bool(goes_back)
    return " ".join(words)


@pytest.mark.parametrize(
    ("played", "page"),
    [
        ("1-2 1-4 3-4", "|: 1 2 :|x2 |: 3 4 :|x2"),
        ("1-4 2-3 5-6", "1 |: 2 3 [1] 4 :|x2 [2] 5 6"),
        ("1-3 1-3 1-2 4-4", "|: 1 2 [1, 2] 3 :|x3 [3] 4"),
        ("1-2 1-2 1-2", "|: 1 2 :|x3"),
        ("1-5 1-1 6-6", "1 2 3 4 5 1 6"),
        ("1-3 1-2", "1 2 3 1 2"),
        ("3-4 1-2", "3 4 1 2"),
    ],
)
def test_a_reading_list_becomes_repeats_where_it_fits_them(played, page):
    assert printed(order(played)) == page


def test_an_ending_starts_a_bar_early_rather_than_cut_a_tie():
    assert printed(order("1-5 1-4 6-6"), tied_into={6}) == "|: 1 2 3 [1] 4 5 :|x2 [2] 4 6"


@given(
    st.lists(st.tuples(st.integers(1, 4), st.integers(0, 4)), min_size=1, max_size=8),
    st.sets(st.integers(1, 8), max_size=2),
    st.sampled_from([2, 99]),
)
def test_following_the_signs_gives_the_reading_list(passages, tied_into, most_passes):
    played = [number for first, more in passages for number in range(first, first + more + 1)]
    bars = list(fold(played, tied_into, most_passes))
    assert [played[bars[at].places[0]] for at in followed([bar.signs for bar in bars])] == played
    assert all(bar.signs.passes <= most_passes for bar in bars)


def rhythm(score, voice=0, bar=0):
    words = []
    for chord in lay_out(score, Tally()).parts[0].voices[voice][bar]:
        span, is_tied = chord.span, any(head.tied_on for head in chord.heads)
        value = f"{'' if chord.heads else 'r'}{span.value.fraction}{'.' * span.value.dots}"
        words.append("(" * span.opens_triplet + value + "~" * is_tied + ")" * span.closes_triplet)
    return " ".join(words)


@pytest.mark.parametrize(
    ("events", "written"),
    [
        ([note(0.5, code=EIGHTH)], "r8 8 r4 r2"),
        ([note(0, code=4), note(1.5, code=19)], "4. 2~ 8~"),
        ([note(1 + at / 4, code=EIGHTH_TRIPLET) for at in range(3)], "r4 (8 8 8) r2"),
        ([note(at / 2, code=QUARTER_TRIPLET) for at in range(3)], "(4 4 4) r2"),
        ([note(1.25, code=EIGHTH_TRIPLET)], "r4 (r8 8 r8) r2"),
        ([note(0), note(1, dynamic=TIE), note(2, code=build.WHOLE), note(3)], "4~ 4 4 4"),
    ],
)
def test_lengths_become_note_values(events, written):
    assert rhythm(built(*events)) == written


def test_rests_keep_to_the_beats_of_a_jig():
    assert rhythm(built(note(0, code=EIGHTH), meters=((6, 8),))) == "8 r8 r8 r4."


def test_a_bass_note_that_rings_under_the_tune_is_the_second_voice():
    score = built(note(0, 3, HALF, line=5), note(0.5, code=EIGHTH), note(1))
    assert (rhythm(score, voice=0), rhythm(score, voice=1)) == ("r8 8 4 r2", "2 r2")


def test_a_pickup_is_bar_0_in_the_meter_of_the_tune():
    first, second, *_ = lay_out(built(note(3), note(4), pickups=(1,)), Tally()).bars
    assert (first.number, first.length, first.meter) == (0, Q, (4, 4))
    assert (second.number, second.shows_meter) == (1, False)


@pytest.mark.parametrize("seed", range(40))
def test_every_bar_is_full_and_every_note_is_struck_once_at_its_time(seed):
    score = tangled(seed, effects=set(Effect) - {Effect.SLIDE, Effect.BEND_RELEASE})
    page = lay_out(score, Tally())
    (part,) = page.parts
    heard, start = [], 0
    for at in followed([bar.signs for bar in page.bars]):
        bar = page.bars[at]
        for chords in filter(None, (voice[at] for voice in part.voices)):
            ticks = [*(chord.span.start for chord in chords), bar.end]
            assert ticks[0] == bar.start
            assert [b - a for a, b in pairwise(ticks)] == [chord.span.length for chord in chords]
            for chord in chords:
                tick = start + chord.span.start - bar.start
                heard += [(tick, head.key) for head in chord.heads if not head.tied_back]
        start += bar.length
    assert sorted(heard) == struck(score)[0]


@pytest.mark.parametrize(
    ("key", "names"),
    [
        (KeySignature(1, False), "C C# D D# E F F# G G# A Bb B"),
        (KeySignature(3, False), "C C# D D# E F F# G G# A A# B"),
        (KeySignature(-2, False), "C Db D Eb E F F# G Ab A Bb B"),
        (KeySignature(-1, True), "C C# D Eb E F F# G G# A Bb B"),
        (KeySignature(3, True), "C C# D D# E E# F# G G# A A# B"),
        (KeySignature(-7, False), "C Db D Eb Fb F Gb G Ab A Bb Cb"),
    ],
)
def test_notes_are_spelled_by_the_key(key, names):
    assert " ".join(spell(number, key).name for number in range(60, 72)) == names


def test_c_flat_is_in_the_octave_above_its_sound():
    assert spell(59, KeySignature(-7, False)) == ("C", -1, 4)


def test_with_no_signature_the_notes_choose_between_sharps_and_flats():
    def name_of_63(*frets):
        events = (note(at, fret, line=1) for at, fret in enumerate(frets))
        return spell(63, KeySignature(0, False), lay_out(built(*events), Tally()).home).name

    assert name_of_63(0, 2, 4, 5, 7, 9, 10) == "D#"
    assert name_of_63(1, 3, 4, 6, 8, 9, 11) == "Eb"


def test_seven_sharps_over_a_tune_in_g_are_replaced():
    score = built(
        *(note(at, fret, line=2) for at, fret in enumerate((0, 2, 4, 5, 7, 11))), sharps=7
    )
    assert lay_out(score, Tally()).bars[0].key == KeySignature(1, False)
    assert losses(score, ".ly") == ("key signatures that fit few of the notes replaced: 1",)


def test_a_small_file_cannot_ask_for_a_huge_page():
    score = built(note(0), meters=((255, 1),) * 400)
    with pytest.raises(FormatError, match="more than 500,000 bars to print"):
        lay_out(score, Tally())
