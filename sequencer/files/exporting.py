"""Turns a tablature's written score into a notation file, without making a sequence of it."""

import os
from pathlib import Path

from sequencer.files.disk import FilePath, read_bytes, reason_of
from sequencer.files.reading import USUAL_OPTIONS, format_of
from sequencer.formats.options import ReadOptions
from sequencer.formats.registry import FORMATS, score_writer
from sequencer.model.errors import FormatError


def export(
    source: FilePath, path: FilePath, options: ReadOptions = USUAL_OPTIONS
) -> tuple[bytes, tuple[str, ...]]:
    """Return the written score of `source` in the format that `path` names, and the warnings.

    Each warning starts with the name of its file.
    """
    name, extension = os.fspath(source), Path(path).suffix.lower()
    try:
        data = read_bytes(Path(source))
        found = format_of(data)
        if not found.has_score:
            scored = " or ".join(each.name for each in FORMATS if each.has_score)
            cause = f"this {found.name} file has no written score"
            raise FormatError(f"{cause}; {extension} is made from a {scored} file")
        score, warnings = found.score_reader.read_score(data, options)
        data, losses = score_writer(extension).write(score)
    except FormatError as error:
        raise FormatError(error.cause, error.offset, name) from None
    except OSError as error:
        raise FormatError(reason_of(error), file=name) from error
    named = [f"{name}: {warning}" for warning in warnings]
    return data, (*named, *(f"{os.fspath(path)}: {loss}" for loss in losses))
