"""A file to the rows of its cues."""

import re
from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from sequencer.formats.sheet.report import CellError, Report, shown
from sequencer.formats.sheet.table import encoding
from sequencer.formats.sheet.table.checks import SPREADSHEET_ERROR, Checks
from sequencer.formats.sheet.table.columns import Columns
from sequencer.formats.sheet.table.header import NO_HEADER, Header, Role, header_in
from sequencer.formats.sheet.table.text import (
    CONTINUATION,
    Records,
    cell_of,
    opening_of,
    openings,
    records_of,
    trimmed,
)
from sequencer.model.errors import FormatError

_ZIP = b"PK\3\4"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OPEN_DOCUMENT = b"opendocument.spreadsheet"
_LIKE_A_SHEET = re.compile(
    r'(?:^|[,;\t|])[ "]*+(?:at|send)[ "]*+(?:[,;\t|]|\r?$)|^"?(?:bar:)?[\d.:]++"?[,;\t]"?/\w',
    re.I | re.M,
)
_NO_TABLE = re.compile(r"[\0-\x08\x0e-\x19]|\A\s*+[<{\[]|^\[\[?[\w.]++\]\]?\r?$", re.M)
_ENCODING_SETTING = re.compile(r"set\s+encoding\s+(\S+)", re.I)
_LENGTHS_KEPT = range(1 << 12, 1 << 19)  # shorter texts cost little time, longer much memory


class Row(NamedTuple):
    """`number` is the one that a spreadsheet shows, and `column` is where `send` starts."""

    number: int
    column: int
    at: str
    send: str
    track: str


class Table(NamedTuple):
    rows: list[Row]
    report: Report
    separator: str  # empty for a workbook


def is_workbook(data: bytes) -> bool:
    return data.startswith(_ZIP) and b"xl/workbook" in data


def recognise(data: bytes) -> bool:
    """Any table will do, so that it is told which headings it needs."""
    if data.startswith(_ZIP):
        return is_workbook(data) or _OPEN_DOCUMENT in data[:200]
    if data.startswith(_OLD_EXCEL):
        return "Workbook".encode("utf-16-le") in data
    text = opening_of(data)
    return bool(separator_of(text) or _LIKE_A_SHEET.search(text) or _is_table(text))


def separator_of(text: str) -> str | None:
    """The one that gives the text a header."""
    headers = {}
    for separator, records in openings(text):
        header = headers[separator] = header_in(records)
        if header and header.is_plain:  # no later one can be better
            break
    return next(iter(_best(headers)), None)


def table_of(data: bytes) -> Table:
    if data.startswith(_OLD_EXCEL) or (data.startswith(_ZIP) and _OPEN_DOCUMENT in data[:200]):
        raise FormatError("tsq cannot read .xls or .ods; save the sheet as .xlsx or CSV UTF-8")
    if data.startswith(_ZIP):
        return _workbook_table(data)
    text = encoding.unicode_text(data)
    return _legacy_table(data) if text is None else _text_table(text)


def _is_table(text: str) -> bool:
    """Whether most lines have the same number of cells, and more than one."""
    if _NO_TABLE.search(text):
        return False
    for _, records in openings(text):
        widths = Counter(len(record) for record in records if record)
        for width, count in widths.most_common(1):
            if width > 1 and count > max(1, widths.total() // 2):
                return True
    return False


def _best(headers: dict[str, Header | None]) -> list[str]:
    """Those with a plain header, or else those with any."""
    found = {name: header for name, header in headers.items() if header}
    return [name for name, header in found.items() if header.is_plain] or [*found]


def _workbook_table(data: bytes) -> Table:
    from sequencer.formats.sheet.table import workbook  # openpyxl takes long to import

    sheets = workbook.worksheets_of(data)
    headers = {name: header_in(records) for name, records in sheets.items()}
    best = _best(headers)
    if len(best) > 1:
        names = ", ".join(map(shown, islice(best, 5)))
        raise FormatError(
            f"several worksheets hold cues ({names}); hide all but one, or save each as CSV"
        )
    if not best and not workbook.is_small(data):
        raise FormatError(f"{NO_HEADER}; if it is an export of markers, save one this large as CSV")
    table = _table(sheets[best[0]] if best else [], "", unreadable=workbook.UnreadableCell)
    for name, header in headers.items():
        if header and name not in best:
            cause = f"only {shown(best[0])} is read; hide {shown(name)}, or save it as CSV"
            table.report.warn(1, Role.AT, f"several worksheets hold cues, and {cause}")
    return table


def _legacy_table(data: bytes) -> Table:
    """Only the cells that are used need a code page, and the sheet may name it."""
    draft = _text_table(data.decode("ascii", "surrogateescape"))
    foreign = [
        (row.number, column, cell.encode("ascii", "surrogateescape"))
        for row in draft.rows
        for column, cell in ((Role.AT, row.at), (row.column, row.send), (Role.TRACK, row.track))
        if not cell.isascii()
    ]
    for row in draft.rows:
        if match := _ENCODING_SETTING.fullmatch(row.send):
            with draft.report.cell(row.number, row.column):
                return _text_table(encoding.decoded(data, encoding.code_page_named(match[1])))
    if not foreign:
        return draft
    number, column, first = foreign[0]
    try:
        cells = [cell for *_, cell in foreign]
        name = encoding.code_page_of(cells, "add a row that sends `set encoding NAME`")
    except CellError as error:
        draft.report.error(number, column, str(error))
        return draft._replace(rows=[])
    table = _text_table(data.decode(name, "replace"))
    reading = f"read as {name}, giving {shown(first.decode(name))}"
    table.report.warn(number, column, f"the file is not UTF-8; {reading}; CSV UTF-8 is safer")
    return table


def _text_table(text: str) -> Table:
    if len(text) not in _LENGTHS_KEPT:
        return _cut_into_table(text)
    rows, report, separator = _kept_table(text)
    return Table(rows.copy(), deepcopy(report), separator)  # the caller adds to its report


def _cut_into_table(text: str) -> Table:
    separator = separator_of(text)
    if not separator:
        raise FormatError(NO_HEADER)
    return _table(list(records_of(text, separator)), separator)


_kept_table = lru_cache(2)(_cut_into_table)  # the editor reads each version of a sheet five times


def _table(records: Records, separator: str, unreadable: type[str] | None = None) -> Table:
    header = header_in(records)
    if header is None:
        raise FormatError(NO_HEADER)
    report = Report(header.columns, header.headings)
    for index, name in enumerate(header.headings):
        if name in (Role.AT, Role.SEND, Role.TRACK) and index != header.headings.index(name):
            report.error(header.row, index, f"there are two columns named {name}")
    reader = RowReader(header, separator, report, unreadable)
    rows = [row for number, record in enumerate(records, 1) for row in reader.rows(number, record)]
    reader.conclude()
    return Table(_joined(rows), report, separator)


class RowReader:
    """Give it the records of a table, each with its number, and then `conclude`."""

    def __init__(
        self, header: Header, separator: str, report: Report, unreadable: type[str] | None = None
    ) -> None:
        self._header_row, self._report = header.row, report
        self._columns = Columns(header, separator, report)
        self._checks = Checks(header, separator, unreadable)
        self._at, self._send, self._track = map(
            header.columns.get, (Role.AT, Role.SEND, Role.TRACK)
        )
        self._headings = cell_of(header.headings, self._at), cell_of(header.headings, self._send)

    def rows(self, number: int, record: list[str]) -> Iterator[Row]:
        if not any(record):
            return
        when, what = trimmed(cell_of(record, self._at)), trimmed(cell_of(record, self._send))
        if _is_switched_off(when or what) or (when.lower(), what.lower()) == self._headings:
            return
        if number <= self._header_row:
            _check_title(number, when, what, self._report)
        elif (when or what) and (fault := self._checks.fault_in(record)):
            self._report.error(number, *fault)
        else:
            name = trimmed(cell_of(record, self._track))
            for column, message in self._columns.messages(number, record):
                if when or message:
                    yield Row(number, column, when, message, name)

    def conclude(self) -> None:
        self._columns.conclude()


def _is_switched_off(first: str) -> bool:
    return first.startswith("#") and not SPREADSHEET_ERROR.fullmatch(first)


def _check_title(number: int, at: str, send: str, report: Report) -> None:
    # Sorting a whole sheet moves the header below the rows that start with a number.
    if re.match(r"/\w|(?:note|cc|program|msc|fade|set) ", send) and re.match(r"\d|$", at):
        report.error(number, Role.SEND, "this cue is above the header; move it below")


def continues(row: Row) -> bool:
    """A `send` that starts with three dots goes on from the row above."""
    return not row.at and row.send.startswith((CONTINUATION, "\u2026"))


def _joined(rows: list[Row]) -> list[Row]:
    groups: list[tuple[Row, list[str]]] = []
    for row in rows:
        if groups and continues(row):
            groups[-1][1].append(row.send.lstrip(".\u2026 "))
        else:
            groups.append((row, []))
    return [row._replace(send=" ".join([row.send, *more])) if more else row for row, more in groups]
