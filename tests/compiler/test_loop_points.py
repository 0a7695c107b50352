import pytest

from sequencer.model.position import AtTime
from sequencer.timeline.clip import Span
from tests.playback.deck import clip_of, playing
from tests.shows import MS, cue, end, marker, midi, sequence


@pytest.mark.parametrize(
    ("marks", "start", "stop"),
    [
        ([midi(200, "B3 6F 00"), midi(300, "B0 6F 00")], 200, 1000),
        ([marker(200, "loopStart"), marker(700, "loopEnd")], 200, 700),
        ([marker(100, "LOOPEND"), marker(200, " loop_start"), midi(50, "B0 6F 00")], 200, 1000),
        ([marker(700, "Loop End")], 0, 700),
        ([midi(200, "B0 6F 00"), marker(700, "loopEnd")], 200, 700),
    ],
)
def test_a_files_loop_points_are_used_only_if_asked_for(marks, start, stop):
    song = sequence([midi(0, "90 6F 00"), end(1000)], marks)
    assert clip_of(song, loop_points=True).loop == Span(start * MS, stop * MS)
    assert clip_of(song).loop is None


def test_the_introduction_is_played_once():
    song = sequence([cue(0, "/intro"), marker(200, "loopStart"), cue(200, "/theme"), end(500)])
    assert playing(song, loop_points=True).run(600).sent() == ["/intro", "/theme", "/theme"]


def test_an_earlier_end_shortens_the_loop():
    song = sequence([midi(200, "B0 6F 00"), end(1000)])
    assert clip_of(song, loop_points=True, end=AtTime(600 * MS)).loop == Span(200 * MS, 600 * MS)


def test_a_file_without_any_plays_once_with_a_warning_or_loops_whole():
    song = sequence([end(1000)])
    clip = clip_of(song, loop_points=True)
    assert clip.loop is None
    assert "no loop points" in clip.timeline.warnings[0]
    assert clip_of(song, loop_points=True, loop=True).loop == Span(0, 1000 * MS)
