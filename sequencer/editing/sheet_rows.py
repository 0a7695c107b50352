"""Where in its song each row of a cue sheet lies."""

from contextlib import suppress
from typing import Any

from sequencer.formats.code_pages import recode_file
from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.actions import Fade, Lighting, Note, ParsedRow
from sequencer.formats.sheet.cues import cues_of
from sequencer.formats.sheet.light_rows import placed_move
from sequencer.formats.sheet.places import Place, SheetRuler
from sequencer.formats.sheet.settings import is_setting, settings_of
from sequencer.formats.sheet.table.rows import table_of
from sequencer.model.errors import FormatError, TsqError
from sequencer.model.position import SECOND, AtMarker, Ruler
from sequencer.model.sequence import TimeUnit

MOST_ROWS = 50_000

_NOWHERE = {"time": None, "end": None}


def rows_in_time(data: bytes, ruler: Ruler, options: ReadOptions) -> list[dict[str, Any]]:
    """A row at `each:` comes once for each of its markers. One with no place has no `time`."""
    try:
        rows, report, _ = table_of(recode_file(data, options.encoding))
        settings = settings_of(rows, options, report)
        rows = [row for row in rows if row.send and not is_setting(row)][:MOST_ROWS]
        cues = {(cue.row, cue.column): cue for cue in cues_of(rows, settings, report)}
    except FormatError:  # the song's problem says why
        return []
    ppq = ruler.time_map.ppq
    grid = SheetRuler(ruler, TimeUnit.NANOSECONDS, max(ppq // (settings.ppq or ppq), 1))
    found = []
    for row in rows:
        cue = cues.get((row.number, row.column))
        typed = {"row": row.number, "at": row.at, "send": row.send, "track": row.track}
        found += [typed | each for each in (cue and _places(cue, grid)) or [_NOWHERE]]
        if len(found) >= MOST_ROWS:
            break
    return found


def _places(cue: ParsedRow, grid: SheetRuler) -> list[dict[str, Any]]:
    """Each with its `time`, its `end` if it has one, and as `anchor` the marker that it follows."""

    def seconds(place: Place | None) -> float | None:
        return round(grid.time_of(*place) / SECOND, 6) if place else None

    found: list[dict[str, Any]] = []
    with suppress(TsqError):
        at = grid.meant(cue.at)
        for place in grid.places(at):
            found.append({"time": seconds(place), "end": seconds(_end(cue, place, grid))})
        if isinstance(at.position, AtMarker):
            markers = grid.places(at._replace(offset=None, otherwise=None))
            for each, marker in zip(reversed(found), reversed(markers), strict=False):
                each["anchor"] = {"name": at.position.name, "time": seconds(marker)}
    return found


def _end(cue: ParsedRow, start: Place, grid: SheetRuler) -> Place | None:
    match cue.action:
        case Lighting():
            return placed_move(cue.action, start, grid)[1]
        case Note(length=length) | Fade(length=length):
            return grid.after(start, length)
    return None
