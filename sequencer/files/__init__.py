"""Sequences to and from files on disk. `formats` knows the bytes; this package, the files."""

from sequencer.files.disk import FilePath, write_atomically
from sequencer.files.merging import load_all
from sequencer.files.reading import at_its_row, load, refuse_if_strict, refuse_if_too_many_messages
from sequencer.files.writing import encode, format_for, save

__all__ = [
    "FilePath",
    "at_its_row",
    "encode",
    "format_for",
    "load",
    "load_all",
    "refuse_if_strict",
    "refuse_if_too_many_messages",
    "save",
    "write_atomically",
]
