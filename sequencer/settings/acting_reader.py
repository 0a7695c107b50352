"""Reads a cue's `send`, `do`, `hotkey`, `retrigger` and `playlist`.

What `send` and `do` say is checked later, by `control/acts.py`.
"""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from msgspec.structs import replace

from sequencer.settings.keys import MOST_HOTKEYS, MOST_IN_AN_ACT, CueKeys
from sequencer.settings.playlists import playlist_files
from sequencer.show.cues import NO_LAYER, Act, Cue, Playlist

_LONGEST_SHEET_NAME = 60
_WITHOUT_A_FILE = {
    *("number", "name", "notes", "pre_wait", "then", "skip"),
    *("send", "do", "hotkey", "retrigger"),
}
_NOT_IN_A_PLAYLIST = (
    *("file", "start", "end", "timecode", "mute", "once"),
    *("pattern", "song", "key", "keep_pitch"),
    *("folder", "bpm", "meter", "first_beat", "sections"),
)


def with_playlist(cue: Cue, keys: CueKeys, library: Path) -> Cue:
    if not keys.playlist:
        if keys.shuffle:
            raise keys.error("shuffle", "only a cue with a `playlist` has this")
        return cue
    keys.forbid(_NOT_IN_A_PLAYLIST, "a cue with a `playlist` cannot have this")
    if not isinstance(keys.loop, bool):
        raise keys.error("loop", "a playlist loops as a whole; write loop = true")
    folder = keys.playlist.replace("\\", "/").rstrip("/") or "/"
    name = cue.name or PureWindowsPath(folder).name
    with keys.checking("playlist"):
        files = playlist_files(library, folder, shuffle_for=name if keys.shuffle else None)
    excerpt = replace(cue.spec.excerpt, loop=False)
    spec = replace(cue.spec, files=files[:1], excerpt=excerpt, playlist=folder)
    return replace(cue, name=name, spec=spec, playlist=Playlist(files, repeats=keys.loop))


def with_acting(cue: Cue, keys: CueKeys) -> Cue:
    send, do = keys.send, keys.do
    for key, given in (("send", send), ("do", do)):
        if len(given) > MOST_IN_AN_ACT:
            raise keys.error(key, f"there may be at most {MOST_IN_AN_ACT}")
    if send and not cue.has_file and "layer" in keys.given:
        cue, send = _as_sheet(cue, keys), ()
    cue = replace(
        cue,
        act=Act(send, do) if send or do else None,
        hotkey=keys.hotkey,
        ignores_retrigger=keys.retrigger == "ignore",
    )
    if cue.hotkey:
        keys.forbid(["timecode"], "a hotkey is started only by its number or name")
    if cue.has_file:
        return cue
    if not (cue.act or (cue.continues and keys.pre_wait)):
        raise keys.error(
            "file", 'is missing; add file = "NAME IN THE LIBRARY", `folder`, `send` or `do`'
        )
    keys.forbid([key for key in keys.given if key not in _WITHOUT_A_FILE], _why_not(keys))
    return replace(cue, name=cue.name or (*send, *do, "Wait")[0], layer=NO_LAYER)


def _as_sheet(cue: Cue, keys: CueKeys) -> Cue:
    """On a layer, its `send` stands for a file: a sheet with each of them at 0."""
    others = [key for key in keys.given if key not in {*_WITHOUT_A_FILE, "layer", "fade"}]
    keys.forbid(others, "only a cue with a file has this")
    name = f"({'; '.join(keys.send)[:_LONGEST_SHEET_NAME]})"
    spec = replace(cue.spec, files=(name,), sends=keys.send)
    return replace(cue, name=cue.name or keys.send[0], spec=spec)


def _why_not(keys: CueKeys) -> str:
    why = "a cue without a file plays nothing and cuts nothing, so it cannot have this"
    return (
        f'{why}; to fade a layer, write do = "layer NAME fade 3"' if "fade" in keys.given else why
    )


def check_hotkeys(cues: Sequence[Cue], tables: Sequence[CueKeys]) -> None:
    hotkeys = [place for place, cue in enumerate(cues) if cue.hotkey]
    if len(hotkeys) > MOST_HOTKEYS:
        raise tables[hotkeys[MOST_HOTKEYS]].error("hotkey", f"there may be at most {MOST_HOTKEYS}")
    for place in hotkeys:
        if cues[place].continues and place + 1 not in hotkeys:
            raise tables[place].error("then", "a hotkey continues only into another hotkey")
