"""Cue sheets: rows of `at` and `send` in CSV, TSV or XLSX. docs/cue-sheets.md has the language.

Reading: `table` finds the rows (through `encoding` or `workbook`), `places` and `vocabulary` parse
their cells, and `reader` has `assembly` lay them out. Writing: `writer`, with `spelling`.
"""

from sequencer.formats.sheet.reader import read, read_onto
from sequencer.formats.sheet.table.rows import recognise
from sequencer.formats.sheet.writer import write

__all__ = ["read", "read_onto", "recognise", "write"]
