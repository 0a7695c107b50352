"""Make a working show in a folder: settings, a set list and a cue sheet to edit.

The set list has a cue for each song in the folder, or else plays the demo. A song is a file, or a
folder of stems, MIDI, sheets and lyrics. The settings name the MIDI ports that are there now. No
file is overwritten.

examples:
  tsq init my-show
  tsq init . --port "USB MIDI"
"""

import argparse
import os
import shlex
from contextlib import closing
from pathlib import Path

from devices.midi import MidiSystem
from devices.midi.names import likely_instruments
from sequencer.cli.busy import busy
from sequencer.cli.reading import print_warnings
from sequencer.files import write_atomically
from sequencer.install import new_show
from sequencer.install.new_show import DEMO, SET_LIST, SETTINGS, SHEET
from sequencer.install.songs import FolderSong, Song, find_songs
from sequencer.model.errors import TsqError
from sequencer.model.text import counted, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="it is made if it is not there")
    parser.add_argument(
        "--port", metavar="NAME", help="the MIDI output to play to (default: the likeliest)"
    )


def run(args: argparse.Namespace) -> int:
    folder: Path = args.folder
    if args.port is not None and not (args.port.strip() and args.port.isprintable()):
        args.usage_error("--port needs a name; `tsq ports` lists them")
    _make_folder(folder)
    if not _is_kept(folder / SET_LIST):
        _make_set_list(folder)
    if not _is_kept(folder / SETTINGS):
        _make_settings(folder, args.port)
    settings = shlex.quote(str(folder / SETTINGS))
    print("\nTo run the show, and from another terminal to start its first cue:\n")
    print(printable(f"  tsq serve --config {settings}"))
    print("  tsq ctl go")
    return 0


def make_plain_show(folder: Path) -> None:
    """For `tsq start`: the songs that are there, with no demo and no example outputs."""
    _make_folder(folder)
    if os.path.lexists(folder / SETTINGS):
        return
    has_songs = _is_kept(folder / SET_LIST)
    if not has_songs:
        songs = _read_songs(folder)
        text = new_show.set_list_text(songs) if songs else new_show.EMPTY_SET_LIST
        _write(folder / SET_LIST, text.encode(), _count_of(songs))
        has_songs = bool(songs)
    port = next(iter(_instruments()), None) if has_songs else None
    what = f'settings that play to "{port}"' if port else "settings"
    _write(folder / SETTINGS, new_show.plain_settings_text(port).encode(), what)


def _make_folder(folder: Path) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise TsqError(f"{folder} is not a folder")
    folder.mkdir(parents=True, exist_ok=True)


def _read_songs(folder: Path) -> list[Song]:
    with busy("reading the songs"):
        songs = find_songs(folder, ignored=SHEET)
    for reason in songs.left_out:
        print(printable(f"left out {reason}"))
    print_warnings(None, songs.warnings)
    for song in songs.found:
        if isinstance(song, FolderSong) and song.summary:
            print(printable(f"song {song.name}/: {song.summary}"))
    return songs.found


def _count_of(songs: list[Song]) -> str:
    waiting = sum(isinstance(song, FolderSong) and bool(song.fault) for song in songs)
    ready = counted(len(songs) - waiting, "cue")
    return f"{ready}, and {waiting} behind # that cannot be played yet" if waiting else ready


def _make_set_list(folder: Path) -> None:
    songs = _read_songs(folder)
    if not songs:
        if os.path.lexists(folder / DEMO):
            raise TsqError(f"there is no song in {folder}, and {DEMO} is in the demo's way")
        _write(folder / DEMO, new_show.demo(), "the demo, since there is no song here")
    first, *later = songs or [(DEMO,)]
    if not isinstance(first, FolderSong):
        first = _with_sheet(folder, first)
    if songs or isinstance(first, FolderSong):
        text, what = new_show.set_list_text([first, *later]), _count_of(songs)
    else:
        text, what = new_show.demo_set_list_text(first), "cues cut from the demo"
    _write(folder / SET_LIST, text.encode(), what)


def _with_sheet(folder: Path, files: tuple[str, ...]) -> tuple[str, ...]:
    if _is_kept(folder / SHEET):
        print(f"     to play it with a song, add it to that cue's `file` in {SET_LIST}")
        return files
    _write(folder / SHEET, new_show.sheet(), "a cue sheet to edit, played with cue 1")
    return (*files, SHEET)


def _instruments() -> list[str]:
    with closing(MidiSystem()) as system:
        return likely_instruments(system.outputs())


def _make_settings(folder: Path, chosen: str | None) -> None:
    ports = _instruments()
    if chosen:
        ports = [chosen, *(name for name in ports if chosen.casefold() not in name.casefold())]
    what = (
        f'settings that play to "{ports[0]}"'
        if ports
        else "settings; no MIDI port was found, so name yours there, or serve with --synth"
    )
    _write(folder / SETTINGS, new_show.settings_text(ports).encode(), what)


def _is_kept(path: Path) -> bool:
    if exists := os.path.lexists(path):
        print(printable(f"kept {path}"))
    return exists


def _write(path: Path, data: bytes, what: str) -> None:
    write_atomically(path, data)
    print(printable(f"made {path}: {what}"))
