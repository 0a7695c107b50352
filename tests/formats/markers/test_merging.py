"""An export among other files: on the command line, and as one of a cue's."""

from dataclasses import replace
from itertools import permutations

import pytest

from sequencer import files
from sequencer.compiler.load_clip import load_clip
from sequencer.model.errors import FormatError
from sequencer.settings.set_list import read_set_list
from sequencer.timeline.routing import Routing
from tests.formats.markers.samples import CUEPOINTS, REAPER
from tests.formats.sheet.build import csv_of, heard, read_rows
from tests.playback.deck import LIGHTS
from tests.support import tsq


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "markers.csv").write_text(REAPER)
    (tmp_path / "points.csv").write_text(CUEPOINTS)
    (tmp_path / "bars.csv").write_text("#,Name,Start\nM1,Storm,4.1.50\n")
    (tmp_path / "lights.csv").write_bytes(csv_of(("marker:Storm+1b", "/flash")))
    (tmp_path / "slow.csv").write_bytes(csv_of(("0", "tempo 60"), ("marker:Storm+1b", "/flash")))
    files.save(read_rows(("0", "tempo 60"), ("bar:5", "program 1")), "song.mid")


@pytest.mark.parametrize(
    "names",
    [
        "song.mid markers.csv lights.csv",
        "song.mid lights.csv markers.csv",
        "markers.csv song.mid lights.csv",
        "song.mid bars.csv lights.csv",
    ],
)
def test_the_song_gives_the_tempo_and_the_export_the_markers(names):
    merged = files.load_all(names.split())
    assert (heard(merged), merged.warnings) == ([(16, "C0 01"), (13.5, ("/flash",))], ())


def test_without_a_song_the_sheet_keeps_its_tempo():
    merged = files.load_all(["markers.csv", "slow.csv"])
    assert (heard(merged), merged.warnings) == ([(13.5, ("/flash",))], ())


def test_an_export_that_is_refused_is_the_only_error():
    with pytest.raises(FormatError, match="frame rate") as caught:
        files.load_all(["song.mid", "points.csv", "lights.csv"])
    assert "lights.csv" not in str(caught.value)


def test_convert_puts_the_cue_where_the_daw_has_the_marker():
    assert (
        tsq("convert", "--file-fps", "24", "points.csv", "lights.csv", "show.tsq1").returncode == 0
    )
    show = files.load("show.tsq1")
    assert heard(show) == [(13, ("/flash",))]
    assert show.ruler.landmark("Storm").time_ns == 12_500_000_000


def test_a_cue_says_what_its_export_does_not(tmp_path):
    keys = 'fps = 24\norigin = "00:00:01:00"\nsong = "Song A"\nruler = 48000\n'
    cue = f'[[cues]]\nnumber = 1\nfile = ["points.csv", "lights.csv"]\n{keys}'
    (tmp_path / "set.toml").write_text(cue)
    (cue,) = read_set_list(tmp_path / "set.toml", tmp_path)
    ruler = load_clip(cue.spec, Routing((LIGHTS,), ())).timeline.ruler
    assert (ruler.landmark("Storm").time_ns, ruler.duration_ns) == (11_500_000_000, 12 * 10**9)


@pytest.mark.parametrize(
    "names",
    [
        "markers.csv lights.csv",
        "markers.csv slow.csv",
        "song.mid markers.csv lights.csv",
        "song.mid bars.csv lights.csv",
        "tempo.csv bars.csv lights.csv",
        "marked.mid lights.csv",
        "marked.csv lights.csv",
    ],
)
def test_any_order_gives_the_same_times_and_the_tracks_as_named(names, tmp_path):
    song = [("0", "tempo 60"), ("bar:5", "program 1")]
    (tmp_path / "tempo.csv").write_bytes(csv_of(*song))
    (tmp_path / "marked.csv").write_bytes(csv_of(*song, ("12.5", "marker Storm")))
    files.save(files.load("marked.csv"), "marked.mid")
    usual = files.load_all(names.split())
    with_tracks = [name for name in names.split() if name not in ("markers.csv", "bars.csv")]
    tracks = dict(zip(with_tracks, usual.tracks, strict=True))
    for order in permutations(names.split()):
        expected = replace(usual, tracks=tuple(tracks[name] for name in order if name in tracks))
        merged = files.load_all(order)
        assert (merged, merged.warnings) == (expected, ()), order


def test_a_first_sheet_that_needs_no_other_file_keeps_its_timing(tmp_path):
    (tmp_path / "fast.csv").write_bytes(csv_of(("0", "tempo 240"), ("bar:2", "/flash")))
    merged = files.load_all(["fast.csv", "song.mid"])
    assert heard(merged) == [(1, ("/flash",)), (4, "C0 01")]
    assert merged.warnings == ("song.mid: its tempo is left out; the first input's timing rules",)


def test_a_first_sheet_that_follows_the_song_is_told_whose_timing_rules(tmp_path):
    (tmp_path / "fast.csv").write_bytes(csv_of(("0", "tempo 240"), ("marker:Storm", "/flash")))
    merged = files.load_all(["fast.csv", "markers.csv", "song.mid"])
    assert merged.warnings == ("fast.csv: its tempo is left out; the song's timing rules",)


@pytest.mark.parametrize("others", ["markers.csv", "markers.csv song.mid"])
def test_a_misspelt_marker_in_a_first_sheet_is_looked_for_in_the_others(others, tmp_path):
    (tmp_path / "slip.csv").write_bytes(csv_of(("marker:Strom", "/flash")))
    with pytest.raises(FormatError, match=r"^slip.csv: row 2, .* did you mean 'Storm'\?$"):
        files.load_all(["slip.csv", *others.split()])


def test_an_export_in_bars_with_no_song_asks_for_one():
    with pytest.raises(FormatError, match=r"^bars.csv: 4.1.50 counts bars"):
        files.load_all(["lights.csv", "bars.csv"])


def test_a_sheet_before_its_export_in_each_command_and_in_a_cue(tmp_path):
    assert tsq("convert", "lights.csv", "markers.csv", "song.mid", "show.tsq1").returncode == 0
    assert heard(files.load("show.tsq1")) == [(13.5, ("/flash",)), (16, "C0 01")]
    assert "ok (1 event" in tsq("check", "--merge", "lights.csv", "markers.csv").stdout
    (tmp_path / "set.toml").write_text('[[cues]]\nnumber = 1\nfile = ["lights.csv", "markers.csv"]')
    (cue,) = read_set_list(tmp_path / "set.toml", tmp_path)
    assert load_clip(cue.spec, Routing((LIGHTS,), ())).timeline.ruler.duration_ns == 13 * 10**9
