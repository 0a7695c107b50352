"""Markers as other programs export them. docs/guides/markers.md has what each program writes.

A module for each program finds its markers, with their times still as text. `times` reads those,
and `reader` makes a sequence of the result.
"""

from sequencer.formats.markers.reader import read, read_onto, recognise

__all__ = ["read", "read_onto", "recognise"]
