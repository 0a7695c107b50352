"""An export that was opened in a spreadsheet program, and saved as XLSX."""

from datetime import date, time

import pytest

from sequencer import files
from sequencer.formats import markers
from sequencer.formats.sheet.table import workbook
from sequencer.model.errors import FormatError
from tests.formats.markers.samples import EXPORTS, MARKERS, REAPER, as_opened, workbook_of
from tests.formats.markers.test_exports import found, read, refusal
from tests.formats.sheet.build import csv_of, heard

HEADER = ["#", "Name", "Start"]


@pytest.mark.parametrize("program", EXPORTS)
@pytest.mark.parametrize("above", [[], [["Act 1"], []]])
def test_it_opens_as_the_text_does(program, above):
    sequence = read(workbook_of([["Remarks"]], above + as_opened(EXPORTS[program])), fps="24")
    assert (found(sequence), sequence.warnings) == (MARKERS, ())
    assert sequence == read(EXPORTS[program], fps="24")
    assert ("exported by", program) in sequence.details


def test_names_and_times_that_became_numbers():
    rows = [["M1", 1.5, 1.125], ["M2", 7, time(0, 0, 12, 500_000)], ["M3", 'a\n"b"', 1200]]
    assert found(read(workbook_of([HEADER, *rows]))) == [
        (1.125, "1.5"),
        (12.5, "7"),
        (1200, 'a "b"'),
    ]


def test_minutes_and_seconds_that_became_hours_and_minutes():
    data = workbook_of([HEADER, ["M1", "Storm", time(1, 30)]], time_format="h:mm")
    assert found(read(data)) == [(90, "Storm")]


@pytest.mark.parametrize(
    ("row", "what"),
    [(["M1", "A", date(1950, 2, 5)], "time"), (["M1", date(2026, 4, 3), 1.5], "name")],
)
def test_a_cell_that_became_a_date_is_refused(row, what):
    cause = refusal(workbook_of([HEADER, [], row]))
    assert cause.startswith(f"row 3, column C: this marker's {what} is lost: the spreadsheet made")


def test_two_exports_in_one_workbook_are_not_chosen_between():
    assert "several worksheets" in refusal(workbook_of(as_opened(REAPER), as_opened(REAPER)))


def test_a_workbook_with_cues_on_any_worksheet_is_a_cue_sheet():
    assert not markers.recognise(workbook_of(as_opened(REAPER), [["at", "send"], [1, "/go"]]))


def test_a_sheet_uses_its_markers(tmp_path):
    (tmp_path / "lights.csv").write_bytes(csv_of(("marker:Storm", "/flash")))
    (tmp_path / "markers.xlsx").write_bytes(workbook_of(as_opened(REAPER)))
    merged = files.load_all([tmp_path / "lights.csv", tmp_path / "markers.xlsx"])
    assert heard(merged) == [(12.5, ("/flash",))]


def test_a_large_one_is_told_to_be_csv(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_SMALL_BYTES", 100)
    (tmp_path / "markers.xlsx").write_bytes(workbook_of(as_opened(REAPER)))
    with pytest.raises(FormatError, match="save one this large as CSV"):
        files.load(tmp_path / "markers.xlsx")
