"""A sheet to a sequence."""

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


def read_onto(data: bytes, song: Sequence | None, options: ReadOptions) -> Sequence:
    """The sheet's own events, with bars, ticks and markers meaning those of `song`."""
    rows, report, separator = counted_table(data, song, options)
    settings = settings_of([row for row in rows if is_setting(row)], options, report)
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
