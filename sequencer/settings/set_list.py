"""Makes cues of a set list file. keys.py has its keys; config/setlist.toml is an example."""

from pathlib import Path
from typing import Any

from sequencer.formats.options import ReadOptions
from sequencer.settings.acting_reader import check_hotkeys, with_acting, with_playlist
from sequencer.settings.keys import MOST_CUES, MOST_LAYERS, CueFileKeys, CueKeys, SetListKeys
from sequencer.settings.table import KeyPath, from_seconds
from sequencer.settings.toml_file import SettingsError, read_toml
from sequencer.show.cues import MAIN_LAYER, Cue
from sequencer.timeline.bars import Bars
from sequencer.timeline.clip import ClipSpec, Excerpt, names_a_folder
from sequencer.timeline.sounds import Placing


def read_set_list(path: Path, library: Path) -> tuple[Cue, ...]:
    return set_list_of(read_toml(path), path, library)


def set_list_of(given: dict[str, Any], path: Path, library: Path) -> tuple[Cue, ...]:
    """As if the file at `path` held those values. Cues with `skip` are left out."""
    if "cues" not in given and given.keys() & {"outputs", "set_list"}:
        raise SettingsError(f"{path}: these are settings, not a set list, which has [[cues]]")
    top = SetListKeys(given, KeyPath(path))
    tables = top.cues
    # A file that was cut short has no cues either, so an empty list must say `cues = []`.
    if "cues" not in given or len(tables) > MOST_CUES:
        raise top.error("cues", f"there must be 1 to {MOST_CUES:,}, each starting with [[cues]]")
    cues: dict[str, Cue] = {}
    timed: dict[str, Cue] = {}
    numbers: set[str] = set()
    for table in tables:
        cue = _cue(table, library)
        if cue.number in numbers:
            raise table.error("number", f"there is a cue {cue.number} already")
        numbers.add(cue.number)
        if table.skip:
            continue
        cue = cues[cue.number] = with_acting(with_playlist(cue, table, library), table)
        if cue.timecode:
            first = timed.setdefault(str(cue.timecode).replace(";", ":"), cue)
            if first is not cue:
                raise table.error(
                    "timecode", f"cue {first.number} starts at {cue.timecode} already"
                )
    check_hotkeys(list(cues.values()), [table for table in tables if not table.skip])
    if len({cue.layer for cue in cues.values() if cue.has_file}) > MOST_LAYERS:
        raise top.error("cues", f"they may use at most {MOST_LAYERS} layers")
    return tuple(cues.values())


def _cue(cue: CueKeys, library: Path) -> Cue:
    number, entries, loop, layer = cue.number, cue.file, cue.loop, cue.layer
    if folder := cue.folder:
        entries = (folder, *entries)
    files = tuple(each if isinstance(each, str) else each.name for each in entries)
    placings = tuple(None if isinstance(each, str) else _placing(each) for each in entries)
    if layer != MAIN_LAYER:
        cue.forbid(("timecode", "count_in"), "only a cue of the main layer has this")
    excerpt = Excerpt(
        start=cue.start,
        end=cue.end,
        loop=False if isinstance(loop, str) else loop,
        loop_points=loop == "file",
        pre_wait_ns=from_seconds(cue.pre_wait),
        timecode=cue.timecode,
        rate=cue.rate,
        mute=cue.mute,
        once=cue.once,
    )
    options = ReadOptions(
        repeats=cue.repeats,
        pattern=cue.pattern,
        encoding=cue.encoding,
        fps=cue.fps,
        origin=cue.origin,
        ruler=cue.ruler,
        song=cue.song,
        first_universe=cue.first_universe,
        universe_size=cue.universe_size,
    )
    placings = placings if any(placings) else ()
    pitch = cue.key, cue.keep_pitch
    return Cue(
        number,
        name=cue.name or _name_of(files),
        spec=ClipSpec(
            files, excerpt, options, library, cue.transpose, placings, *pitch, _bars(cue)
        ),
        continues=cue.then == "continue",
        layer=layer,
        fade_ns=from_seconds(cue.fade),
        count_in=cue.count_in,
        notes=cue.notes,
        gain_db=cue.gain,
        fade_in_ns=from_seconds(cue.fade_in),
        fade_out_ns=from_seconds(cue.fade_out),
    )


def _name_of(files: tuple[str, ...]) -> str:
    """A dot in a folder's name starts no extension."""
    first = files[0] if files else ""
    return Path(first).name if names_a_folder(first) else Path(first).stem


def _bars(cue: CueKeys) -> Bars:
    first_beat_ns = None if cue.first_beat is None else from_seconds(cue.first_beat)
    return Bars(cue.bpm, cue.meter, first_beat_ns, cue.sections)


def _placing(file: CueFileKeys) -> Placing:
    return Placing(from_seconds(file.start), file.gain, file.channels or (), file.pitched)
