"""A long sheet is refused for its fades or tracks before it is read, and only if it has to be."""

import pytest

from sequencer.formats.sheet import counting, cues, fade_limits
from sequencer.formats.sheet.table import search
from sequencer.model.errors import FormatError
from tests.formats.sheet.build import csv_of, errors, read, read_onto, read_rows, saved_ways

LONG_FADE = "fade /a from 0 to 1 over 3s"  # 120 steps
BAR_FADE = "fade /a from 0 to 1 over 1 bar"  # 80 steps, at the usual tempo


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(search, "LEAST_LINES", 0)
    monkeypatch.setattr(fade_limits, "MAX_FADE_STEPS", 100)
    monkeypatch.setattr(fade_limits, "MAX_SHEET_FADE_STEPS", 200)
    monkeypatch.setattr(cues, "MAX_TRACKS", 3)


@pytest.fixture
def unread(monkeypatch):
    monkeypatch.delattr(counting, "table_of")


def test_a_long_fade_is_found_in_its_row_however_the_sheet_is_saved(unread):
    for data in saved_ways(f"at,send\n1,/go\n\n2,{LONG_FADE.upper()}\n"):
        row = 6 if data.startswith(b"Act") else 4
        assert errors(data)[0].startswith(f"row {row}, column B (send): the fade has more than 100")


def test_a_cell_of_several_lines_is_one_row(unread):
    sheet = f'at,send,comment\n1,/go,"a ""b""\n2,{LONG_FADE}\n"\n3,{LONG_FADE}\n'
    assert errors(sheet)[0].startswith("row 3, ")


@pytest.mark.parametrize(
    "sheet",
    [
        "time,osc,length\n1,fade /a from 0 to 1,3s\n",
        csv_of(("0", "tempo 60"), ("1", BAR_FADE)),
        csv_of(("0", "meter 6/4"), ("bar:2", "marker A"), ("marker:A", BAR_FADE)),
        csv_of(("tick:0", "raw meta 51 0F 42 40"), ("1", BAR_FADE)),
        csv_of(*[("1", BAR_FADE)] * 3),
    ],
)
def test_too_many_steps(sheet, unread):
    assert "steps" in errors(sheet)[0]


def test_steps_are_counted_at_the_songs_tempo(monkeypatch):
    song = read_rows(("0", "tempo 60"))
    monkeypatch.delattr(counting, "table_of")
    with pytest.raises(FormatError, match="100 steps"):
        read_onto(csv_of(("1", BAR_FADE)), song)


@pytest.mark.parametrize(
    ("tracks", "cause"),
    [
        ("a b A c d", "row 6, column C (track): there are more than 3 tracks"),
        ("3 a", "row 3, column C (track): there are more than 3 tracks"),
        ("1 4", "row 3, column C (track): the track must be a whole number from 1 to 3, not '4'"),
    ],
)
def test_too_many_tracks(tracks, cause, unread):
    assert errors(csv_of(*(("1", "/go", track) for track in tracks.split()))) == [cause]


@pytest.mark.parametrize(
    "sheet",
    [
        csv_of(("#1", LONG_FADE), ("1", "/go")),
        csv_of(("1", LONG_FADE), ("", ""), ("", "... every 1s")),
        f'at,send,comment\n1,/go,"\n2,{LONG_FADE}\n"\n3,/go,{LONG_FADE}\n',
        csv_of(("1", "fade /a from 0 to 1 over 2 bars"), ("0", "TEMPO 240")),
        csv_of(("1", "fade /a from 0 to 1 over 2s"), ("1", "fade /a from 0 to 1 every 1s over 2s"))
        + b"1,fade /a from 0 to 1 over 2s",
        csv_of(("0", "/go", "a"), ("0", "tempo 120", "b"), ("0", "tempo 60", "a"), ("1", BAR_FADE)),
        csv_of(("1", "/go", "3"), ("1", "/go", "Keys"), ("0", "name keys", "2")),
        csv_of(("1", "/go", "3"), ("#", "/go", "a"), ("1", "", "b"), ("", "set fps 25", "c")),
    ],
)
def test_what_only_looks_too_large_is_read(sheet):
    assert read(sheet).event_count


def test_other_faults_are_all_told_together():
    assert len(errors(csv_of(("x", "/go"), ("1", "fade /a over 1s"), ("y", "/go")))) == 3
