"""Which files of a folder make up which song."""

from dataclasses import dataclass, field
from pathlib import Path

from sequencer.files import load_all
from sequencer.model.errors import TsqError
from sequencer.model.text import natural_order
from sequencer.settings.keys import MOST_CUES
from sequencer.settings.syntax import as_file_name
from sequencer.timeline.sounds import SUFFIXES

_SHEETS = {".csv", ".tsv", ".xlsx"}
_NEVER_SONGS = {".toml", ".bak", ".md", ".pdf", ".json"}


@dataclass
class Songs:
    files: list[tuple[str, ...]] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # each as "FILE: reason"


def find_songs(folder: Path, ignored: str) -> Songs:
    """Files that differ only in their extension are one song. Each is read, to be sure of it."""
    songs, groups = Songs(), dict[str, list[Path]]()
    for path in sorted(folder.iterdir(), key=lambda each: natural_order(each.name)):
        name, suffix = path.name, path.suffix.lower()
        if name.startswith((".", "~$")) or name == ignored or suffix in _NEVER_SONGS:
            continue
        if suffix in SUFFIXES:
            songs.left_out.append(f"{name}: set up an audio output, then add it to a cue's `file`")
        elif not _can_be_named(name):
            songs.left_out.append(f"{name}: a set list cannot spell this name; rename the file")
        elif path.is_file():
            groups.setdefault(path.stem.casefold(), []).append(path)
    for paths in groups.values():
        if len(songs.files) == MOST_CUES:
            songs.left_out.append(f"{paths[0].name} and the rest: {MOST_CUES:,} cues are the most")
            break
        if taken := _song_of(paths, songs.left_out):
            songs.files.append(tuple(path.name for path in taken))
    return songs


def _song_of(paths: list[Path], left_out: list[str]) -> list[Path]:
    """The first that can be read, and the sheets that can be laid on it."""
    taken: list[Path] = []
    for path in sorted(paths, key=lambda each: (_is_sheet(each), not _is_tsq1(each))):
        # A TSQ1 file was most likely converted from the others, whose cues would fire twice.
        if taken and (_is_tsq1(taken[0]) or _is_sheet(taken[0]) or not _is_sheet(path)):
            left_out.append(f"{path.name}: {taken[0].name} is taken for the same song")
            continue
        try:
            load_all([*taken, path])
        except TsqError as error:
            cause = str(error).split("\n")[0].removeprefix(f"{path}: ")
            left_out.append(f"{path.name}: {cause}")
        else:
            taken.append(path)
    return taken


def _can_be_named(name: str) -> bool:
    try:
        return as_file_name(name) == name and "\\" not in name  # which is read as /
    except ValueError:
        return False


def _is_sheet(path: Path) -> bool:
    return path.suffix.lower() in _SHEETS


def _is_tsq1(path: Path) -> bool:
    return path.suffix.lower() in (".tsq1", ".tsq")
