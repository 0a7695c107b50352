"""A sheet to a sequence."""

import csv
import io
from collections.abc import Iterable
from dataclasses import replace

from sequencer.formats.options import OnlyTiming, ReadOptions
from sequencer.formats.sheet import doubts
from sequencer.formats.sheet.assembly import assemble, placed
from sequencer.formats.sheet.counting import counted_table
from sequencer.formats.sheet.cues import cues_of
from sequencer.formats.sheet.grids import grid_of, sets_timing
from sequencer.formats.sheet.settings import is_setting, settings_of
from sequencer.model.sequence import Sequence


def read(data: bytes, options: ReadOptions) -> Sequence:
    return read_onto(data, None, options)


def read_sends(sends: Iterable[str], track: str = "") -> Sequence:
    """Read what a setting or a cue sends, as a sheet that has each of them at 0."""
    text = io.StringIO()
    csv.writer(text).writerows([("at", "send", "track"), *(("0", each, track) for each in sends)])
    return read(text.getvalue().encode(), ReadOptions())


def read_onto(data: bytes, song: Sequence | None, options: ReadOptions) -> Sequence:
    """The sheet's own events, with bars, ticks and markers meaning those of `song`."""
    rows, report, separator = counted_table(data, song, options)
    settings = settings_of(rows, options, report)
    cue_rows = [row for row in rows if not is_setting(row)]
    doubts.question_thousands(cue_rows, separator, report)
    doubts.question_hours(cue_rows, settings.clock, report)
    cues = cues_of(cue_rows, settings, report)
    if isinstance(options, OnlyTiming):
        cues = list(filter(sets_timing, cues))
    grid = grid_of(cues, song, settings, report)
    places = placed(cues, grid, report)
    sequence = assemble(places, grid, settings, report)
    doubts.question_markers(cues, grid, report)
    song_ns = 0 if options.before_audio else grid.ruler.duration_ns
    if song_ns or not settings.ppq:  # tsq's own sheets set it, and have no slips
        doubts.question_far_cues(places, grid, song_ns, report)
    empty = () if rows else ("the sheet has no cues",)
    return replace(sequence, warnings=report.conclude() + empty)
