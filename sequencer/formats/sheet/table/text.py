"""Text to rows of cells."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from sequencer.formats.sheet.report import MAX_COLUMNS, MAX_ROWS
from sequencer.formats.sheet.table.encoding import unicode_encoding
from sequencer.model.errors import FormatError

CONTINUATION = "..."
HEADER_WITHIN_ROWS = 100
HEADER_WITHIN_BYTES = 2**16

Records = list[list[str]]

_SEPARATORS = ",;\t|"
_LONGEST_LINE = 2**20
_LINE = re.compile(rf"(?!\Z)[^\r\n]{{0,{_LONGEST_LINE + 1}}}+(?:\r\n?|\n)?")
_EDGES = re.compile(r"\A[\s\ufeff\u200b\x1a]+|(?<![\s\ufeff\u200b\x1a])[\s\ufeff\u200b\x1a]+\Z")


def opening_of(data: bytes) -> str:
    """As much of a file as a header is looked for in."""
    return data[:HEADER_WITHIN_BYTES].decode(unicode_encoding(data), "replace")


def openings(text: str) -> Iterator[tuple[str, Records]]:
    """Each separator, with the first rows as it would cut them."""
    for separator in _SEPARATORS:
        with suppress(csv.Error):
            records = _records(text[:HEADER_WITHIN_BYTES], separator, strict=False)
            yield separator, list(islice(records, HEADER_WITHIN_ROWS))


def records_of(text: str, separator: str) -> Iterator[list[str]]:
    check_size(text, separator)
    number = 0
    try:
        for number, record in enumerate(_records(text, separator, strict=True), 1):
            if number > MAX_ROWS:
                raise _too_many_rows()
            yield record[:MAX_COLUMNS]
    except csv.Error as error:
        cause = "a cell that opens with a quote must end with one, and inner quotes are doubled"
        if "limit" in str(error):
            cause = f"a cell is too long, or a quote is not closed; `{CONTINUATION}` continues one"
        raise FormatError(f"row {number + 1}: {cause}") from None


def check_size(text: str, separator: str) -> None:
    """Refuse too many rows before any is cut into cells, which takes far longer."""
    lines = max(text.count("\n"), text.count("\r"))
    if lines < MAX_ROWS:
        return
    quoted_cell = rf'(?<![^{separator}\r\n ])"(?:[^"]++|"")*+"'
    row = rf'(?:[^"\r\n]++|{quoted_cell}|")*+(?:\r\n?|\n)'
    if (lines > MAX_ROWS and '"' not in text) or re.match(rf"(?:{row}){{{MAX_ROWS}}}+(?s:.)", text):
        raise _too_many_rows()


def lines_of(text: str) -> Iterator[str]:
    for number, line in enumerate(_LINE.finditer(text), 1):
        if line.end() - line.start() > _LONGEST_LINE:
            raise FormatError(f"line {number} is longer than {_LONGEST_LINE:,} characters")
        yield line[0].rstrip(" \r\n\x1a") + "\n"


def trimmed(cell: str) -> str:
    """Drop what cannot be seen, and the apostrophe that tells a spreadsheet a cell is text."""
    if cell.isascii() and "\x1a" not in cell:
        return cell.strip().removeprefix("'")
    return unicodedata.normalize("NFC", _EDGES.sub("", cell).removeprefix("'"))


def headings_of(record: list[str]) -> list[str]:
    return [trimmed(cell).strip('"').lower() for cell in record[:MAX_COLUMNS]]


def cell_of(record: list[str], index: int | None) -> str:
    return record[index] if index is not None and index < len(record) else ""


def _records(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _too_many_rows() -> FormatError:
    return FormatError(f"the sheet has more than {MAX_ROWS:,} rows")
