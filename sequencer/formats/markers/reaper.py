"""REAPER's Region/Marker Manager: `#,Name,Start,End,Length,Color`."""

import re
from collections.abc import Iterator
from functools import partial

from sequencer.formats.markers.export import (
    Export,
    Exporter,
    WrittenMarker,
    rows_under,
    separator_with,
)

_HEADINGS = {"#", "name", "start"}
_COLOUR = re.compile(r"#?([0-9a-fA-F]{6})")
_OPAQUE = 0xFF000000


def _export(text: str, separator: str) -> Export:
    return Export(_entries(text, separator))


def _entries(text: str, separator: str) -> Iterator[WrittenMarker]:
    for row, columns, cells in rows_under(_HEADINGS, text, separator):
        match = _COLOUR.fullmatch(cells.get("color", ""))
        colour = _OPAQUE | int(match[1], 16) if match else None
        yield WrittenMarker(
            row, columns["start"], cells["start"], cells["name"] or cells["#"], colour
        )


PROGRAM = Exporter("REAPER", partial(separator_with, _HEADINGS), _export)
