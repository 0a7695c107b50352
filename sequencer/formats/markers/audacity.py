"""Audacity's labels: start, end and text, with no header."""

import re
from collections.abc import Iterator

from sequencer.formats.markers.export import Export, Exporter, WrittenMarker
from sequencer.formats.sheet.table.text import (
    Records,
    cell_of,
    lines_of,
    openings,
    records_of,
    trimmed,
)
from sequencer.formats.sheet.words import decimal, unformatted

_FREQUENCIES = "\\"  # starts a line that says more about the label above
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')


def _separator_of(text: str) -> str | None:
    for separator, records in openings(text):
        # In a label, a quote that is never closed is only text.
        if _are_labels(list(_tabbed(text)) if separator == "\t" else records, separator):
            return separator
    return None


def _are_labels(records: Records, separator: str) -> bool:
    """Without a header to go by, any other table of numbers has to be told apart."""
    rows = [cells for record in records if (cells := _filled(record))]
    first = next((index for index, cells in enumerate(rows) if len(cells) > 1), len(rows))
    labels = [cells for cells in rows[first:] if _is_label(cells)]
    if not labels or 2 * len(labels) < len(rows) - first:
        return False
    if decimal(unformatted(rows[first][1])) is None:  # a header
        return False
    if any(cell_of(cells, 2).startswith("/") for cells in labels):  # a sheet that lost its header
        return False
    return separator == "\t" or any(not cells[0].isdecimal() for cells in labels)


def _is_label(cells: list[str]) -> bool:
    start, end = (decimal(unformatted(cell_of(cells, index))) for index in (0, 1))
    return start is not None and end is not None and start <= end


def _filled(record: list[str]) -> list[str]:
    cells = [trimmed(cell) for cell in record]
    while cells and not cells[-1]:
        cells.pop()
    return [] if cells[:1] == [_FREQUENCIES] else cells


def _tabbed(text: str) -> Iterator[list[str]]:
    """Audacity quotes nothing, but a spreadsheet that saves the file again may."""
    for line in lines_of(text):
        cells = line.rstrip("\n").split("\t")
        yield [
            match[1].replace('""', '"') if (match := _QUOTED.fullmatch(cell)) else cell
            for cell in cells
        ]


def _export(text: str, separator: str) -> Export:
    return Export(_entries(text, separator), counts_seconds=True)


def _entries(text: str, separator: str) -> Iterator[WrittenMarker]:
    records = _tabbed(text) if separator == "\t" else records_of(text, separator)
    count = 0
    for row, record in enumerate(records, 1):
        cells = _filled(record) if any(record) else []
        if len(cells) > 1 or (cells and count):
            count += 1
            name = separator.replace("\t", " ").join(cells[2:])
            yield WrittenMarker(row, 0, cells[0], name or str(count))


PROGRAM = Exporter("Audacity", _separator_of, _export)
