"""Rows at markers that share a name."""

import pytest

from sequencer.formats.sheet import assembly
from sequencer.model.errors import LimitError
from tests.formats.sheet.build import csv_of, errors, heard, read_onto, read_rows

FORM = [
    ("bar:5", "marker chorus"),
    ("bar:1", "marker Chorus"),
    ("bar:3", "marker Verse-2b"),
    ("12", "marker Chorus"),
    ("bar:8", "marker C#2"),
]


@pytest.mark.parametrize(
    ("at", "seconds"),
    [
        ("each:Chorus", [0, 8, 12]),
        ("Each: CHORUS + 1 bar", [2, 10, 14]),
        ("each:Chorus-100ms", [0, 7.9, 11.9]),
        ("each:Chorus-5 bars", [0, 2]),
        ("each:Verse-2b", [4]),
        ("each:Chorus#2", [8]),
        ("marker:Chorus#1", [0]),
        ("marker:Chorus#3-2b", [11]),
        ("marker:Verse-2b#1", [4]),
        ("marker:C#2", [14]),
    ],
)
def test_in_the_sheet_or_in_the_song(at, seconds):
    own, laid_on = read_rows((at, "/go"), *FORM), read_onto(csv_of((at, "/go")), song())
    for sequence in (own, laid_on):
        assert [time for time, _ in heard(sequence)] == seconds
        assert not sequence.warnings


def song():
    return read_rows(("0", "note 60 for 8 bars"), *FORM)


def test_each_can_place_markers_and_notes():
    rows = ("each:Chorus+1b", "marker Hit"), ("each:Hit", "note 60 for 1b")
    assert [time for time, _ in heard(read_rows(*rows, *FORM))] == [0.5, 1, 8.5, 9, 12.5, 13]


def test_a_name_or_a_number_that_is_not_there():
    missing, too_high = errors(csv_of(("each:Chorsu", "/go"), ("marker:Chorus#4", "/go"), *FORM))
    assert "no marker 'Chorsu'; did you mean 'Chorus'?" in missing and "put ? after" in missing
    assert too_high.endswith("no marker 'Chorus#4'; of that name there are #1 to #3")


@pytest.mark.parametrize(
    ("at", "seconds"),
    [
        ("each:Verse", [0, 2, 4]),
        ("each:Verse 1", [2]),
        ("each:Solo", [6]),
        ("each:Verse?+1b", [0.5, 2.5, 4.5]),
        ("each:Why?", [8]),
        ("each:Bridge?", []),
        ("each:Bridge?-1 bar", []),
        ("each:Verse#2?", []),
    ],
)
def test_each_takes_numbered_sections_and_may_do_without(at, seconds):
    names = ["Verse", "Verse 1", "verse12", "Solo 2", "Why?", "Why", "Verse riff"]
    form = read_rows(*[(f"bar:{bar}", f"marker {name}") for bar, name in enumerate(names, 1)])
    sequence = read_onto(csv_of((at, "/go")), form)
    assert [time for time, _ in heard(sequence)] == seconds
    assert not sequence.warnings


def test_an_effect_cannot_last_until_a_section_that_is_not_there():
    (error,) = errors(csv_of(("0", "effect chase a every 1b until each:Bridge?"), *FORM))
    assert "`until` needs a marker" in error


def test_rows_cannot_multiply_without_limit(monkeypatch):
    monkeypatch.setattr(assembly, "MAX_EACH_ROWS", 5)
    with pytest.raises(LimitError, match="come to more than 5 cues"):
        read_rows(*[("each:Chorus", "/go")] * 2, *FORM)
