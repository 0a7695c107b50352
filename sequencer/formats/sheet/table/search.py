"""Finds a few rows in a long text, without cutting all the others into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import compress, count, tee
from typing import Self

from sequencer.formats.sheet.report import LookAhead, Report, UnsureError
from sequencer.formats.sheet.table import encoding
from sequencer.formats.sheet.table.header import Header, Role, header_in
from sequencer.formats.sheet.table.rows import Row, RowReader, continues, separator_of
from sequencer.formats.sheet.table.text import CONTINUATION, check_size, openings

LEAST_LINES = 10_000  # a shorter sheet is soon read whole


class Search:
    """A row that cannot be read raises UnsureError."""

    def __init__(self, text: str, separator: str, header: Header) -> None:
        self._separator, self._header = separator, header
        self._lines = _lines(text, separator)
        self._lowered = text.lower()

    @classmethod
    def of(cls, data: bytes) -> Self | None:
        """None unless it is a long text in which each row stands by itself."""
        if data.startswith(b"PK") or max(data.count(b"\n"), data.count(b"\r")) < LEAST_LINES:
            return None
        text = encoding.unicode_text(data) or data.decode("ascii", "surrogateescape")
        separator = separator_of(text)
        if not (separator and (header := header_in(dict(openings(text))[separator]))):
            return None
        check_size(text, separator)
        search = cls(text, separator, header)
        return None if any(map(continues, search._rows_holding(CONTINUATION, "\u2026"))) else search

    def report(self) -> Report:
        return Report(self._header.columns, self._header.headings)

    def look_ahead(self) -> Report:
        return LookAhead(self._header.columns)

    def rows_with(self, *words: str) -> Iterator[Row]:
        """Those that have one of the words in any cell, and not as part of an address."""
        return self._rows_holding(*words, around=r"(?<![\w/])(?:{})(?![\w:])")

    def first_of_each_track(self) -> Iterator[Row]:
        """The first row that sends something, for each spelling in the column of tracks."""
        if (column := self._header.columns.get(Role.TRACK)) is None:
            return
        seen, reader = set[str](), self._reader()
        for number, record in enumerate(self._records(self._lines), 1):
            if column < len(record) and record[column] not in seen:
                for row in reader.rows(number, record):
                    if row.send:
                        seen.add(record[column])
                        yield row

    def _rows_holding(self, *texts: str, around: str = "{}") -> Iterator[Row]:
        if not (present := "|".join(re.escape(each) for each in texts if each in self._lowered)):
            return
        # Plain text is found several times as fast, so the exact pattern is only tried after it.
        rough, exact = re.compile(present).search, re.compile(around.format(present)).search
        lines, reader = self._lines, self._reader()
        likely = compress(count(), map(rough, map(str.lower, lines)))
        indexes, again = tee(index for index in likely if exact(lines[index].lower()))
        for record, index in zip(self._records(lines[at] for at in again), indexes, strict=False):
            yield from reader.rows(index + 1, record)

    def _reader(self) -> RowReader:
        return RowReader(self._header, self._separator, self.look_ahead())

    def _records(self, lines: Iterable[str]) -> Iterator[list[str]]:
        try:
            yield from csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        except csv.Error:
            raise UnsureError from None


def _lines(text: str, separator: str) -> list[str]:
    """One for each row, however many line breaks its cells hold."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    sign = re.escape(separator)
    if not re.search(rf'"(?<![^{sign}\n ]")(?:[^"\n]++|"")*+(?!")', text):
        return text.split("\n")
    cell = rf' *+(?:"(?:[^"]++|"")*+"?)?+[^{sign}\n]*+'
    return re.findall(rf"({cell}(?:{sign}{cell})*+)\n?", text)
