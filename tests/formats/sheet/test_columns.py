"""Other headers are read as they are meant, and no cell is passed over in silence."""

import csv
import io

import openpyxl
import pytest

from sequencer.formats import sheet
from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.report import MAX_ROWS
from sequencer.formats.sheet.table import text as table
from sequencer.formats.sheet.table import workbook
from sequencer.model.errors import FormatError
from sequencer.model.timecode import parse_frame_rate
from tests.formats.sheet.build import errors, heard, read, saved_ways

LIGHT = [(1.5, ("/light/1", 0.5))]
NOTE = [(1, "91 3C 5A"), (1.25, "81 3C 40")]
SHEETS = {
    "Time,OSC\n1.5,/light/1 0.5": LIGHT,
    "Timecode,Cue,Address,Value\n,,set fps 24,\n00:00:01:12,7,/light/1,0.5": LIGHT,
    "Q,Time (s),OSC_Address,Level (0-1),Notes\n1,1.5,/light/1,0.5,slow": LIGHT,
    "Time,OSC,Note\n1.5,/light/1 0.5,wait for the door": LIGHT,
    "at,address,arg 1,arg 2\n1,/scene,3,Café": [(1, ("/scene", 3, "Café"))],
    "Time,Note,Velocity,Channel,Duration (s)\n1,C4,90,2,0.25": NOTE,
    "Time,Send,Channel,Velocity\n1,note 60 for 250ms,2.0,90": NOTE,
    "Time,Type,Channel,Note,Velocity\n1,Note On,2,60,90\n1.25,Note Off,2,60,": NOTE,
    "Time,OSC,Value\n1,/a,Act 1\n2,/b,1 2": [(1, ("/a", "Act 1")), (2, ("/b", 1, 2))],
    "Time,OSC,Args\n1,/a,Act 1": [(1, ("/a", "Act", 1))],
    "Time,CC,Value,Ch\n1,7,100,3": [(1, "B2 07 64")],
    "Time,MIDI,Value\n1,Program Change,5\n2,cc 7 ch 2,9": [(1, "C0 05"), (2, "B1 07 09")],
    "Time,OSC,MIDI\n1,/go,program 5\n2,,program 6": [(1, ("/go",)), (1, "C0 05"), (2, "C0 06")],
}


@pytest.mark.parametrize("text", SHEETS)
def test_other_headers_however_they_are_saved(text):
    for data in saved_ways(text):
        sequence = read(data)
        assert (heard(sequence), sequence.warnings) == (SHEETS[text], ()), data


@pytest.mark.parametrize("text", SHEETS)
def test_other_headers_in_a_workbook(text):
    def typed(cell):
        return float(cell) if cell.replace(".", "").isdecimal() else cell or None

    records = ([*map(typed, record)] for record in csv.reader(text.splitlines()))
    assert heard(read(xlsx(records))) == SHEETS[text]


def xlsx(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for records in sheets:
        cues = book.create_sheet()
        for record in records:
            cues.append(record)
    book.save(file)
    return file.getvalue()


def test_a_value_may_have_a_decimal_comma():
    assert heard(read("Time;Address;Value\n1,5;/light/1;0,5")) == LIGHT


def test_options_stand_in_for_the_settings_that_a_sheet_lacks():
    options = ReadOptions(fps=parse_frame_rate("24"), origin="01:00:00:00")
    data = b"Timecode,OSC\n01:00:01:12,/light/1 0.5\n"
    assert heard(sheet.read(data, options)) == LIGHT
    assert heard(sheet.read(data + b",set fps 30\n", options))[0][0] == 1.4
    assert "--file-fps" in errors(data)[0]


@pytest.mark.parametrize(
    ("text", "sent", "warning"),
    [
        (
            "at,send,value\n1,/a,0.5\n2,/a,1",
            ("/a",),
            "C (value): '0.5' and 1 more below it are not",
        ),
        ("at,send,channel\n1,note-on 60,2", "90 3C 64", "C (channel): '2' is not sent"),
        ("at,send,Velocity\n1,note-on 60,9", "90 3C 64", "C (velocity): '9' is not sent"),
        ("at,send,track\n1,/a,0.5", ("/a",), "C (track): '0.5' is taken for a track; to send it"),
        ("at,send,track\n1,/a,255", ("/a",), "write '/a 255' in one cell"),
        ("at,send,comment\n1,/a,0.5", ("/a",), "C (comment): '0.5' is not sent"),
        ("at,send,Wert\n1,/a,0.5", ("/a",), "C (wert): '0.5' is not sent"),
        ("at,send,video\n1,/a 1,/clip/2", ("/a", 1), "C (video): '/clip/2' is not sent"),
        ("at,,send\n1,cc 7 1,/a 1", ("/a", 1), "column B: 'cc 7 1' is not sent"),
        ("time,osc,channel\n1,/a,2", ("/a",), "the message in this row has no channel"),
        ("time,osc,fade\n1,/a 1,3", ("/a", 1), "C (fade): '3' is not sent"),
        ("time,osc,red\n1,/a 1,255", ("/a", 1), "C (red): '255' is not sent"),
        ("timecode,time,osc\n1,3,/a", ("/a",), "B (time): '3' is not sent"),
        ("time,osc,value\n1,/a,50%", ("/a", "50%"), "write 0.5 or 50"),
        ("time,osc,value\n1,/a,up # slow", ("/a", "up", "#", "slow"), "comment column"),
    ],
)
def test_a_cell_that_is_not_sent_as_meant_is_named(text, sent, warning):
    sequence = read(text)
    assert heard(sequence)[0] == (1, sent)
    (line,) = sequence.warnings
    assert line.startswith("row 2, ") and warning in line


def test_notes_and_numbers_for_people_are_not_warned_of():
    text = "cue,at,send,track,page,note,who,value\n1,1,/go,2,14,on the bell,Ann,\n"
    assert not read(text).warnings


def test_a_column_that_is_not_read_is_named_beside_the_error_that_it_causes():
    error, reason = errors("at,send,value\n1,cc 7,100")
    assert "VALUE is missing" in error and "rename `at` to `time`" in reason


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Zeit,Befehl\n1,los\n", "one for what (send, OSC"),
        ("Time (ms);OSC\n1500;/go\n", "a column for when (at, time"),
        ("Time,OSC,MIDI\n1,/go,cc 7\n", "row 2, column C (midi): VALUE is missing"),
        ("Time,OSC,Value,Notes\n1,/a,0,5\n", "'0,5' looks like a decimal comma"),
        ("Time,OSC,Value\n1,/a,#REF!\n", "column C (value): #REF!"),
        ("Time,OSC,MIDI\n,,program 1\n", "needs its own time"),
    ],
)
def test_errors_under_other_headers(text, cause):
    assert cause in errors(text)[0]


def test_at_and_send_win_over_a_title_or_a_worksheet_that_could_be_a_header():
    assert heard(read("Time,Message\nat,send\n1.5,/light/1 0.5")) == LIGHT
    sequence = read(xlsx([["Time", "OSC"], [1, "/a"]], [["at", "send"], [1.5, "/light/1 0.5"]]))
    assert heard(sequence) == LIGHT
    assert "only 'Sheet2' is read" in sequence.warnings[0]


@pytest.mark.parametrize("row", ["1,/a\n", '1,"/a"\r'])
def test_too_many_rows_are_refused_before_they_are_read(row, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 200)
    table.check_size(row * 200, ",")
    table.check_size('1,/a,"two\nlines"\n' * 200, ",")
    with pytest.raises(FormatError, match="more than 200 rows"):
        table.check_size(row * 201, ",")


def test_too_many_rows_of_a_workbook_are_refused_before_they_are_read(monkeypatch):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cues in (book.active, book.create_sheet()):
        cues.cell(MAX_ROWS // 2 + 1, 1, "far")
    book.save(file)
    monkeypatch.delattr(workbook, "_worksheets")
    assert errors(file.getvalue()) == ["the workbook has more than 1,048,576 rows"]
