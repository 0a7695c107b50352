"""CuePoints: `Track,Type,Position,Cue No,Label,Fade`. Its tracks are songs."""

from collections.abc import Iterator
from functools import partial

from sequencer.formats.markers.export import (
    Export,
    Exporter,
    WrittenMarker,
    rows_under,
    separator_with,
)

_HEADINGS = {"track", "position", "label"}


def _export(text: str, separator: str) -> Export:
    return Export(_entries(text, separator))


def _entries(text: str, separator: str) -> Iterator[WrittenMarker]:
    for row, columns, cells in rows_under(_HEADINGS, text, separator):
        name = cells["label"] or cells.get("cue no", "")
        yield WrittenMarker(row, columns["position"], cells["position"], name, song=cells["track"])


PROGRAM = Exporter("CuePoints", partial(separator_with, _HEADINGS), _export)
