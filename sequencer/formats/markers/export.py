"""What the exports of all the programs come down to."""

import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from sequencer.formats.sheet.table.text import (
    Records,
    cell_of,
    headings_of,
    openings,
    records_of,
    trimmed,
)
from sequencer.formats.sheet.words import decimal, unformatted
from sequencer.model.errors import LimitError

MAX_MARKERS = 100_000
GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # or a number with three decimals


class WrittenMarker(NamedTuple):
    """A marker as it is written. `column` is that of its time."""

    row: int
    column: int
    time: str
    name: str
    colour: int | None = None
    song: str = ""
    is_cut: bool = False  # its time has lost its fraction


class Export(NamedTuple):
    """The markers, and as much as the file says about their times."""

    entries: Iterable[WrittenMarker]
    sample_rate: Fraction | None = None
    fps: str | None = None
    origin: str | None = None
    counts_seconds: bool = False


class Exporter(NamedTuple):
    """`separator_of` gives None for another program's text. `export` is given that separator."""

    name: str
    separator_of: Callable[[str], str | None]
    export: Callable[[str, str], Export]


def separator_with(headings: set[str], text: str) -> str | None:
    """The one that gives the text a header with all these headings."""
    found = (each for each, records in openings(text) if _has_header(records, headings))
    return next(found, None)


def rows_under(
    headings: set[str], text: str, separator: str
) -> Iterator[tuple[int, dict[str, int], dict[str, str]]]:
    """Each row below the header: its number, and its columns and cells by their headings."""
    columns: dict[str, int] = {}
    for number, record in enumerate(records_of(text, separator), 1):
        if not any(record):
            continue
        if headings <= {*(names := headings_of(record))}:
            columns = {name: names.index(name) for name in names if name}
        elif columns:
            cells = {name: trimmed(cell_of(record, index)) for name, index in columns.items()}
            if any(cells.values()):
                yield number, columns, cells


def count_in(cell: str) -> Fraction | None:
    """Of things that come whole, so that 48,000 is not 48."""
    return decimal(cell[:-4] + cell[-3:] if GROUPED.fullmatch(cell) else unformatted(cell))


def within_limit(entries: Iterable[WrittenMarker]) -> list[WrittenMarker]:
    found = list(islice(entries, MAX_MARKERS + 1))
    if len(found) > MAX_MARKERS:
        raise LimitError(f"there are more than {MAX_MARKERS:,} markers, which is the limit")
    return found


def _has_header(records: Records, headings: set[str]) -> bool:
    return any(headings <= {*headings_of(record)} for record in records)
