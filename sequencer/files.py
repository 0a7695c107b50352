"""Sequences to and from files on disk."""

import os
import stat
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sequencer.formats.code_pages import recode_file
from sequencer.formats.options import ReadOptions
from sequencer.formats.registry import (
    CUE_SHEET,
    EXPORTS,
    FORMATS,
    MARKER_EXPORT,
    Format,
    score_writer,
)
from sequencer.formats.skim import Copies
from sequencer.formats.trouble import MAPPED_METAS, SongNeededError, check_limit
from sequencer.model.errors import FormatError, LimitError, MessageError
from sequencer.model.limits import MAX_FILE_BYTES, MAX_MAP_ENTRIES
from sequencer.model.merge import is_only_markers, merge, with_markers
from sequencer.model.sequence import Sequence

if TYPE_CHECKING:
    from mido import MidiFile

FilePath = str | os.PathLike[str]

_USUAL_OPTIONS = ReadOptions()
_MIDO_NAME = "the MidiFile"
_MERGE_HINT = (
    "if the markers are a song's, name the song too: `tsq check --merge SONG SHEET`, "
    '`tsq play --merge SONG SHEET`, or in a cue file = ["SONG", "SHEET"]'
)
_SIZE_LIMIT = f"the limit of {MAX_FILE_BYTES // 2**20} MiB"


def load(path: "FilePath | MidiFile", options: ReadOptions = _USUAL_OPTIONS) -> Sequence:
    """Read a file of any known format, or a `mido.MidiFile`.

    Raise FormatError if it cannot be read. Repairs are in the result's `warnings`.
    """
    mido = sys.modules.get("mido")  # whoever holds a MidiFile has imported it
    if mido and isinstance(path, mido.MidiFile):
        sequence, path = _read_mido(path, options), _MIDO_NAME
    else:
        sequence = _read(path, options)
    sequence = _with_meter_fault(sequence)
    refuse_if_strict(path, sequence.warnings, options)
    return sequence


class _Input(NamedTuple):
    place: int  # among the names given
    path: FilePath
    format: Format | None


def load_all(
    paths: Iterable[FilePath],
    options: ReadOptions = _USUAL_OPTIONS,
    mend: Callable[[Sequence], Sequence] = lambda song: song,
) -> Sequence:
    """Read one or more files, and lay them on the song's tempo, meter and markers.

    The song is the first that has a timing of its own; `mend` is given it before the others are
    read. Tracks stay in the order of `paths`. Each warning starts with the name of its file.
    """
    names = list(paths)
    inputs = [
        _Input(place, path, _format_at(path) if len(names) > 1 else None)
        for place, path in enumerate(names)
    ]
    song, taken = _find_song(inputs, options, mend)
    layers, errors = [], []
    for each in _exports_first(each for each in inputs if each not in taken):
        try:
            layer = _with_named_warnings(_read(each.path, options, song), each.path)
        except FormatError as error:
            errors.append(error)
            if each.format is MARKER_EXPORT:
                break  # or the sheets would each complain of its markers
            continue
        if is_only_markers(layer):
            song = with_markers(song, layer)
        else:
            layers.append((each, layer))
    if errors:
        cause = "\n".join([errors[0].cause, *map(str, errors[1:])])
        raise FormatError(cause, errors[0].offset, errors[0].file)
    if layers:
        ahead = sum(each.place < taken[-1].place for each, _ in layers)
        song = merge(song, [(os.fspath(each.path), layer) for each, layer in layers], ahead)
    refuse_if_strict(None, song.warnings, options)
    return song


def _find_song(
    inputs: list[_Input], options: ReadOptions, mend: Callable[[Sequence], Sequence]
) -> tuple[Sequence, list[_Input]]:
    """The song, and the inputs that went into it: any exports that it may use, and itself."""
    has_music = any(not (each.format and each.format.follows_song) for each in inputs)
    candidates = _exports_first(inputs)
    if has_music:
        # A sheet that needs any other file, even an export, follows the music.
        first, *later = (each for each in inputs if each.format is not MARKER_EXPORT)
        candidates = [first, *(each for each in later if each.format is not CUE_SHEET)]
    song, taken, wants = None, [], []
    for each in candidates:
        try:
            found = _with_meter_fault(_read(each.path, options, song))
        except SongNeededError as error:
            wants.append(error)
            continue
        found = _with_named_warnings(mend(found), each.path)
        refuse_if_strict(None, found.warnings, options)
        song = with_markers(song, found) if song else found
        taken.append(each)
        if not is_only_markers(song):
            return song, taken
    if wants or song is None:
        raise wants[0]
    return song, taken


def _exports_first(inputs: Iterable[_Input]) -> list[_Input]:
    """A sheet can use the markers of an export that is named after it."""
    return sorted(inputs, key=lambda each: each.format is not MARKER_EXPORT)


def _format_at(path: FilePath) -> Format | None:
    """None if it cannot be told; reading the file says why."""
    with suppress(FormatError, OSError):
        return _format_of(_contents(Path(path)))
    return None


def _with_meter_fault(sequence: Sequence) -> Sequence:
    fault = sequence.meter_map.fault
    return replace(sequence, warnings=(*sequence.warnings, str(fault))) if fault else sequence


def _with_named_warnings(sequence: Sequence, path: FilePath) -> Sequence:
    named = tuple(f"{os.fspath(path)}: {warning}" for warning in sequence.warnings)
    return replace(sequence, warnings=named)


def _read(path: FilePath, options: ReadOptions, song: Sequence | None = None) -> Sequence:
    name = os.fspath(path)
    try:
        data = _contents(Path(path))
        found = _format_of(data)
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
        raise FormatError(_reason(error), file=name) from error
    warnings = sequence.warnings
    if options.pattern is not None and not found.has_patterns:
        warnings += (f"--pattern has no effect: a {found.name} file has no patterns",)
    return replace(sequence, warnings=warnings, details=(("format", found.name), *sequence.details))


def _on_each_line(cause: str, name: str) -> str:
    """Each line is shown as an error of its own."""
    return cause.replace("\n", f"\n{name}: ")


def at_its_row(error: FormatError, paths: Iterable[FilePath], options: ReadOptions) -> FormatError:
    """The error with its file and row, if it is about a message that one of the sheets sends."""
    if not isinstance(error, MessageError):
        return error
    from sequencer.formats.sheet.finding import refuse_cell_of

    for name in (os.fspath(path) for path in paths if _format_at(path) is CUE_SHEET):
        try:
            data = recode_file(_contents(Path(name)), options.encoding)
            refuse_cell_of(error.message, error.reason, data, options)
        except FormatError as found:
            return FormatError(_on_each_line(found.cause, name), file=name)
        except OSError:  # it has just gone
            continue
    return error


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


def refuse_if_too_many_messages(path: FilePath, copies: Copies) -> None:
    """Far sooner than reading and routing would."""
    try:
        if copies.may_be_too_many(Path(path).stat().st_size):
            data = _contents(Path(path))
            if (found := _format_of(data)).is_skimmed:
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
        raise FormatError(f"the file would be larger than {_SIZE_LIMIT}", file=os.fspath(path))
    return data, warnings


def export(
    source: FilePath, path: FilePath, options: ReadOptions = _USUAL_OPTIONS
) -> tuple[bytes, tuple[str, ...]]:
    """Return the written score of `source` in the format that `path` names, and the warnings.

    Each warning starts with the name of its file.
    """
    name, extension = os.fspath(source), Path(path).suffix.lower()
    try:
        data = _contents(Path(source))
        found = _format_of(data)
        if not found.has_score:
            scored = " or ".join(each.name for each in FORMATS if each.has_score)
            cause = f"this {found.name} file has no written score"
            raise FormatError(f"{cause}; {extension} is made from a {scored} file")
        score, warnings = found.score_reader.read_score(data, options)
        data, losses = score_writer(extension).write(score)
    except FormatError as error:
        raise FormatError(error.cause, error.offset, name) from None
    except OSError as error:
        raise FormatError(_reason(error), file=name) from error
    named = [f"{name}: {warning}" for warning in warnings]
    return data, (*named, *(f"{os.fspath(path)}: {loss}" for loss in losses))


def format_for(path: FilePath) -> Format:
    """The format in which a file of this name is written."""
    for candidate in FORMATS:
        if Path(path).suffix.lower() in candidate.written_as:
            return candidate
    known = ", ".join(extension for each in FORMATS for extension in each.written_as)
    cause = f"the extension picks the format, and must be one of {known}"
    cause += f" or, when a tablature is converted, {', '.join(EXPORTS)}"
    raise FormatError(cause, file=os.fspath(path))


def write_atomically(path: FilePath, data: bytes) -> None:
    """Leave the old file or the whole new one, even if the power fails. Links are followed."""
    try:
        _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise FormatError(f"cannot be written: {_reason(error)}", file=os.fspath(path)) from error


def _replace(target: Path, data: bytes) -> None:
    mode = _mode_to_keep(target)
    draft = target.with_name(f".tsq-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if mode is not None:
                draft.chmod(mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(target.parent)


def _mode_to_keep(target: Path) -> int | None:
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return None
    _require_regular(mode)
    return stat.S_IMODE(mode)


def _sync_folder(folder: Path) -> None:
    # The file is in place by now, and some file systems cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _contents(path: Path) -> bytes:
    status = path.stat()  # before opening, which on a FIFO would wait for ever
    _require_regular(status.st_mode)
    if status.st_size > MAX_FILE_BYTES:
        raise FormatError(f"its {status.st_size:,} bytes are more than {_SIZE_LIMIT}")
    with path.open("rb") as file:
        return file.read(status.st_size)


def _require_regular(mode: int) -> None:
    if not stat.S_ISREG(mode):
        kinds = {stat.S_IFDIR: "a directory", stat.S_IFIFO: "a pipe", stat.S_IFSOCK: "a socket"}
        raise OSError(f"it is {kinds.get(stat.S_IFMT(mode), 'a device')}, not a file")


def _format_of(data: bytes) -> Format:
    if not data:
        raise FormatError("the file is empty", 0)
    for candidate in FORMATS:
        if candidate.reader.recognise(data):
            return candidate
    names = ", ".join(candidate.name for candidate in FORMATS)
    start = ascii(data[:4].decode("latin-1"))
    raise FormatError(f"not a format that tsq reads ({names}): it starts with {start}", 0)


def _reason(error: OSError) -> str:
    return error.strerror or str(error)
