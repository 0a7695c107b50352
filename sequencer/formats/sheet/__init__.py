"""Cue sheets: rows of `at` and `send` in CSV, TSV or XLSX. See docs/reference/cue-sheets.md.

Reading: `table` finds the rows, `places` and `vocabulary` (with `verbs`) parse their cells,
`reader` has `assembly` lay them on a grid from `grids`, and `doubts` questions their times.
`light_rows` and `takeovers` help with looks, effects and fades.
Before that, `counting` looks ahead for what would pass a limit.
Writing: `writer`, with `spelling`.
"""

from sequencer.formats.sheet.reader import read, read_onto, read_sends
from sequencer.formats.sheet.table.rows import recognise
from sequencer.formats.sheet.writer import write

__all__ = ["read", "read_onto", "read_sends", "recognise", "write"]
