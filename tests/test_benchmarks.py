"""The measures of the benchmarks and the soak can fail."""

import pytest

from benchmarks.bench import Row
from benchmarks.cable import to_all_sound_off, to_first_note
from benchmarks.material import dense_song
from benchmarks.soak import longest_silence, unexplained_jumps
from tests.rig.frames import note_errors

SECOND = 10**9
OFF, ON, SILENCE = b"\x89\x24\x00", b"\x90\x3c\x40", b"\xb0\x78\x00"


def test_a_show_that_dies_half_way_fails_the_soak():
    stamps = list(range(0, 30 * SECOND, SECOND // 100))
    assert unexplained_jumps([n % 400 for n in range(len(stamps))], []) == 0
    assert longest_silence(stamps, 0, 30 * SECOND) == pytest.approx(0.01)
    assert longest_silence(stamps, 0, 60 * SECOND) == pytest.approx(30.01)


def test_what_goes_ahead_on_a_cable_counts():
    assert to_first_note([(0, OFF)] * 1921 + [(0, ON)]) == pytest.approx(1845, abs=1)
    assert to_first_note([(0, OFF), (4800, ON)]) == pytest.approx(100.96)
    assert to_all_sound_off([(0, SILENCE)] + [(0, OFF)] * 1921) == pytest.approx(0.96)


def test_notes_at_the_start_of_a_period_and_a_lost_one_show():
    song = dense_song(2)
    exact = [(round(time * 48e-6), message) for time, message in song]
    lost, errors = note_errors(exact, song)
    assert (lost, max(errors) <= 1) == (0, True)
    lost, errors = note_errors([(frame // 256 * 256, each) for frame, each in exact[100:]], song)
    assert lost > 0 and max(errors) > 200


def test_a_row_misses_either_kind_of_goal():
    assert not Row("", 3, "frames", "", 1000, most=2).holds
    assert not Row("", 3, "µs", "", 40, reach=1 / 20).holds
    assert Row("", 2, "µs", "", 40, reach=1 / 20).holds
