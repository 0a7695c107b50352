"""An export that a spreadsheet program has saved as XLSX, back to text."""

import re
from collections.abc import Iterable, Iterator

from sequencer.formats.markers.export import WrittenMarker
from sequencer.formats.sheet.report import Report
from sequencer.formats.sheet.table import workbook
from sequencer.formats.sheet.table.header import header_in
from sequencer.formats.sheet.table.text import HEADER_WITHIN_ROWS, Records
from sequencer.formats.sheet.words import quoted
from sequencer.model.errors import FormatError

SEPARATOR = "\t"

_BREAK = re.compile(r"\r\n|[\t\n\r]")
_PADDED_NUMBER = re.compile(r"-?\d+\.\d{9}")  # as `workbook` spells a fraction
_UNREADABLE = "\uffff"  # XML cannot hold it, so no cell starts with it


def openings(data: bytes) -> dict[str, str]:
    """The start of each worksheet, by its name. None is given if one holds cues."""
    if not workbook.is_small(data):
        return {}
    try:
        sheets = workbook.worksheets_of(data, first=HEADER_WITHIN_ROWS)
    except FormatError:  # reading it as a cue sheet says why
        return {}
    if any(map(header_in, sheets.values())):
        return {}
    return {name: _text(records) for name, records in sheets.items()}


def text_of(data: bytes, worksheet: str) -> str:
    return _text(workbook.worksheets_of(data)[worksheet])


def as_typed(entries: Iterable[WrittenMarker], report: Report) -> Iterator[WrittenMarker]:
    """Undo what the spreadsheet did to names, and report the cells that it has spoilt."""
    for entry in entries:
        cells = {"time": entry.time, "name": entry.name, "song": entry.song}
        if what := next((what for what, cell in cells.items() if _UNREADABLE in cell), None):
            cause = cells[what].partition(_UNREADABLE)[2]
            report.error(entry.row, entry.column, f"this marker's {what} is lost: {cause}")
        else:
            yield entry._replace(name=_unpadded(entry.name), song=_unpadded(entry.song))


def _text(records: Records) -> str:
    """A line for each row, so that errors name the rows that the spreadsheet shows."""
    return "".join(SEPARATOR.join(map(_cell, record)) + "\n" for record in records)


def _cell(cell: str) -> str:
    if isinstance(cell, workbook.UnreadableCell):
        cell = cell.typed or _UNREADABLE + cell  # no program exports hours and minutes
    return quoted(_BREAK.sub(" ", cell))


def _unpadded(name: str) -> str:
    return name.rstrip("0") if _PADDED_NUMBER.fullmatch(name) else name
