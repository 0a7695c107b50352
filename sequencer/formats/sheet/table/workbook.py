"""The cells of an XLSX workbook, as the text that a CSV file would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.reader.excel import ExcelReader

from sequencer.formats.sheet.report import MAX_COLUMNS, MAX_ROWS, shown
from sequencer.model.errors import FormatError
from sequencer.model.position import clock_text

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_SMALL_BYTES = 2 * 2**20

_TOO_MANY_ROWS = f"the workbook has more than {MAX_ROWS:,} rows"
_ROW_STARTS = (b"<row ", b"<row>", b"<row/")
_ROW_NUMBER = re.compile(rb'<row (?:[^>]*? )?r="(\d{1,18})"')
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]hms][^\]]*\]')  # in a number format


class UnreadableCell(str):
    """Stands for a cell whose value cannot be trusted, and says why."""

    typed: str | None = None  # what it held before the spreadsheet read it, if that is known


def worksheets_of(data: bytes, first: int | None = None) -> dict[str, list[list[str]]]:
    """The rows of each visible worksheet, by its name: all, or only the `first` so many."""
    try:
        _check_size(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            _check_rows(data)
            return dict(_worksheets(data, first))
    except FormatError:
        raise
    except Exception as error:  # openpyxl lets out whatever its parsers raise
        raise FormatError(f"the workbook is damaged: {shown(str(error))}") from error


def is_small(data: bytes) -> bool:
    """Whether a look at its first rows is quick. For any, openpyxl goes through all its texts."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = (entry for entry in archive.infolist() if entry.filename.endswith(".xml"))
            return sum(entry.file_size for entry in parts) <= MAX_SMALL_BYTES
    except Exception:  # zipfile has no one error for damage either
        return False


def _check_size(data: bytes) -> None:
    # zipfile never unpacks more than an entry declares.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 2**20
            raise FormatError(f"the workbook unpacks to more than {limit} MiB; save it as CSV")


def _check_rows(data: bytes) -> None:
    """Count in the XML itself, since parsing a million rows takes minutes."""
    reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    rows = 0
    for sheet, part in reader.parser.find_sheets():
        if sheet.state == "visible" and part.target in reader.valid_files:
            xml = reader.archive.read(part.target)
            last = _ROW_NUMBER.match(xml, max(xml.rfind(b"<row "), 0))
            rows += max(sum(map(xml.count, _ROW_STARTS)), int(last[1]) if last else 0)
        if rows > MAX_ROWS:
            raise FormatError(_TOO_MANY_ROWS)


def _worksheets(data: bytes, first: int | None) -> Iterator[tuple[str, list[list[str]]]]:
    # Only the second view shows a formula that was never calculated; in the first it is empty.
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    room = MAX_ROWS
    for sheet, sources in zip(values.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs state them wrongly
        sources.reset_dimensions()
        # Without max_col, one cell far to the right is padded out to thousands.
        pairs = zip(
            sheet.iter_rows(max_col=MAX_COLUMNS),
            sources.iter_rows(max_col=MAX_COLUMNS, values_only=True),
            strict=True,
        )
        rows = [_record(*pair) for pair in islice(pairs, first or room + 1)]
        room -= len(rows)
        if room < 0:
            raise FormatError(_TOO_MANY_ROWS)
        yield sheet.title, rows


def _record(cells: tuple[Any, ...], sources: tuple[object, ...]) -> list[str]:
    """As far as the last cell that holds anything."""
    left = len(sources) - sources.count(None)
    record: list[str] = []
    for cell, source in zip(cells, sources, strict=True):
        if not left:
            break
        record.append(_text(cell, source))
        left -= source is not None
    return record


def _text(cell: Any, source: object) -> str:
    match value := cell.value:
        case None if source is not None and cell.data_type == "n":
            return UnreadableCell("its formula has no result; open and save it in a spreadsheet")
        case None:
            return ""
        case float():
            # A fourth decimal keeps 1.125 from looking like a grouped thousand.
            return str(int(value)) if value.is_integer() else f"{value:.9f}"
        case time():
            seconds = value.hour * 3600 + value.minute * 60 + value.second
            return _time_text(timedelta(0, seconds, value.microsecond), cell.number_format)
        case timedelta():
            return _time_text(value, cell.number_format)
        case date():
            return UnreadableCell("the spreadsheet made a date of it; format the column as text")
        case _:
            return str(value)


def _time_text(elapsed: timedelta, number_format: str) -> str:
    time_ns = elapsed // timedelta(microseconds=1) * 1000
    shows_seconds = "s" in _LITERALS.sub("", number_format.lower())
    minutes, rest = divmod(elapsed, timedelta(minutes=1))
    # Typed as 1:30 it is shown as h:mm; from 24:00 on, as [h]:mm:ss.
    if minutes and not rest and (elapsed.days or not shows_seconds):
        typed = f"{minutes // 60}:{minutes % 60:02}"
        cell = UnreadableCell(
            f"the spreadsheet took {typed} for hours and minutes; write {typed}.0 for minutes "
            f"and seconds, or {typed}:00s for hours"
        )
        cell.typed = typed
        return cell
    return clock_text(time_ns, decimals=6 if elapsed.microseconds else 0)
