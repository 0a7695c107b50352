"""Finds the header and the rows in a file, however a spreadsheet saved it."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from sequencer.formats.sheet.report import MAX_COLUMNS, MAX_ROWS, CellError, Report, shown
from sequencer.formats.sheet.table import encoding
from sequencer.model.errors import FormatError

COLUMNS = ("at", "send", "track", "comment")
CONTINUATION = "..."

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_ROWS = 100
_HEADER_WITHIN_BYTES = 2**16
_LONGEST_LINE = 2**20
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
_ZIP = b"PK\3\4"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OPEN_DOCUMENT = b"opendocument.spreadsheet"
_NO_HEADER = f"no header: one of the first {_HEADER_WITHIN_ROWS} rows must name columns at and send"
_LIKE_A_SHEET = re.compile(
    r'(?:^|[,;\t|])[ "]*+(?:at|send)[ "]*+(?:[,;\t|]|\r?$)|^"?(?:bar:)?[\d.:]++"?[,;\t]"?/\w',
    re.I | re.M,
)
_EDGES = re.compile(r"\A[\s\ufeff\u200b\x1a]+|(?<![\s\ufeff\u200b\x1a])[\s\ufeff\u200b\x1a]+\Z")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|#{3,})")
_ENCODING_SETTING = re.compile(r"set\s+encoding\s+(\S+)", re.I)
_ENDS_IN_A_WHOLE_NUMBER = re.compile(r"(?:/|osc |tempo |sync )(?:.* )?-?\d+", re.I)


class Row(NamedTuple):
    """`number` is the one that a spreadsheet shows."""

    number: int
    at: str
    send: str
    track: str


class Table(NamedTuple):
    rows: list[Row]
    report: Report
    separator: str  # empty for a workbook


def recognise(data: bytes) -> bool:
    if data.startswith(_ZIP):
        return b"xl/workbook" in data or _OPEN_DOCUMENT in data[:200]
    if data.startswith(_OLD_EXCEL):
        return "Workbook".encode("utf-16-le") in data
    text = data[:_HEADER_WITHIN_BYTES].decode(encoding.unicode_encoding(data), "replace")
    return bool(_separator_of(text) or _LIKE_A_SHEET.search(text))


def table_of(data: bytes) -> Table:
    if data.startswith(_OLD_EXCEL) or (data.startswith(_ZIP) and _OPEN_DOCUMENT in data[:200]):
        raise FormatError("tsq cannot read .xls or .ods; save the sheet as .xlsx or CSV UTF-8")
    if data.startswith(_ZIP):
        return _workbook_table(data)
    name = encoding.unicode_encoding(data)
    if name != "utf-8-sig" or data.startswith("\ufeff".encode()):
        return _text_table(_decoded(data, name))
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return _legacy_table(data)
    return _text_table(text)


def _workbook_table(data: bytes) -> Table:
    from sequencer.formats.sheet.table import workbook  # openpyxl takes long to import

    records = workbook.records_of(data, lambda rows: _header_in(rows) is not None)
    return _table(records, "", unreadable=workbook.Unreadable)


def _decoded(data: bytes, name: str) -> str:
    try:
        return data.decode(name)
    except UnicodeDecodeError as error:
        raise FormatError(f"the text is not valid {error.encoding}", error.start) from None


def _legacy_table(data: bytes) -> Table:
    """Only the cells that are used need a code page, and the sheet may name it."""
    draft = _text_table(data.decode("ascii", "surrogateescape"))
    foreign = [
        (row.number, column, cell.encode("ascii", "surrogateescape"))
        for row in draft.rows
        for column, cell in zip(COLUMNS, row[1:], strict=False)
        if not cell.isascii()
    ]
    for row in draft.rows:
        if match := _ENCODING_SETTING.fullmatch(row.send):
            with draft.report.cell(row.number, "send"):
                return _text_table(_decoded(data, encoding.code_page_named(match[1])))
    if not foreign:
        return draft
    number, column, first = foreign[0]
    try:
        name = encoding.code_page_of([cell for *_, cell in foreign])
    except CellError as error:
        draft.report.error(number, column, str(error))
        return draft._replace(rows=[])
    table = _text_table(data.decode(name, "replace"))
    reading = f"read as {name}, giving {shown(first.decode(name))}"
    table.report.warn(number, column, f"the file is not UTF-8; {reading}; CSV UTF-8 is safer")
    return table


def _text_table(text: str) -> Table:
    separator = _separator_of(text[:_HEADER_WITHIN_BYTES])
    if not separator:
        raise FormatError(_NO_HEADER)
    records: list[list[str]] = []
    try:
        for record in islice(_records(text, separator, strict=True), MAX_ROWS + 1):
            records.append(record[:MAX_COLUMNS])
    except csv.Error as error:
        cause = "a cell that opens with a quote must end with one, and inner quotes are doubled"
        if "limit" in str(error):
            cause = f"a cell is too long, or a quote is not closed; `{CONTINUATION}` continues one"
        raise FormatError(f"row {len(records) + 1}: {cause}") from None
    if len(records) > MAX_ROWS:
        raise FormatError(f"the sheet has more than {MAX_ROWS:,} rows")
    return _table(records, separator)


def _records(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _lines(text: str) -> Iterator[str]:
    for number, line in enumerate(_LINE.finditer(text), 1):
        if line.end() - line.start() > _LONGEST_LINE:
            raise FormatError(f"line {number} is longer than {_LONGEST_LINE:,} characters")
        yield line[0].rstrip(" \r\n\x1a") + "\n"


def _separator_of(text: str) -> str | None:
    for separator in _SEPARATORS:
        with suppress(csv.Error):
            records = islice(_records(text, separator, strict=False), _HEADER_WITHIN_ROWS)
            if _header_in(list(records)) is not None:
                return separator
    return None


def _trimmed(cell: str) -> str:
    """Drop what cannot be seen, and the apostrophe that tells a spreadsheet a cell is text."""
    return unicodedata.normalize("NFC", _EDGES.sub("", cell).removeprefix("'"))


def _names(record: list[str]) -> list[str]:
    return [_trimmed(cell).strip('"').lower() for cell in record[:MAX_COLUMNS]]


def _header_in(records: list[list[str]]) -> int | None:
    starts = enumerate(records[:_HEADER_WITHIN_ROWS])
    return next((index for index, record in starts if {"at", "send"} <= {*_names(record)}), None)


def _table(records: list[list[str]], separator: str, unreadable: type[str] | None = None) -> Table:
    header = _header_in(records)
    if header is None:
        raise FormatError(_NO_HEADER)
    names = _names(records[header])
    report = Report({name: names.index(name) for name in COLUMNS if name in names})
    for index, name in enumerate(names):
        if name in COLUMNS[:3] and index != report.columns[name]:
            report.error(header + 1, index, f"there are two columns named {name}")
    rows = []
    for number, record in enumerate(records, 1):
        if not any(record):
            continue
        cells = [_cell(record, report.columns.get(name)) for name in COLUMNS[:3]]
        row = Row(number, *map(_trimmed, cells))
        if _is_remark(row):
            continue
        if number <= header:
            _check_title(row, report)
        elif faults := _faults(cells, unreadable) or _cut_at_comma(record, names, separator):
            report.error(number, *faults)
        else:
            rows.append(row)
    return Table(_joined(rows), report, separator)


def _cell(record: list[str], index: int | None) -> str:
    return record[index] if index is not None and index < len(record) else ""


def _is_remark(row: Row) -> bool:
    """Whether the row is empty, a header, or switched off by a #."""
    first = row.at or row.send
    if first.startswith("#"):
        return not _SPREADSHEET_ERROR.fullmatch(first)
    return not first or (row.at.lower(), row.send.lower()) == ("at", "send")


def _check_title(row: Row, report: Report) -> None:
    # Sorting a whole sheet moves the header below the rows that start with a number.
    if re.match(r"/\w|(?:note|cc|program|msc|fade|set) ", row.send) and re.match(r"\d|$", row.at):
        report.error(row.number, "send", "this cue is above the header; move it below")


def _faults(cells: list[str], unreadable: type[str] | None) -> tuple[str | int, str] | None:
    for name, cell in zip(COLUMNS, cells, strict=False):
        if type(cell) is unreadable:
            return name, cell
        if _SPREADSHEET_ERROR.fullmatch(cell):
            return name, f"{cell} is the spreadsheet's sign for an error in the cell"
    return None


def _cut_at_comma(
    record: list[str], names: list[str], separator: str
) -> tuple[str | int, str] | None:
    """Find the signs that a cell held the separator and was not quoted."""
    if not separator:
        return None
    fix = f"put quotes round a cell that holds {separator!r}, and write decimals with a point"
    if separator == ",":
        for name, whole in (("at", r"(?:bar:)?[\d:]+"), ("send", _ENDS_IN_A_WHOLE_NUMBER)):
            index = names.index(name)
            cell, rest = _cell(record, index), _cell(record, index + 1)
            fits = _cell(names, index + 1) == "track" or (
                _cell(names, index + 1) not in (*COLUMNS, "") and len(record) == len(names)
            )
            if rest.isdecimal() and not fits and re.fullmatch(whole, cell):
                return name, f"{shown(f'{cell},{rest}')} looks like a decimal comma; {fix}"
    last = max(index for index, name in enumerate(names) if name)
    if names[last] != "comment":
        for index, cell in enumerate(record[last + 1 :], last + 1):
            if _trimmed(cell):
                return index, f"{shown(cell)} is in a column with no header; name it, or {fix}"
    return None


def _joined(rows: list[Row]) -> list[Row]:
    """A `send` that starts with three dots goes on from the row above."""
    groups: list[tuple[Row, list[str]]] = []
    for row in rows:
        if groups and not row.at and row.send.startswith((CONTINUATION, "\u2026")):
            groups[-1][1].append(row.send.lstrip(".\u2026 "))
        else:
            groups.append((row, []))
    return [row._replace(send=" ".join([row.send, *more])) if more else row for row, more in groups]
