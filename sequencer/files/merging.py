"""Reads several files as one sequence: a song, and the sheets and markers that go with it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from sequencer.files.disk import FilePath
from sequencer.files.reading import (
    USUAL_OPTIONS,
    format_at,
    read_file,
    refuse_if_strict,
    with_meter_fault,
)
from sequencer.formats.options import ReadOptions
from sequencer.formats.registry import CUE_SHEET, MARKER_EXPORT, Format
from sequencer.formats.trouble import SongNeededError
from sequencer.model.errors import FormatError
from sequencer.model.merge import is_only_markers, merge, with_markers
from sequencer.model.sequence import Sequence


class _Input(NamedTuple):
    place: int  # among the names given
    path: FilePath
    format: Format | None


def load_all(
    paths: Iterable[FilePath],
    options: ReadOptions = USUAL_OPTIONS,
    mend: Callable[[Sequence], Sequence] = lambda song: song,
) -> Sequence:
    """Read one or more files, and lay them on the song's tempo, meter and markers.

    The song is the first that has a timing of its own; `mend` is given it before the others are
    read. Tracks stay in the order of `paths`. Each warning starts with the name of its file.
    """
    names = list(paths)
    inputs = [
        _Input(place, path, format_at(path) if len(names) > 1 else None)
        for place, path in enumerate(names)
    ]
    if sum(each.format is CUE_SHEET for each in inputs) > 1:
        options = replace(options, among_sheets=True)
    song, taken = _find_song(inputs, options, mend)
    song, others = _read_onto(song, [each for each in inputs if each not in taken], options)
    if others:
        ahead = sum(each.place < taken[-1].place for each, _ in others)
        song = merge(song, [(os.fspath(each.path), other) for each, other in others], ahead)
    refuse_if_strict(None, song.warnings, options)
    return song


def read_onto(
    song: Sequence, paths: Iterable[FilePath], options: ReadOptions
) -> tuple[Sequence, list[tuple[str, Sequence]]]:
    """For a song that is no file: it with the markers of any exports, and the other files."""
    inputs = [_Input(place, path, format_at(path)) for place, path in enumerate(paths)]
    song, others = _read_onto(song, inputs, options)
    return song, [(os.fspath(each.path), other) for each, other in others]


def _read_onto(
    song: Sequence, inputs: list[_Input], options: ReadOptions
) -> tuple[Sequence, list[tuple[_Input, Sequence]]]:
    others, errors = [], []
    for each in _exports_first(inputs):
        try:
            other = _with_named_warnings(read_file(each.path, options, song), each.path)
        except FormatError as error:
            errors.append(error)
            if each.format is MARKER_EXPORT:
                break  # or the sheets would each complain of its markers
            continue
        if is_only_markers(other):
            song = with_markers(song, other)
        else:
            others.append((each, other))
    if errors:
        cause = "\n".join([errors[0].cause, *map(str, errors[1:])])
        raise FormatError(cause, errors[0].offset, errors[0].file)
    return song, others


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
            found = with_meter_fault(read_file(each.path, options, song))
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


def _with_named_warnings(sequence: Sequence, path: FilePath) -> Sequence:
    named = tuple(f"{os.fspath(path)}: {warning}" for warning in sequence.warnings)
    return replace(sequence, warnings=named)
