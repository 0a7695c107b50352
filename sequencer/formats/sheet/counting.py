"""Refuses a sheet for its fades or tracks, having read only the rows that decide that."""

from contextlib import suppress
from functools import cache

from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.actions import ParsedRow
from sequencer.formats.sheet.assembly import placed
from sequencer.formats.sheet.cues import cues_of, refuse_many_tracks
from sequencer.formats.sheet.fade_limits import refuse_long_fades
from sequencer.formats.sheet.grids import grid_of
from sequencer.formats.sheet.places import Clock, SheetRuler
from sequencer.formats.sheet.report import Report, UnsureError
from sequencer.formats.sheet.settings import settings_of
from sequencer.formats.sheet.table.rows import Row, Table, table_of
from sequencer.formats.sheet.table.search import Search
from sequencer.formats.sheet.vocabulary import verb_and_rest
from sequencer.model.sequence import Sequence

# Every row that shapes the grid has one of these words. `meta` is that of `raw meta`.
_GRID_WORDS = ("set", "tempo", "meter", "meta", "sync", "marker", "mark")


def counted_table(data: bytes, song: Sequence | None, options: ReadOptions) -> Table:
    with suppress(UnsureError):
        if search := Search.of(data):
            _count(search, song, options)
            del search  # its memory now serves the table
            return table_of(data)
    table = table_of(data)
    with suppress(UnsureError):
        refuse_long_fades(table.rows, lambda: None, table.report)
    return table


def _count(search: Search, song: Sequence | None, options: ReadOptions) -> None:
    quiet = search.look_ahead()

    def names() -> list[ParsedRow]:
        rows = [*search.rows_with("set", "name", "meta")]
        return cues_of(rows, settings_of(rows, options, quiet), quiet)

    timing = cache(lambda: _timing([*search.rows_with(*_GRID_WORDS)], song, options, quiet))
    refuse_long_fades(search.rows_with("fade"), timing, search.report())
    refuse_many_tracks(search.first_of_each_track(), names, search.report())


def _timing(
    rows: list[Row], song: Sequence | None, options: ReadOptions, report: Report
) -> tuple[Clock, SheetRuler] | None:
    """None if these rows alone cannot be trusted to give it."""
    # Of two tempos at one tick the later track's wins, and any row may decide which that is.
    maps = (row for row in rows if verb_and_rest(row.send)[0] in ("tempo", "meter", "raw"))
    if len({row.track for row in maps}) > 1:
        return None
    settings = settings_of(rows, options, report)
    cues = cues_of(rows, settings, report)
    grid = grid_of(cues, song, settings, report)
    placed(cues, grid, report)  # a tempo that has no place would be missing from the grid
    return settings.clock, grid
