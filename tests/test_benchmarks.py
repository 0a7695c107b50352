"""The measures of the benchmarks and the soak can fail."""

import numpy as np
import pytest

from benchmarks.bench import Row
from benchmarks.cable import to_all_sound_off, to_first_note
from benchmarks.material import dense_song
from benchmarks.soak import show
from benchmarks.soak.desk import longest_silence, triggers_out_of_turn, unexplained_jumps
from benchmarks.soak.node import Node
from benchmarks.soak.resources import Use, growth
from benchmarks.soak.sound import Sound
from tests.dmx.wire import sacn_packet
from tests.rig.frames import note_errors
from tests.rig.tape import NOTES, RATE

SECOND = 10**9
OFF, ON, SILENCE = b"\x89\x24\x00", b"\x90\x3c\x40", b"\xb0\x78\x00"


def test_a_show_that_dies_half_way_fails_the_soak():
    stamps = list(range(0, 30 * SECOND, SECOND // 100))
    assert unexplained_jumps([n % 400 for n in range(len(stamps))], []) == 0
    assert longest_silence(stamps, 0, 30 * SECOND) == pytest.approx(0.01)
    assert longest_silence(stamps, 0, 60 * SECOND) == pytest.approx(30.01)


def failures(verdicts):
    return [finding for finding, good in verdicts.items() if not good]


def test_an_effect_may_be_cut_off_but_not_doubled():
    assert triggers_out_of_turn([0, 1, 2, 1000, 2000, 2001]) == 0
    assert [*map(triggers_out_of_turn, ([0, 0], [0, 1, 1], [0, 2], [0, 1001]))] == [1] * 4


@pytest.mark.parametrize(
    ("spoil", "finding"),
    [
        (lambda at, data: (at, data[:117] + b"\3" + data[118:]), "1 malformed"),
        (lambda at, data: (at, data[:130] + b"\0" + data[131:]), "1 with the wrong levels"),
        (lambda at, data: (at, data[:111] + b"\x09" + data[112:]), "1 out of sequence"),
        (lambda at, data: (at + SECOND * 3 // 10, data), "1.10 s without a refresh"),
    ],
)
def test_one_bad_packet_fails_the_soak(spoil, finding):
    looks = {show.STILL: show.STILL_LEVELS, show.SHARED: show.SHARED_LEVELS}
    packets = [
        (n * SECOND * 8 // 10, sacn_packet(universe, levels.ljust(512, b"\0"), sequence=n))
        for universe, levels in (looks | {show.MOVING: show.look(1)}).items()
        for n in range(3)
    ]
    node = Node(is_sacn=True)
    for packet in [*packets[:-1], spoil(*packets[-1])]:
        node.hear(*packet)
    (failure,) = failures(node.verdicts([(0, 7)], 2 * SECOND))
    assert finding in failure


@pytest.mark.parametrize(("late_ms", "gain", "failed"), [(0, 1, 0), (2, 1, 2), (0, 0, 2)])
def test_sound_that_is_late_or_silent_fails_the_soak(late_ms, gain, failed):
    rows, sound = np.zeros((len(show.band()), 3)), Sound()
    rows[:, 0] = gain * np.roll(show.band(), late_ms * RATE // 1000)
    for key in range(1, 41):
        rows[show.ms_of_beat(key) * RATE // 1000, NOTES] = key
    sound.hear(rows)
    assert len(failures(sound.verdicts(0, sound.frame))) == failed


@pytest.mark.parametrize("last", [Use("1", 114, 20), Use("1", 110, 24), Use("2", 110, 20)])
def test_an_audio_process_that_leaks_or_is_replaced_fails_the_soak(last):
    early, middle = ({"audio process": Use("1", size, 20)} for size in (100, 110))
    assert failures(growth(early, middle, middle)) == []
    assert len(failures(growth(early, middle, {"audio process": last}))) == 1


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
