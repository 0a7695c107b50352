"""Which files of a folder make up its song. docs/reference/songs.md has the rules for users.

A folder also holds charts, pictures and a DAW's project, so here a file goes by its extension.
"""

import os
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

from devices.file_version import MOST_ENTRIES, visible_names
from sequencer.compiler import lyrics
from sequencer.files.disk import reason_of
from sequencer.files.reading import format_at
from sequencer.formats.registry import MARKER_EXPORT
from sequencer.model.errors import FormatError
from sequencer.model.text import natural_order
from sequencer.timeline.sounds import SUFFIXES


class Part(IntEnum):
    """What a file is to its song, in the order of their tracks."""

    MUSIC = 1
    MARKERS = 2
    SHEET = 3
    STEM = 4
    FSEQ = 5
    LYRICS = 6


# Of files that differ only in their extension, the earliest here is taken.
PART_SUFFIXES = {
    Part.MUSIC: (".tsq1", ".tsq", ".mid", ".midi", ".kar", ".rmi", ".tef", ".son", ".smus"),
    Part.MARKERS: (".xlsx", ".csv", ".tsv", ".txt"),
    Part.SHEET: (".xlsx", ".csv", ".tsv"),
    Part.STEM: tuple(each for each in SUFFIXES if each != ".mp4"),  # a video would double the band
    Part.FSEQ: (".fseq",),
    Part.LYRICS: (*lyrics.SUFFIXES, ".txt"),
}
MEANT_TO_PLAY = (".xls", ".ods", ".numbers")


@dataclass
class SongFolder:
    """`doubled` and `unused` are left out, each as "FILE: reason". The first deserve a warning."""

    parts: dict[str, Part] = field(default_factory=dict)  # by the file's name
    doubled: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    @property
    def can_be_played(self) -> bool:
        return any(part not in (Part.MARKERS, Part.LYRICS) for part in self.parts.values())


def look_into(folder: Path) -> SongFolder:
    try:
        names = sorted(visible_names(os.fspath(folder)), key=natural_order)
    except OSError as error:
        raise FormatError(reason_of(error), file=str(folder)) from None
    if len(names) > MOST_ENTRIES:
        cause = f"a song's folder may hold at most {MOST_ENTRIES:,} files"
        raise FormatError(cause, file=str(folder))
    song, rivals = SongFolder(), dict[tuple[Part, str], list[Path]]()
    for path in (folder / name for name in names):
        if os.path.isdir(path):  # noqa: PTH112 (it never raises)
            song.unused.append(f"{path.name}: a folder inside a song's is not played")
        elif part := part_of(path):
            title = "" if part is Part.LYRICS else path.stem.casefold()  # one text can be shown
            rivals.setdefault((part, title), []).append(path)
        elif path.suffix.lower() in MEANT_TO_PLAY:
            song.unused.append(f"{path.name}: if it is a cue sheet, save it as .xlsx or .csv")
        else:
            song.unused.append(f"{path.name}: it is no stem, MIDI file, sheet, markers or lyrics")
    for (part, _), paths in sorted(rivals.items(), key=lambda entry: entry[0][0]):
        taken, *others = sorted(paths, key=lambda it: PART_SUFFIXES[part].index(it.suffix.lower()))
        song.parts[taken.name] = part
        left_out = song.unused if part is Part.LYRICS else song.doubled
        left_out += [f"{each.name}: {taken.name} is taken in its place" for each in others]
    return song


def part_of(path: Path) -> Part | None:
    suffix = path.suffix.lower()
    if suffix in PART_SUFFIXES[Part.MARKERS] and format_at(path) is MARKER_EXPORT:
        return Part.MARKERS
    if suffix in PART_SUFFIXES[Part.LYRICS]:
        return Part.LYRICS if lyrics.is_lyrics(str(path)) else None
    parts = Part.MUSIC, Part.SHEET, Part.STEM, Part.FSEQ
    return next((each for each in parts if suffix in PART_SUFFIXES[each]), None)
