import pytest

from sequencer import PositionError
from sequencer.model.errors import CommandError
from sequencer.model.position import AtTime
from sequencer.playback.transport import State
from sequencer.timeline.clip import Span
from sequencer.timeline.routing import Destination, Medium, Routing
from tests.playback.deck import Deck, clip_of, playing
from tests.shows import MS, cue, end, midi, note, sequence

BARS = sequence([[cue(2000 * n, f"/bar/{n + 1}") for n in range(6)], end(12_000)])


def test_events_at_one_instant_go_in_track_order_then_stored_order():
    deck = playing(sequence([cue(5, "/a"), midi(5, "C0 01")], [midi(0, "C1 02"), cue(5, "/b")]))
    assert deck.run(5).timed() == [(0, "C1 02"), (5, "/a"), (5, "C0 01"), (5, "/b")]


def test_it_plays_to_the_end_of_track_then_rewinds():
    deck = playing(sequence([note(0, 10, 60), end(500)]))
    assert deck.run(499).state is State.PLAYING
    assert (deck.run(1).state, deck.position(deck.now), deck.endings) == (State.STOPPED, 0, 1)
    assert deck.sent() == ["90 3C 64", "80 3C 00"]


def test_stop_ends_each_overlapping_note_and_lets_go_of_everything():
    events = ["90 3C 64", "90 3C 50", "B0 40 7F", "B1 42 7F", "E0 00 60", "D0 30", "B0 07 10"]
    deck = playing(sequence([[midi(0, each) for each in events], end(100)])).run(1)
    deck.take()
    deck.stop()
    assert deck.sent() == ["80 3C 00", "80 3C 00", "B0 40 00", "B1 42 00", "E0 00 40", "D0 00"]


def test_resuming_presses_the_pedal_again_and_repeats_nothing():
    deck = playing(sequence([midi(0, "B0 40 7F"), cue(50, "/go"), cue(80, "/next")])).run(50)
    deck.pause(deck.now)
    deck.run(1000).play(deck.now)
    assert deck.run(30).timed() == [
        *[(0, "B0 40 7F"), (50, "/go"), (50, "B0 40 00")],
        *[(1050, "B0 40 7F"), (1080, "/next"), (1080, "B0 40 00")],
    ]


def test_an_excerpt_includes_its_start_but_not_its_end():
    deck = playing(BARS, start=AtTime(2000 * MS), end=AtTime(6000 * MS))
    assert deck.run(9000).timed() == [(0, "/bar/2"), (2000, "/bar/3")]


def test_a_loop_does_not_drift_at_an_awkward_rate():
    deck = Deck(sequence([cue(0, "/tick"), end(10)]), loop=True)
    deck.set_rate(0.7, 0)
    deck.play(0)
    times = [ms for ms, _ in deck.run(100_000).timed()]
    assert times == pytest.approx([n * 10 / 0.7 for n in range(7001)], abs=1e-6)


def test_a_whole_file_loop_plays_the_last_event_and_adds_nothing_at_the_seam():
    song = sequence([midi(0, "C0 05"), midi(0, "B0 07 20"), note(0, 100, 60), cue(100, "/end")])
    once = ["C0 05", "B0 07 20", "90 3C 64", "80 3C 00", "/end"]
    assert playing(song, loop=True).run(200).sent() == [*once, *once, *once[:3]]


def test_a_loop_can_end_after_the_last_event():
    deck = playing(sequence([note(0, 100, 60)]), end=AtTime(2000 * MS), loop=True)
    assert deck.run(2000).timed()[-1] == (2000, "90 3C 64")


def test_clearing_a_loop_plays_on_through_its_end():
    deck = playing(BARS, loop=(AtTime(0), AtTime(4000 * MS))).run(4500)
    deck.clear_loop(deck.now)
    assert deck.run(4000).sent() == ["/bar/1", "/bar/2", "/bar/1", "/bar/2", "/bar/3"]


@pytest.mark.parametrize(("asked", "leaves"), [(500, 2000), (2000, 4000), (5999, 6000)])
def test_devamp_leaves_on_the_next_bar_line(asked, leaves):
    deck = playing(BARS, loop=(AtTime(0), AtTime(6000 * MS))).run(asked)
    deck.take()
    deck.devamp(deck.now)
    assert deck.run(4100).timed()[:2] == [(leaves, "/bar/4"), (leaves + 2000, "/bar/5")]
    assert deck.loop is None


def test_a_loop_set_behind_the_playhead_is_entered_at_once():
    deck = playing(BARS).run(5000)
    deck.take()
    deck.set_loop(Span(0, 2000 * MS), deck.now)
    assert deck.run(2000).timed() == [(5000, "/bar/1"), (7000, "/bar/1")]


def test_a_seek_can_wait_for_the_bar_line():
    deck = playing(BARS).run(700)
    deck.seek_at_bar_line(8000 * MS, deck.now)
    assert deck.run(3300).timed() == [(0, "/bar/1"), (2000, "/bar/5"), (4000, "/bar/6")]


def test_a_rate_change_does_not_jump():
    deck = playing(BARS).run(1000)
    deck.set_rate(2, deck.now)
    assert deck.position(deck.now) == 1000 * MS
    assert deck.run(1500).timed()[1:] == [(1500, "/bar/2"), (2500, "/bar/3")]


def test_a_pause_keeps_the_rest_of_a_pre_wait():
    deck = playing(BARS, pre_wait_ns=1000 * MS).run(400)
    deck.pause(deck.now)
    deck.run(5000).play(deck.now)
    assert deck.run(600).timed() == [(6000, "/bar/1")]


def test_the_following_piece_starts_without_a_gap_or_the_first_ones_bend_range():
    bend_range = [midi(0, "B0 65 00"), midi(0, "B0 64 00"), midi(0, "B0 06 0C")]
    deck = playing(sequence([bend_range, end(333)])).run(1)
    deck.lined_up = clip_of(sequence([note(0, 10, 60)]), "second")
    deck.take()
    assert deck.run(332).timed() == [
        (333, text)
        for text in ("B0 65 00", "B0 64 00", "B0 06 02", "B0 65 7F", "B0 64 7F", "90 3C 64")
    ]


def test_muting_ends_a_tracks_notes_and_spares_the_same_key_of_another():
    doubled = sequence([note(0, 100, 60), midi(0, "B0 40 7F"), cue(60, "/a")], [note(0, 200, 60)])
    deck = playing(doubled).run(50)
    deck.take()
    deck.set_heard({1}, set())
    assert deck.run(150).timed() == [(50, "80 3C 00"), (50, "B0 40 00"), (200, "80 3C 00")]


def test_a_solo_keeps_the_sounds_that_other_tracks_set_up():
    deck = Deck(sequence([midi(0, "C0 05"), note(0, 5, 40)], [note(1, 5, 60)]))
    deck.set_heard(set(), {2})
    deck.play(0)
    assert deck.run(10).sent() == ["C0 05", "90 3C 64", "80 3C 00"]


def test_unmuting_restores_levels_but_fires_no_trigger():
    deck = playing(sequence([cue(10, "/level/1", 9), cue(10, "/flash"), end(100)]))
    deck.set_heard({1}, set())
    deck.run(50).set_heard(set(), set())
    assert deck.timed() == [(50, "/level/1 9")]


def test_after_a_stall_stale_notes_are_dropped_and_nothing_else():
    notes = [note(100 * n, 150, 60 + n) for n in range(10)]
    deck = playing(sequence([*notes, cue(300, "/go"), midi(400, "C0 07"), end(2000)])).run(10)
    assert deck.stall(1100).sent() == [
        *["90 3C 64", "80 3C 00", "/go", "C0 07"],
        *["90 45 64", "80 45 00"],  # the only one less than 250 ms late
    ]
    assert deck.mixer.stale_notes == 8


def test_late_notes_to_a_desk_are_cues_and_are_kept():
    desk = Routing((Destination("desk", Medium.MIDI, chase=False),))
    deck = playing(sequence([note(100, 10, 1), end(9000)]), desk)
    assert deck.stall(5000).sent() == ["90 01 64", "80 01 00"]


def test_loop_passes_lost_to_a_stall_are_not_replayed():
    deck = playing(sequence([cue(0, "/tick"), end(1000)]), loop=True).run(1)
    assert deck.stall(3_600_500).sent() == ["/tick", "/tick"]
    assert deck.run(499).timed() == [(3_601_000, "/tick")]


def test_panic_ends_every_key_of_the_file_and_lifts_every_pedal():
    deck = Deck(sequence([note(500, 10, 61, channel=2)]))
    deck.panic()
    assert {"82 3D 00", "BF 40 00", "BF 42 00", "B0 7B 00", "B9 78 00"} <= set(deck.sent())


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (lambda deck: deck.seek(13_000 * MS, deck.now), "outside the piece"),
        (lambda deck: deck.set_loop(Span(5, 6), deck.now), "must last 10 ms"),
        (lambda deck: deck.set_rate(float("nan"), deck.now), "rate must be"),
        (lambda deck: deck.set_heard({2}, set()), "no track 2"),
        (lambda deck: deck.devamp(deck.now), "no loop"),
    ],
)
def test_a_refused_command_changes_nothing(command, reason):
    deck = playing(BARS).run(100)
    with pytest.raises((PositionError, CommandError), match=reason):
        command(deck)
    assert deck.run(12_000).timed() == playing(BARS).run(12_100).timed()


def test_panic_ends_a_key_as_often_as_the_file_ever_holds_it():
    deck = Deck(sequence([midi(0, "80 3C 00"), note(1, 9, 60), note(5, 9, 60), note(50, 9, 60)]))
    deck.panic()
    assert deck.sent().count("80 3C 00") == 2


@pytest.mark.parametrize("reset", ["F0 7E 10 09 01 F7", "B0 79 00"])
def test_a_pedal_is_lifted_even_if_a_reset_should_have_done_it(reset):
    deck = playing(sequence([midi(0, "B0 40 7F"), midi(1, reset)]))
    assert deck.run(99).sent() == ["B0 40 7F", reset, "B0 40 00"]
