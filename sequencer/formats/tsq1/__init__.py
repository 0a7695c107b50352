"""TSQ1, the native format. docs/reference/tsq1.md describes it."""

from sequencer.formats.tsq1.counting import skim_messages
from sequencer.formats.tsq1.reader import read, recognise
from sequencer.formats.tsq1.writer import write

__all__ = ["read", "recognise", "skim_messages", "write"]
