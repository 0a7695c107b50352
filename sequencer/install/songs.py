"""Which files and folders of a show's folder make up which song."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from sequencer.compiler.albums import is_album
from sequencer.compiler.audio_files import read_audio
from sequencer.compiler.cue_files import find_files
from sequencer.compiler.fseq_files import named_media, take_fseq
from sequencer.compiler.lyrics import is_lyrics
from sequencer.compiler.read_cue import read_cue
from sequencer.compiler.song_folder import Part, SongFolder, look_into
from sequencer.compiler.song_summary import summary_of
from sequencer.files import load_all
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import TsqError
from sequencer.model.text import natural_order
from sequencer.settings.keys import MOST_CUES
from sequencer.settings.syntax import as_file_name
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.sounds import SUFFIXES

_SHEETS = {".csv", ".tsv", ".xlsx"}
_NEVER_SONGS = {".toml", ".bak", ".md", ".pdf", ".json"}


@dataclass(frozen=True)
class FolderSong:
    name: str
    summary: str = ""
    fault: str = ""  # why it cannot be played yet
    has_tempo: bool = True
    has_markers: bool = False


Song = tuple[str, ...] | FolderSong


@dataclass
class Songs:
    found: list[Song] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # each as "FILE: reason"
    warnings: list[str] = field(default_factory=list)


def find_songs(folder: Path, ignored: str) -> Songs:
    """A folder is a song, and so are files that differ only in their extension. Each is read."""
    songs, groups = Songs(), dict[str, list[Path]]()
    sequences = (path for path in folder.iterdir() if path.suffix.lower() == ".fseq")
    with_lights = {media for path in sequences for media in named_media(str(path))}
    for path in sorted(folder.iterdir(), key=_playing_order):
        name, suffix = path.name, "" if path.is_dir() else path.suffix.lower()
        if name.startswith((".", "~$")) or name == ignored or suffix in _NEVER_SONGS:
            continue
        if with_lights and os.path.realpath(path) in with_lights:
            continue
        if not _can_be_named(name):
            songs.left_out.append(f"{name}: a set list cannot spell this name; rename the file")
        elif path.is_dir():
            groups[f"{name}/"] = [path]
        elif path.is_file():
            groups.setdefault(path.stem.casefold(), []).append(path)
    for paths in groups.values():
        if len(songs.found) == MOST_CUES:
            songs.left_out.append(f"{paths[0].name} and the rest: {MOST_CUES:,} cues are the most")
            break
        if paths[0].is_dir():
            _add_folder(paths[0], songs)
        elif taken := _song_of(paths, songs.left_out):
            songs.found.append(tuple(path.name for path in taken))
    return songs


def _add_folder(path: Path, songs: Songs) -> None:
    """One that cannot be played yet keeps its place: its sheet may be waiting for `sections`."""
    name = f"{path.name}/"
    spec = ClipSpec((name,), library=path.parent)
    try:
        folder = look_into(path)
        if reason := _why_no_song(path, folder):
            songs.left_out.append(f"{name}: {reason}")
            return
        songs.left_out += [name + each for each in (*folder.doubled, *folder.unused)]
        files = find_files(spec)._replace(warnings=())
        cue = read_cue(spec, files)
    except TsqError as error:
        fault = error.lines[0].replace(f"{path.resolve()}/", "").replace(f"{path}/", "")
        songs.left_out.append(f"{name}: {fault}")
        songs.found.append(FolderSong(path.name, fault=fault))
    else:
        songs.warnings += [f"{name}: {files.as_named(each)}" for each in cue.song.warnings]
        facts = cue.song.has_tempo, bool(cue.song.ruler.landmarks)
        songs.found.append(FolderSong(path.name, summary_of(cue), "", *facts))


def _why_no_song(path: Path, folder: SongFolder) -> str | None:
    if not {Part.STEM, Part.MUSIC} & set(folder.parts.values()):
        return "it has no stem or MIDI file; folders inside it do not count"
    if is_album(path, folder):
        return "its files seem to be separate songs; if they are one, give it a cue with `folder`"
    return None


def _song_of(paths: list[Path], left_out: list[str]) -> list[Path]:
    """The first that can be read, the sheets that can be laid on it, its audio and its lyrics."""
    taken: list[Path] = []
    lyrics = [path for path in paths if is_lyrics(str(path))]
    audio = [path for path in paths if path.suffix.lower() in SUFFIXES]
    others = (path for path in paths if path not in (*lyrics, *audio))
    for path in sorted(others, key=lambda each: (_is_sheet(each), not _is_tsq1(each))):
        # A TSQ1 file was most likely converted from the others, whose cues would fire twice.
        if taken and (_is_tsq1(taken[0]) or _is_sheet(taken[0]) or not _is_sheet(path)):
            left_out.append(f"{path.name}: {taken[0].name} is taken for the same song")
            continue
        try:
            take_fseq(music := [str(each) for each in (*taken, path)], ReadOptions())
            if music:
                load_all(music)
        except TsqError as error:
            left_out.append(_fault_of(path, error))
        else:
            taken.append(path)
    taken += _one_recording(audio, left_out)
    shown = lyrics[:1] if taken else []
    reason = f"{shown[0].name} is taken in its place" if shown else "no song has the same name"
    left_out += [f"{path.name}: {reason}" for path in lyrics if path not in shown]
    return taken + shown


def _one_recording(paths: list[Path], left_out: list[str]) -> list[Path]:
    """Of one in several formats, the first that can be read. A song's folder prefers the same."""
    taken: list[Path] = []
    for path in sorted(paths, key=lambda each: SUFFIXES.index(each.suffix.lower())):
        if taken:
            left_out.append(f"{path.name}: {taken[0].name} is taken for the same song")
            continue
        try:
            read_audio(str(path))
        except TsqError as error:
            left_out.append(_fault_of(path, error))
        else:
            taken.append(path)
    return taken


def _fault_of(path: Path, error: TsqError) -> str:
    return f"{path.name}: {error.lines[0].removeprefix(f'{path}: ')}"


def _can_be_named(name: str) -> bool:
    try:
        return as_file_name(name) == name and "\\" not in name  # which is read as /
    except ValueError:
        return False


def _is_sheet(path: Path) -> bool:
    return path.suffix.lower() in _SHEETS


def _is_tsq1(path: Path) -> bool:
    return path.suffix.lower() in (".tsq1", ".tsq")


def _playing_order(path: Path) -> tuple[list[str | int], str]:
    """A dot in a folder's name starts no extension."""
    return natural_order(f"{path.name}.d" if path.is_dir() else path.name)
