"""Finds a cue's files on the disk: in the library, and in the folder that is its song."""

import os
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from sequencer.compiler.library import inside
from sequencer.model.errors import FormatError, in_one_line
from sequencer.model.text import encodable
from sequencer.timeline.clip import ClipSpec, names_a_folder
from sequencer.timeline.sounds import Placing

_NOTHING_TO_PLAY = "the folder has no stem, MIDI file or cue sheet; folders inside it do not count"


class CueFile(NamedTuple):
    name: str  # as the user knows it
    path: str
    placing: Placing | None = None


class CueFiles(NamedTuple):
    all: tuple[CueFile, ...]
    has_folder: bool
    warnings: tuple[str, ...]

    @property
    def paths(self) -> list[str]:
        return [each.path for each in self.all]

    def as_named(self, text: str) -> str:
        """A console should hear the name that it gave, not where the library is."""
        for name, path, _ in self.all:
            for spelt in dict.fromkeys((path, in_one_line(path))):
                text = text.replace(spelt, in_one_line(name))
        return encodable(text)


def find_files(spec: ClipSpec) -> CueFiles:
    """A file of the folder that the cue also names is played once, as the cue says."""
    in_folders, named, warnings = dict[str, CueFile](), list[CueFile](), list[str]()
    for name, placing in zip_longest(spec.files, spec.placings):
        path = _path_of(name, spec)
        if os.path.isdir(path):  # noqa: PTH112 (it never raises)
            files, doubled = _open_folder(name, path, spec)
            in_folders |= {each.path: each for each in files}
            warnings += doubled
        elif names_a_folder(name):
            raise FormatError("there is no such folder", file=name)
        else:
            named.append(CueFile(name, path, placing))
    others = []
    for each in named:
        if (own := in_folders.get(each.path)) is None:
            others.append(each)
        elif each.placing:
            as_stem = own.placing or Placing()
            placing = replace(each.placing, track_name=as_stem.track_name, role=as_stem.role)
            in_folders[each.path] = own._replace(placing=placing)
    return CueFiles((*in_folders.values(), *others), len(named) < len(spec.files), tuple(warnings))


def _open_folder(name: str, path: str, spec: ClipSpec) -> tuple[list[CueFile], list[str]]:
    """Its song's files, and warnings. The imports are late, so that a plain file need not wait."""
    from sequencer.compiler.song_folder import Part, look_into
    from sequencer.compiler.stem_names import name_stems

    try:
        folder = look_into(Path(path))
    except FormatError as error:
        raise FormatError(error.cause, file=name) from None
    if not folder.can_be_played and len(spec.files) == 1:
        raise FormatError(_NOTHING_TO_PLAY, file=name)
    stems = [each for each, part in folder.parts.items() if part is Part.STEM]
    tracks = name_stems(Path(path).resolve().name, stems)
    placings = {
        stem: Placing(track_name=track_name, role=role)
        for stem, (track_name, role) in zip(stems, tracks, strict=True)
    }
    prefix = name.rstrip("/\\") + "/"
    files = [
        CueFile(prefix + each, _path_of(prefix + each, spec), placings.get(each))
        for each in folder.parts
    ]
    return files, [prefix + each for each in folder.doubled]


def _path_of(name: str, spec: ClipSpec) -> str:
    return inside(spec.library, name) if spec.library else name
