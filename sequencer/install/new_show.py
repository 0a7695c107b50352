"""The files of a new show, made from the examples in config/."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from sequencer.compiler.stem_names import title_of
from sequencer.install.shipped import replaced, shipped, shipped_text
from sequencer.install.songs import FolderSong, Song
from sequencer.model.text import printable

SETTINGS, SET_LIST, SHEET, DEMO = "tsq.toml", "setlist.toml", "lights.csv", "demo.tsq1"

# Off unless asked for, since older shows must play as they did.
_FOR_A_NEW_SHOW = ("chase_notes = true", "go_resets_rate = true")
_EXAMPLE_PORT = 'midi = "USB MIDI"\n'
_NAMED_TEMPO = re.compile(r"(?<![0-9])([1-9][0-9]{1,2}(?:\.[0-9]+)?)[ _]?bpm", re.I)

_SETTINGS_HEAD = """\
# Settings for tsq. To try them, in this folder:
#
#   tsq serve --config tsq.toml
"""
_PLAIN_SETTINGS = """\
# Settings for tsq. Change them here, or in the editor that `tsq start` serves.
library = "."
set_list = "setlist.toml"

[control]
go_resets_rate = true
"""
_SET_LIST_TITLE = "# The set list. Each GO plays the next cue, in the order written."
EMPTY_SET_LIST = f"{_SET_LIST_TITLE}\ncues = []\n"
_SET_LIST_HEAD = f"""\
{_SET_LIST_TITLE}
# Where the # has no space after it, the line is an example: remove the # to use it.
"""
_CUE_EXAMPLES = """\
# Play only from here; wait so many seconds after the GO; continue into the next cue.
#start = "bar:1"
#pre_wait = 0.5
#then = "continue"
"""


def settings_text(ports: Sequence[str]) -> str:
    """The first port is played to. The others are there to be switched on."""
    text = shipped_text("config/tsq.toml")
    text = _SETTINGS_HEAD + text[text.index("#   tsq ctl go") :]
    text = replaced(text, 'library = "../examples"', 'library = "."')
    for line in _FOR_A_NEW_SHOW:
        text = replaced(text, f"\n#{line}\n", f"\n{line}\n")
    others = "".join(
        f"# Also found on this machine.\n#[outputs.port{number}]\n#midi = {_quoted(name)}\n\n"
        for number, name in enumerate(ports[1:16], 2)
    )
    text = replaced(text, "[outputs.lights]\n", f"{others}[outputs.lights]\n")
    return replaced(text, _EXAMPLE_PORT, f"midi = {_quoted(ports[0])}\n") if ports else text


def plain_settings_text(port: str | None) -> str:
    """Without the examples, since the editor explains each key."""
    if port is None:
        return _PLAIN_SETTINGS
    return f"{_PLAIN_SETTINGS}\n[outputs.synth]\nmidi = {_quoted(port)}\nchase_notes = true\n"


def set_list_text(songs: Sequence[Song]) -> str:
    # One folder with a number may be "99 Luftballons". If all have one, it is only their order.
    folders = [song.name for song in songs if isinstance(song, FolderSong)]
    are_numbered = len(folders) > 1 and all(name[0].isdecimal() for name in folders)
    cues = [_cue(number, song, are_numbered) for number, song in enumerate(songs, 1)]
    examples = "" if isinstance(songs[0], FolderSong) else _CUE_EXAMPLES
    return "".join([_SET_LIST_HEAD, cues[0], examples, *cues[1:]])


def _cue(number: int, song: Song, is_numbered: bool) -> str:
    if not isinstance(song, FolderSong):
        return f"\n[[cues]]\nnumber = {number}\nname = {_quoted(Path(song[0]).stem)}\n{_file(song)}"
    lines = ["[[cues]]", f"number = {number}", f"folder = {_quoted(song.name)}"]
    lines += [f"name = {_quoted(title_of(song.name))}"] if is_numbered else []
    if song.fault:
        lines = [f"# Not yet: {printable(song.fault)}", *(f"#{each}" for each in lines)]
    if not song.has_tempo:
        named = _NAMED_TEMPO.search(song.name)
        lines.append(f"#bpm = {named[1] if named else 120}")
    lines += [] if song.has_markers else ['#sections = "Intro 4, Verse 8, Chorus 8"']
    return "".join(["\n", *(f"{each}\n" for each in lines)])


def demo_set_list_text(first_cue: tuple[str, ...]) -> str:
    text = shipped_text("config/setlist.toml")
    return replaced(
        _SET_LIST_HEAD + text[text.index("\n[[cues]]") :], _file((DEMO,)), _file(first_cue)
    )


def sheet() -> bytes:
    return shipped(f"config/{SHEET}").read_bytes()


def demo() -> bytes:
    return shipped(f"examples/{DEMO}").read_bytes()


def _file(names: tuple[str, ...]) -> str:
    listed = ", ".join(map(_quoted, names))
    return f"file = [{listed}]\n" if names[1:] else f"file = {listed}\n"


def _quoted(text: str) -> str:
    """JSON's strings are TOML's, but for DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
