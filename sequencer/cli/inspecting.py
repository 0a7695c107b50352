"""Loads a file for the commands that look at what it would send."""

from dataclasses import replace

from sequencer import files
from sequencer.cli.busy import busy
from sequencer.compiler.merge import PlayingOrder, playing_order
from sequencer.formats.options import ReadOptions
from sequencer.model.sequence import Sequence


def load_in_order(
    path: files.FilePath, options: ReadOptions
) -> tuple[Sequence, PlayingOrder, tuple[str, ...]]:
    """Return the sequence, its playing order, and the warnings of both."""
    with busy(f"reading {path}"):
        sequence = files.load(path, replace(options, strict=False))
        order = playing_order(sequence)
    warnings = (*sequence.warnings, *order.warnings)
    files.refuse_if_strict(path, warnings, options)
    return sequence, order, warnings
