import io
import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer.formats import sheet
from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet import vocabulary
from sequencer.formats.sheet.table import text as table
from sequencer.formats.sheet.table import workbook
from sequencer.model.errors import FormatError
from tests.formats.sheet.build import csv_of, errors, heard, read

CLEAN = "at,send\n1.5,/light/1 0.5\nbar:3,/scene Café\n"
CUES = [(1.5, ("/light/1", 0.5)), (4, ("/scene", "Café"))]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_encodings(encoding):
    sequence = read(CLEAN.encode(encoding))
    assert (heard(sequence), sequence.warnings) == (CUES, ())


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace(",", " , "),
        "sep=;\nAT;Send\n1,500;/light/1 0.5\nbar:3;/scene Café",
        "My show, act 1\n,,\nQ,Send,At,\n1,/light/1 0.5,1.5,\n,,,\n2,'/scene Café,bar:3\n",
        'at,send,comment\n"1,5",/light/1 0.5,"two\nlines"\n#2,/off\nbar:3,/scene Café,slow, warm',
        "at,send\n1.5,/light/1\n,... 0.5\nat,send\nbar:3\u00a0,/scene\u00a0Café\n\x1a",
    ],
)
def test_sheets_as_people_save_them(text):
    assert heard(read(text)) == CUES


@pytest.mark.parametrize("code_page", ["cp1252", "mac-roman"])
def test_a_code_page_that_the_text_betrays_is_read_with_a_warning(code_page):
    sequence = read(CLEAN.encode(code_page))
    assert heard(sequence) == CUES
    assert f"read as {code_page}" in sequence.warnings[0]


@pytest.mark.parametrize(
    ("word", "code_page"), [("Scène", "cp1252"), ("Свет", "cp1251"), ("ソロ", "cp932")]
)
def test_any_other_code_page_must_be_named(word, code_page):
    text = f"at,send\n1,/scene {word}\n"
    (line,) = errors(text.encode(code_page))
    assert line.startswith("row 2, column B") and "CSV UTF-8" in line
    named = f"{text},set encoding {code_page}\n".encode(code_page)
    assert heard(read(named)) == [(1, ("/scene", word))]


def test_comments_need_no_code_page():
    assert not read("at,send,comment\n1,/go,Свет\n".encode("cp1251")).warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("at,send\n1,5,/go\n", "'1,5' looks like a decimal comma"),
        ("at,send,comment\n1,/level 0,5\n", "'/level 0,5' looks like a decimal comma"),
        ("at,send\n1,/say a,b\n", "row 2, column C: 'b' is in a column with no header"),
        ('at,send\n"1,500",/go\n', "write 1.500s or 1500s"),
        ("at;send\n0,5;/a\n1.500;/go\n", "1.500 is ambiguous"),
        ("at,send\n1:30:00 AM,/go\n", "time of day"),
        ("at,send\n#REF!,/go\n", "sign for an error"),
        ("at,send\n1.5;/go\n", "separator"),
        ("1,/go\nat,send\n", "above the header"),
        ("at,send,send\n1,/a,/b\n", "two columns named send"),
        ('at,send,comment\n1,/a,"open\n2,/b,\n', "row 2: a cell that opens with a quote"),
        ("soon,send\n1,/go\n", "no header"),
        ("1.5,/go\n", "no header"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(text, cause):
    assert cause in errors(text)[0]


def test_rows_and_errors_are_bounded(monkeypatch):
    assert len(errors(csv_of(*[("x", "/a")] * 5000))) == 101
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    assert "more than 2 rows" in errors(CLEAN)[0]


@pytest.mark.parametrize("data", [b"", b"\0" * 99, b"Dear all,\nsee you at eight\n", b"PK\3\4"])
def test_other_files_are_not_taken_for_sheets(data):
    assert not sheet.recognise(data)


WORDS = [*vocabulary.VERBS, "/a", "for", "from", "to", "over", "go", "time", "hex", "0", "1", "1t"]
WORDS += ["9" * 20, "9" * 20 + "b", "1s", '"', "3/4", "meta", "58", "FF", "ppq", "fps", "\u0663"]
PLACES = ["", "0", "1", "bar:2", "bar:1+1s", "tick:" + "9" * 19, "marker:1", "0:00:00:00"]


@given(st.lists(st.tuples(st.sampled_from(PLACES), st.lists(st.sampled_from(WORDS), max_size=5))))
def test_nonsense_is_read_or_refused_by_row(rows):
    try:
        sheet.read(csv_of(*((at, " ".join(words)) for at, words in rows)), ReadOptions())
    except FormatError as error:
        assert error.cause.startswith("row ")


def xlsx(*cells, sheets=1):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for _ in range(sheets):
        cues = book.create_sheet()
        cues.append(["At", "Send"])
        for row, (value, number_format) in enumerate(cells, 2):
            cues.append([value, "/go"])
            cues.cell(row, 1).number_format = number_format
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_excel_numbers_and_times():
    data = xlsx(
        (0.1 + 0.2, "General"),
        (1.125, "0.0"),
        (time(0, 1, 23, 456_000), "mm:ss.0"),
        (time(0, 2), "h:mm:ss"),
        (timedelta(seconds=3723), "[h]:mm:ss"),
    )
    assert [seconds for seconds, _ in heard(read(data))] == [0.3, 1.125, 83.456, 120, 3723]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ((time(1, 30), "h:mm"), "took 1:30 for hours and minutes"),
        ((timedelta(hours=25, minutes=30), "[h]:mm:ss"), "took 25:30"),
        ((date(2024, 5, 1), "d-mmm"), "made a date"),
        (("=1+1", "General"), "formula has no result"),
    ],
)
def test_what_excel_may_have_misunderstood_is_refused(cell, cause):
    (line,) = errors(xlsx(cell))
    assert line.startswith("row 2, column A (at)") and cause in line


def test_unusable_workbooks():
    assert "several worksheets" in errors(xlsx(sheets=2))[0]
    assert "no header" in errors(xlsx(sheets=0))[0]
    assert "damaged" in errors(xlsx()[:-30])[0]


def test_a_zip_bomb_is_not_unpacked():
    file = io.BytesIO(xlsx())
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/big.xml", bytes(workbook.MAX_UNPACKED_BYTES))
    assert "unpacks to more than 64 MiB" in errors(file.getvalue())[0]


def test_a_cell_far_to_the_right_is_not_padded_out_to():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["at", None, "send"])
    book.active["XFD1"] = book.active["XFD2"] = "far"
    book.save(file)
    assert workbook.worksheets_of(file.getvalue()) == {"Sheet": [["at", "", "send"], []]}


def test_an_endless_line_is_refused_before_it_is_cut_into_cells():
    assert errors("at,send\n1,/go" + "," * 2**20) == ["line 2 is longer than 1,048,576 characters"]


def test_a_long_sheet_that_is_read_again_tells_each_mistake_once():
    data = csv_of(("1", "nonsense"), *[(f"{n}s", "/light 1") for n in range(1000)])
    assert len(first := errors(data)) == 1
    assert errors(data) == first
