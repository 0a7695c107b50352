"""Reads one file as a sequence. Its contents tell its format, whatever its name."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sequencer.files.disk import FilePath, read_bytes, reason_of
from sequencer.formats.code_pages import recode_file
from sequencer.formats.options import ReadOptions
from sequencer.formats.registry import CUE_SHEET, FORMATS, Format
from sequencer.formats.skim import Copies
from sequencer.formats.trouble import MAPPED_METAS, SongNeededError, check_limit
from sequencer.model.errors import FormatError, LimitError, MessageError, in_one_line
from sequencer.model.limits import MAX_MAP_ENTRIES
from sequencer.model.sequence import Sequence

if TYPE_CHECKING:
    from mido import MidiFile

USUAL_OPTIONS = ReadOptions()
_MIDO_NAME = "the MidiFile"
_MERGE_HINT = (
    "if the markers are a song's, name the song too: `tsq check --merge SONG SHEET`, "
    '`tsq play --merge SONG SHEET`, or in a cue file = ["SONG", "SHEET"]'
)


def load(path: "FilePath | MidiFile", options: ReadOptions = USUAL_OPTIONS) -> Sequence:
    """Read a file of any known format, or a `mido.MidiFile`.

    Raise FormatError if it cannot be read. Repairs are in the result's `warnings`.
    """
    mido = sys.modules.get("mido")  # whoever holds a MidiFile has imported it
    if mido and isinstance(path, mido.MidiFile):
        sequence, path = _read_mido(path, options), _MIDO_NAME
    else:
        sequence = read_file(path, options)
    sequence = with_meter_fault(sequence)
    refuse_if_strict(path, sequence.warnings, options)
    return sequence


def read_file(path: FilePath, options: ReadOptions, song: Sequence | None = None) -> Sequence:
    name = os.fspath(path)
    try:
        data = read_bytes(Path(path))
        found = format_of(data)
        if found.follows_song:
            data = recode_file(data, options.encoding)
        if song is not None and found.follows_song:
            return found.follower.read_onto(data, song, options)
        sequence = found.reader.read(data, options)
        _check_maps(sequence)
    except FormatError as error:
        lacks_marker = "no marker " in error.cause
        cause = f"{error.cause}\n{_MERGE_HINT}" if lacks_marker and song is None else error.cause
        kind = SongNeededError if lacks_marker else type(error)
        raise kind(_on_each_line(cause, name), error.offset, name) from None
    except OSError as error:
        raise FormatError(reason_of(error), file=name) from error
    warnings = sequence.warnings
    if options.pattern is not None and not found.has_patterns:
        warnings += (f"--pattern has no effect: a {found.name} file has no patterns",)
    return replace(sequence, warnings=warnings, details=(("format", found.name), *sequence.details))


def format_of(data: bytes) -> Format:
    if not data:
        raise FormatError("the file is empty", 0)
    for candidate in FORMATS:
        if candidate.reader.recognise(data):
            return candidate
    names = ", ".join(candidate.name for candidate in FORMATS)
    start = ascii(data[:4].decode("latin-1"))
    raise FormatError(
        f"not a format that tsq reads ({names}, or audio to play): it starts with {start}", 0
    )


def format_at(path: FilePath) -> Format | None:
    """None if it cannot be told; reading the file says why."""
    with suppress(FormatError, OSError):
        return format_of(read_bytes(Path(path)))
    return None


def with_meter_fault(sequence: Sequence) -> Sequence:
    fault = sequence.meter_map.fault
    return replace(sequence, warnings=(*sequence.warnings, str(fault))) if fault else sequence


def at_its_row(error: FormatError, paths: Iterable[FilePath], options: ReadOptions) -> FormatError:
    """The error with its file and row, if it is about a message that one of the sheets sends."""
    if not isinstance(error, MessageError):
        return error
    from sequencer.formats.sheet.finding import refuse_cell_of

    for name in (os.fspath(path) for path in paths if format_at(path) is CUE_SHEET):
        try:
            data = recode_file(read_bytes(Path(name)), options.encoding)
            refuse_cell_of(error.message, error.reason, data, options)
        except FormatError as found:
            return FormatError(_on_each_line(found.cause, name), file=name)
        except OSError:  # it has just gone
            continue
    return error


def refuse_if_too_many_messages(path: FilePath, copies: Copies) -> None:
    """Far sooner than reading and routing would."""
    try:
        if copies.may_be_too_many(Path(path).stat().st_size):
            data = read_bytes(Path(path))
            if (found := format_of(data)).is_skimmed:
                found.skimming.skim_messages(data, copies)
    except LimitError as error:
        raise LimitError(error.cause, error.offset, os.fspath(path)) from None
    except (FormatError, OSError):
        pass  # reading it will say what is wrong


def refuse_if_strict(
    path: FilePath | None, warnings: tuple[str, ...], options: ReadOptions
) -> None:
    """`path` is None for warnings that name their own files."""
    if options.strict and warnings:
        more = f", with {len(warnings) - 1} more" if len(warnings) > 1 else ""
        file = None if path is None else os.fspath(path)
        raise FormatError(f"{warnings[0]} (refused by --strict{more})", file=file)


def _on_each_line(cause: str, name: str) -> str:
    """Each line is shown as an error of its own."""
    return cause.replace("\n", f"\n{in_one_line(name)}: ")


def _read_mido(song: "MidiFile", options: ReadOptions) -> Sequence:
    from sequencer.formats import smf
    from sequencer.formats.smf.from_mido import file_bytes

    try:
        sequence = smf.read(file_bytes(song), options)
        _check_maps(sequence)
    except FormatError as error:
        raise FormatError(error.cause, file=_MIDO_NAME) from None
    return sequence


def _check_maps(sequence: Sequence) -> None:
    if sequence.event_count > MAX_MAP_ENTRIES:
        types = b"".join(track.meta_types() for track in sequence.tracks)
        for meta, things in MAPPED_METAS.items():
            check_limit(types.count(meta), MAX_MAP_ENTRIES, things)
