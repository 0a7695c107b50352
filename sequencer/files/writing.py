"""Writes a sequence in the format that the file's extension names."""

import os
from pathlib import Path

from sequencer.files.disk import SIZE_LIMIT, FilePath, write_atomically
from sequencer.formats.registry import EXPORTS, FORMATS, Format
from sequencer.model.errors import FormatError
from sequencer.model.limits import MAX_FILE_BYTES
from sequencer.model.sequence import Sequence


def save(sequence: Sequence, path: FilePath) -> tuple[str, ...]:
    """Write in the format that the extension names, and return what that could not hold."""
    data, warnings = encode(sequence, path)
    write_atomically(path, data)
    return warnings


def encode(sequence: Sequence, path: FilePath) -> tuple[bytes, tuple[str, ...]]:
    """Return what `save` would write to `path`, and its warnings."""
    writer = format_for(path).writer(Path(path).suffix.lower())
    try:
        data, warnings = writer.write(sequence)
    except FormatError as error:
        raise FormatError(error.cause, error.offset, os.fspath(path)) from None
    if len(data) > MAX_FILE_BYTES:
        raise FormatError(f"the file would be larger than {SIZE_LIMIT}", file=os.fspath(path))
    return data, warnings


def format_for(path: FilePath) -> Format:
    """The format in which a file of this name is written."""
    for candidate in FORMATS:
        if Path(path).suffix.lower() in candidate.written_as:
            return candidate
    known = ", ".join(extension for each in FORMATS for extension in each.written_as)
    cause = f"the extension picks the format, and must be one of {known}"
    cause += f" or, when a tablature is converted, {', '.join(EXPORTS)}"
    raise FormatError(cause, file=os.fspath(path))
