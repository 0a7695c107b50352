"""The text of a CSV sheet, cut into records in a way that joins again to the very same bytes."""

import codecs
import csv
import re
from collections.abc import Iterable
from itertools import pairwise

from sequencer.formats.sheet.report import CellError
from sequencer.formats.sheet.table.encoding import code_page_named, unicode_encoding, unicode_text
from sequencer.formats.sheet.table.header import NO_HEADER, Role, header_in
from sequencer.formats.sheet.table.rows import Row, continues, separator_of
from sequencer.formats.sheet.table.text import cell_of, lines_of, trimmed
from sequencer.model.errors import FormatError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before the mark that it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_USUAL_CODE_PAGE = "cp1252"
_LINE = re.compile(r"(?!\Z)[^\r\n]*+(?:\r\n?|\n)?")
_STARTS_A_FORMULA = ("=", "+", "-", "@")


class SheetText:
    """Records are numbered from 1, as a spreadsheet shows them. One that is removed keeps its own.

    In a file that is not Unicode, each byte beyond ASCII is carried along unread.
    """

    def __init__(self, data: bytes, code_page: str | None) -> None:
        self._mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
        self._codec = _MARKS.get(self._mark) or unicode_encoding(data).removesuffix("-sig")
        self._code_page = None
        if unicode_text(data) is None:
            self._codec, self._code_page = "ascii", code_page or _USUAL_CODE_PAGE
        text = data[len(self._mark) :].decode(self._codec, "surrogateescape")
        if not (separator := separator_of(text)):
            raise FormatError(NO_HEADER)
        self._separator = separator
        reader = csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True)
        read = [(record, reader.line_num) for record in reader]
        self._cells = [record for record, _ in read]
        lines, ends = _LINE.findall(text), [0, *(end for _, end in read)]
        self._typed = ["".join(lines[start:end]) for start, end in pairwise(ends)]
        if not (header := header_in(self._cells)):
            raise FormatError(NO_HEADER)
        self.header = header

    def encoded(self) -> bytes:
        return self._mark + "".join(self._typed).encode(self._codec, "surrogateescape")

    def cells(self, number: int) -> list[str]:
        return [trimmed(cell) for cell in self._cells[number - 1]]

    def records_of_cue(self, number: int) -> list[int]:
        """It, and those that continue it with three dots."""
        found = [number]
        for later in range(number + 1, len(self._cells) + 1):
            cells = self.cells(later)
            at, send = (cell_of(cells, self.header.columns[role]) for role in (Role.AT, Role.SEND))
            if continues(Row(later, 0, at, send, "")):
                found.append(later)
            elif (at or send) and not (at or send).startswith("#"):
                break
        return found

    def put(self, number: int, cells: dict[int, str]) -> None:
        """A cell keeps its quotes, and the spaces before it."""
        if not cells:
            return
        typed, ending = self._split(number)
        typed += [""] * (max(cells) + 1 - len(typed))
        for column, cell in cells.items():
            old = typed[column].lstrip(" ")
            indent = typed[column].removesuffix(old)
            typed[column] = indent + self._spelt(cell, is_quoted=old.startswith('"'))
        self._typed[number - 1] = self._separator.join(typed) + ending

    def insert(self, after: int, cells: dict[int, str]) -> None:
        """The new record is written as the header is. A file with no last line end stays so."""
        headings, ending = self._split(self.header.row)
        is_quoted = all(each.lstrip(" ").startswith('"') for each in headings)
        line = self._separator.join(
            self._spelt(cells.get(column, ""), is_quoted) for column in range(len(headings))
        )
        ending = ending.lstrip(" \x1a") or "\n"
        has_ending = self._typed[after - 1].endswith(("\r", "\n"))
        self._typed[after - 1] += line + ending if has_ending else ending + line

    def remove(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self._typed[number - 1] = ""

    def _split(self, number: int) -> tuple[list[str], str]:
        """The cells as they are typed, and what ends the line."""
        typed = self._typed[number - 1]
        body = typed.rstrip(" \r\n\x1a")
        separator = re.escape(self._separator)
        cell = rf'(?:\A|{separator})( *"(?:[^"]|"")*+"|[^{separator}]*)'
        return re.findall(cell, body), typed[len(body) :]

    def _spelt(self, cell: str, is_quoted: bool) -> str:
        if cell.startswith(_STARTS_A_FORMULA):
            cell = "'" + cell
        if is_quoted or self._separator in cell or '"' in cell:
            cell = '"' + cell.replace('"', '""') + '"'
        if not self._code_page:
            return cell
        try:
            return cell.encode(code_page_named(self._code_page)).decode("ascii", "surrogateescape")
        except UnicodeEncodeError as error:
            lacking = f"this sheet's code page has no {cell[error.start]!r}"
            raise CellError(f"{lacking}; save the sheet as CSV UTF-8") from None
