"""Edits of a cue sheet change only their own lines, however the sheet was saved."""

import codecs
import csv
import io
import random

import openpyxl
import pytest

from sequencer.editing.errors import Conflict, Forbidden, Mistake
from sequencer.editing.sheet import apply
from sequencer.formats.sheet.table.rows import table_of

SENDS = ["dmx wash red", '/say "a, b; c|d"', "/scene Café", "note 60 for 1 beat", "look verse"]
ENCODINGS = [
    (b"", "utf-8"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (b"", "utf-16-le"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (b"", "cp1252"),
]


class Saved:
    """A sheet as some program saves it. Each line is [its text, its cue or None]."""

    def __init__(self, chance):
        self.mark, self.encoding = chance.choice(ENCODINGS)
        self.separator, self.ending = chance.choice(",;\t|"), chance.choice(["\n", "\r\n", "\r"])
        self.quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        self.columns = chance.sample(["at", "send", "comment", "Who"], 4)
        self.lines = [[self.line({name: name for name in self.columns}), None]]
        if chance.random() < 0.3:
            self.lines.insert(0, [self.line({"comment": "Lights for Zoë"}), None])
        self.lines.append([self.line({"at": "0s", "send": SENDS[2]}), ("0s", SENDS[2])])
        for bar in range(1, chance.randint(2, 9)):
            cue = f"bar:{bar}", chance.choice(SENDS)
            comment = chance.choice(["", "déjà vu", 'two\n"lines"', " spaced "])
            self.lines.append([self.line({"at": cue[0], "send": cue[1], "comment": comment}), cue])
            aside = chance.choice(
                [None, None, self.ending, self.line({"at": "# off", "send": "x"})]
            )
            self.lines += [[aside, None]] * bool(aside)

    def line(self, cells):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, quoting=self.quoting)
        writer.writerow([cells.get(name, "") for name in self.columns])
        return text.getvalue().removesuffix("\r\n") + self.ending

    def encoded(self, lines):
        return "".join(text for text, _ in lines).encode(self.encoding)

    def cells(self, data):
        text = io.StringIO(data.decode(self.encoding), newline="")
        (record,) = csv.reader(text, delimiter=self.separator)
        return dict(zip(self.columns, record, strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_an_edit_changes_only_its_own_lines(seed):
    chance = random.Random(seed)
    sheet = Saved(chance)
    lines, data = sheet.lines, sheet.mark + sheet.encoded(sheet.lines)
    for step in range(8):
        index = chance.choice([index for index, (_, cue) in enumerate(lines) if cue])
        text, was = lines[index]
        cue = chance.choice([was[0], f"bar:{20 + step}.2"]), chance.choice(SENDS)
        kinds = ["add_row"] + ["change_row", "remove_row"] * (was != ("0s", SENDS[2]))
        kind, new = chance.choice(kinds), dict(zip(("at", "send"), cue, strict=True))
        where = {"after": index + 1} if kind == "add_row" else {"row": index + 1, "was": was}
        operation = {"op": kind} | where | ({} if kind == "remove_row" else new)
        data = apply(data, [operation], "a.csv")

        before, after = lines[: index + (kind == "add_row")], lines[index + 1 :]
        head, tail = sheet.mark + sheet.encoded(before), sheet.encoded(after)
        assert data.startswith(head)
        assert data.endswith(tail)
        own = data[len(head) : len(data) - len(tail)]
        if kind == "remove_row":
            assert own == b""
            lines = before + after
            continue
        kept = sheet.cells(text.encode(sheet.encoding)) if kind == "change_row" else {}
        assert own.decode(sheet.encoding).endswith(sheet.ending)
        assert sheet.cells(own) == dict.fromkeys(sheet.columns, "") | kept | new
        lines = [*before, [own.decode(sheet.encoding), cue], *after]
    assert [(row.at, row.send) for row in table_of(data).rows] == [cue for _, cue in lines if cue]


def edited(text, op, **fields):
    return apply(text.encode(), [{"op": f"{op}_row", **fields}], "a.csv").decode()


def test_the_first_cue_makes_a_sheet_that_excel_reads_as_unicode():
    made = edited("", "add", at="bar:1", send="/scene Café")
    assert made == "\ufeffat,send,comment\r\nbar:1,/scene Café,\r\n"


def test_a_changed_row_keeps_its_spaces_quotes_and_other_cells():
    text = 'at, send, comment\nbar:1, "look a",  left, and right  \n'
    changed = edited(text, "change", row=2, was=["bar:1", "look a"], send="look b")
    assert changed == text.replace("look a", "look b")


def test_a_file_with_no_last_line_end_gets_none():
    assert edited("at,send\n1,/a", "add", at="2s", send="/b") == "at,send\n1,/a\n2s,/b"


def test_a_spreadsheet_takes_nothing_for_a_formula_or_a_time():
    added = edited("at,send,track\n", "add", at="1:30", send="=1+1", track="@desk")
    assert added == "at,send,track\n1:30s,'=1+1,'@desk\n"


def test_a_row_is_found_again_after_others_have_come():
    text = "at,send\n1,/new\n2,/a\n"
    assert edited(text, "remove", row=2, was=["2", "/a"]) == "at,send\n1,/new\n"
    with pytest.raises(Conflict, match="changed meanwhile"):
        edited(text, "remove", row=3, was=["2", "/b"])


def test_a_row_goes_with_those_that_continue_it():
    text = "at,send\n1,sysex F0 01\n# half\n,... 02 F7\n2,/a\n"
    long_row = {"row": 2, "was": ["1", "sysex F0 01 02 F7"]}
    assert edited(text, "remove", **long_row) == "at,send\n# half\n2,/a\n"
    assert edited(text, "change", **long_row, send="/b") == "at,send\n1,/b\n# half\n2,/a\n"
    assert edited(text, "add", at="1s", send="/b", after=2) == text.replace("2,/a", "1s,/b\n2,/a")


def test_a_message_that_is_spread_over_columns_is_gathered_only_if_it_changes():
    text = "Time,Cue,Address,Value\n1.5,7,/light/1,0.5\n"
    row = {"row": 2, "was": ["1.5", "/light/1 0.5"]}
    assert edited(text, "change", **row, at="2s").endswith("\n2s,7,/light/1,0.5\n")
    assert edited(text, "change", **row, send="/light/2 1").endswith("\n1.5,7,/light/2 1,\n")


def test_removing_one_message_of_a_row_leaves_the_other():
    text = "Time,OSC,MIDI\n1,/go 1,program 5\n"
    assert edited(text, "remove", row=2, was=["1", "program 5"]) == "Time,OSC,MIDI\n1,/go 1,\n"


def test_text_is_written_in_the_code_page_that_the_sheet_names():
    data = "at,send\n,set encoding cp1251\n1,/say Да\n".encode("cp1251")
    added = apply(data, [{"op": "add_row", "at": "2s", "send": "/say Нет"}], "a.csv")
    assert added == data + "2s,/say Нет\n".encode("cp1251")
    with pytest.raises(Mistake, match="has no 'é'; save the sheet as CSV UTF-8"):
        apply(data, [{"op": "add_row", "at": "2s", "send": "/say é"}], "a.csv")


@pytest.mark.parametrize(
    ("text", "at", "send", "cause"),
    [
        ("at,send\n", "1s", " ", "say what to send"),
        ("at,send\n", "1s", "/a\n2,/b", "on one line"),
        ("at,send\n", "#1", "/a", "not be read back as meant"),
        ("Time,Note,Velocity\n", "1s", "/a", "no column for '/a'"),
        ("just,words\n", "1s", "/a", "no header"),
    ],
)
def test_what_cannot_be_written_is_refused_with_its_cause(text, at, send, cause):
    with pytest.raises(Mistake, match=cause):
        edited(text, "add", at=at, send=send)


def test_a_workbook_is_read_only():
    file = io.BytesIO()
    openpyxl.Workbook().save(file)
    with pytest.raises(Forbidden, match=r"a\.xlsx is a workbook, which is read-only"):
        apply(file.getvalue(), [{"op": "add_row", "at": "1s", "send": "/a"}], "a.xlsx")
