"""Pro Tools' Session Info as Text: `KEY: value` lines, and further down a table of markers."""

import re
from collections.abc import Iterator
from itertools import takewhile

from sequencer.formats.markers.export import Export, Exporter, WrittenMarker, count_in
from sequencer.formats.sheet.table.text import (
    HEADER_WITHIN_BYTES,
    cell_of,
    headings_of,
    lines_of,
    records_of,
    trimmed,
)
from sequencer.formats.sheet.words import whole_number
from sequencer.model.errors import FormatError

_FACT = re.compile(
    r"(SESSION NAME|SAMPLE RATE|SESSION START TIMECODE|TIMECODE FORMAT):"
    r'[ "]*+([\t,;|])[ "]*+([^\r\n"]{0,80})',
    re.I,
)
_HEADER = re.compile(r'#[ "]*+([\t,;|])[ "]*+LOCATION[ "]*+\1[ "]*+TIME REFERENCE', re.I)
_SECTION = re.compile(r"(?:\S {1,2}){5,}\S")  # T R A C K  L I S T I N G
_BARS = re.compile(r"\d+\|.*")
_FEET = re.compile(r"\d+\+.*")
_WHOLE_SECONDS = re.compile(r"\d+:\d\d")
_LONGEST_NAME = 1000
_FRAME_RATES = {"29.97 frame": "29.97nd", "29.97 drop frame": "29.97", "30 drop frame": "30 drop"}


def _separator_of(text: str) -> str | None:
    if header := _HEADER.search(text):
        return header[1]
    facts = list(_FACT.finditer(text))
    return facts[0][2] if len(facts) > 1 else None


def _export(text: str, separator: str) -> Export:
    header = _HEADER.search(text)
    if not header:
        raise FormatError("its marker listing is missing; export the session info with markers")
    facts = {
        name.lower(): trimmed(value.split(separator)[0])
        for name, _, value in _FACT.findall(text[: min(header.start(), HEADER_WITHIN_BYTES)])
    }
    before = text[: header.start()].rstrip('"')
    first_row = max(before.count("\n"), before.count("\r")) + 1
    fps = facts.get("timecode format", "").lower()
    return Export(
        _entries(text[len(before) :], separator, first_row),
        sample_rate=count_in(facts.get("sample rate", "")) or None,
        fps=_FRAME_RATES.get(fps, fps.removesuffix(" frame")) or None,
        origin=facts.get("session start timecode", "").partition(".")[0] or None,
    )


def _entries(listing: str, separator: str, first_row: int) -> Iterator[WrittenMarker]:
    if separator == "\t" and not listing.startswith('"'):
        records = (line.rstrip("\n").split("\t") for line in lines_of(listing))
    else:
        records = (record for record in records_of(listing, separator))
    header = next(records)
    headings = headings_of(header)
    if not {"#", "location", "time reference", "units", "name"} <= {*headings}:
        raise FormatError(f"row {first_row}: the markers need the columns UNITS and NAME")
    location, reference, units, name = map(
        headings.index, ("location", "time reference", "units", "name")
    )
    for row, record in _markers(records, first_row + 1, len(header), units):
        number, place = trimmed(record[0]), trimmed(cell_of(record, location))
        # A marker that follows the tempo has bars for a reference; its location may say when.
        by_reference = cell_of(record, units).strip().lower() == "samples" or any(
            form.fullmatch(place) for form in (_BARS, _FEET)
        )
        column = reference if by_reference else location
        time = trimmed(cell_of(record, column))
        text = _name(record[name:], len(header[name]), len(record) - len(header))
        yield WrittenMarker(
            row, column, time, text or number, is_cut=bool(_WHOLE_SECONDS.fullmatch(time))
        )


def _markers(
    records: Iterator[list[str]], first_row: int, width: int, units: int
) -> Iterator[tuple[int, list[str]]]:
    """A line break in a name ends its line early, and one in a comment starts a line of blanks."""
    row, marker = 0, list[str]()
    listed = takewhile(lambda record: not _SECTION.fullmatch(cell_of(record, 0).strip()), records)
    for number, record in enumerate(listed, first_row):
        first = trimmed(cell_of(record, 0))
        if len(record) > units and whole_number(first).isdecimal():
            if marker:
                yield row, marker
            row, marker = number, record
        elif first and marker and len(marker) < width and len(marker[-1]) < _LONGEST_NAME:
            marker[-1:] = [f"{marker[-1]} {record[0]}", *record[1:]]
    if marker:
        yield row, marker


def _name(cells: list[str], width: int, spare_cells: int) -> str:
    """Names are padded to a width, so one that stops short of it was cut at a tab of its own."""
    name = cell_of(cells, 0)
    for more in cells[1 : 1 + max(spare_cells, 0)]:
        if len(name) >= width or name.endswith(" "):
            break
        name += f" {more}"
    return trimmed(name)


PROGRAM = Exporter("Pro Tools", _separator_of, _export)
