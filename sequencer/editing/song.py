"""One cue's song, as the editor draws it: its beats, its markers, its rows and its waveform."""

import json
import os
from base64 import b64encode
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import count, islice
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from msgspec.structs import replace

from sequencer.compiler.cue_files import CueFile, CueFiles, find_files
from sequencer.compiler.load_clip import file_versions, load_clip
from sequencer.compiler.read_cue import read_cue
from sequencer.compiler.waveforms import FINE_PART_SECONDS, FINE_PEAKS_A_SECOND, fine_peaks
from sequencer.editing.editor import Editor
from sequencer.editing.errors import Forbidden, Missing, Mistake
from sequencer.editing.sheet_rows import rows_in_time
from sequencer.files.reading import format_at
from sequencer.formats.registry import CUE_SHEET
from sequencer.formats.sheet.table.rows import is_workbook
from sequencer.model.dmx import COLOURS
from sequencer.model.errors import TsqError
from sequencer.model.position import SECOND, Ruler
from sequencer.model.sequence import Sequence
from sequencer.settings.schema import Settings, with_fallbacks
from sequencer.show.cues import Cue, cue_number
from sequencer.timeline.bars import Bars
from sequencer.timeline.clip import ClipSpec, FileVersion, names_a_folder
from sequencer.timeline.columns import Timeline
from sequencer.timeline.routing import Medium, Routing
from sequencer.timeline.sounds import SUFFIXES, Sound

MOST_BEATS = 50_000
MOST_MARKERS = 1000

_ROOM_AFTER_NS = 20 * SECOND  # for cues that make the song longer


class Song(NamedTuple):
    """If it cannot be played it has no timeline, and its ruler is the best that can be had."""

    ruler: Ruler
    sounds: tuple[Sound, ...]
    timeline: Timeline | None = None
    problem: str | None = None
    sheets: tuple[dict[str, Any], ...] = ()
    rows: tuple[dict[str, Any], ...] = ()  # of all its sheets


Opened = tuple[Cue, Settings, Song]

_latest: dict[tuple[Editor, str, str], Opened] = {}  # of one song at the most


def open_song(editor: Editor, query: dict[str, str], *, afresh: bool = False) -> Opened:
    """The lamps are asked for at each move of the cursor, and so are of the song as last shown."""
    key = editor, query.get("list", ""), query.get("cue", "")
    if afresh or key not in _latest:
        _latest.clear()
        _latest[key] = _read(*key)
    return _latest[key]


def compile_open_song() -> None:
    """The page will ask for its song again after a change, and then finds it compiled."""
    for key in _latest:
        with suppress(TsqError):  # the page is told when it asks
            _read(*key)


def song_view(editor: Editor, query: dict[str, str]) -> dict[str, Any]:
    cue, settings, song = open_song(editor, query, afresh=True)
    ruler, rows = song.ruler, song.rows
    return {
        "number": cue.number,
        "name": cue.name,
        "problem": song.problem,
        "warnings": list(song.timeline.warnings) if song.timeline else [],
        "duration": ruler.duration_ns / SECOND,
        **_beats(ruler, max([0, *(row["end"] or 0 for row in rows)])),
        "sections": [list(each) for each in cue.spec.bars.sections],
        "markers": [[it.name, it.time_ns / SECOND] for it in ruler.landmarks[:MOST_MARKERS]],
        "stems": [_stem(each) for each in song.sounds],
        "notes": _notes(song),
        "new_sheet": _new_sheet(editor, cue.spec),
        "sheets": list(song.sheets),
        "rows": list(rows),
        "rig": _choices(settings),
    }


def tempo_view(editor: Editor, query: dict[str, str]) -> dict[str, Any]:
    """For the set list. Nothing is compiled, and the open song stays open."""
    spec = _cue_with_song(editor, query.get("list", ""), query.get("cue", "")).spec
    return {"tempo": _first_tempo(read_cue(spec, find_files(spec)).song.ruler)}


def waveform_view(editor: Editor, query: dict[str, str]) -> dict[str, Any]:
    """A minute of one stem, so that no edit waits long behind it."""
    sounds = open_song(editor, query)[2].sounds
    stem, part = query.get("stem", ""), query.get("part", "")
    if not (is_count(stem) and is_count(part) and int(stem) < len(sounds)):
        raise Missing("the song has no such stem")
    sound = sounds[int(stem)]
    try:
        peaks = fine_peaks(sound.path, int(part))
    except OSError as error:
        raise Mistake(f"{sound.name}: {error.strerror or error}") from None
    return {
        "start": sound.start_ns / SECOND + int(part) * FINE_PART_SECONDS,
        "rate": FINE_PEAKS_A_SECOND,
        "peaks": b64encode(peaks).decode(),
        "is_last": len(peaks) < FINE_PEAKS_A_SECOND * FINE_PART_SECONDS,
    }


def is_count(text: str) -> bool:
    return text.isascii() and text.isdecimal() and len(text) < 10


def _read(editor: Editor, set_list: str, number: str) -> Opened:
    settings, cue = editor.settings(), _cue_with_song(editor, set_list, number)
    routing = with_fallbacks(settings).routing
    return cue, settings, _song(editor, cue.spec, routing, *file_versions([cue.spec]))


def _cue_with_song(editor: Editor, set_list: str, number: str) -> Cue:
    cue = next((it for it in editor.cues(set_list) if it.number == cue_number(number)), None)
    if cue is None:
        raise Missing(f"the set list has no cue {number[:40]}")
    if not cue.has_file or cue.playlist:
        raise Mistake(f"cue {cue.number} plays no one song, and so has no bars or cues to edit")
    for file in find_files(cue.spec).all:
        _name_in_show(editor, file)  # before any of it is read
    return cue


def _name_in_show(editor: Editor, file: CueFile) -> str:
    if (name := editor.folder.name_of(Path(file.path))) is None:
        raise Forbidden(f"{file.name} is outside the show's folder, or is private")
    return name


@lru_cache(maxsize=2)
def _song(editor: Editor, spec: ClipSpec, routing: Routing, _version: FileVersion | None) -> Song:
    song, sheets, rows = _compiled(spec, routing), [], []
    for index, file in enumerate(_sheets_among(find_files(spec))):
        name = _name_in_show(editor, file)
        data = editor.read(name)
        sheets.append({"file": name, "read_only": is_workbook(data)})
        rows += [row | {"sheet": index} for row in rows_in_time(data, song.ruler, spec.options)]
    return song._replace(sheets=tuple(sheets), rows=tuple(rows))


def _compiled(spec: ClipSpec, routing: Routing) -> Song:
    try:
        clip = load_clip(spec, routing)
    except TsqError as error:
        return _without_its_sheets(spec)._replace(problem=str(error))
    return Song(clip.timeline.ruler, clip.sounds, clip.timeline)


def _without_its_sheets(spec: ClipSpec) -> Song:
    """Enough of a faulty song to mend it on."""
    files = find_files(spec)
    sheets = _sheets_among(files)
    others = files._replace(all=tuple(each for each in files.all if each not in sheets))
    for bars in (spec.bars, Bars()):
        with suppress(TsqError):
            contents = read_cue(replace(spec, bars=bars), others)
            return Song(contents.song.ruler, contents.sounds)
    return Song(Sequence().ruler, ())


def _sheets_among(files: CueFiles) -> list[CueFile]:
    maybe = (each for each in files.all if not each.name.lower().endswith((*SUFFIXES, ".fseq")))
    return [each for each in maybe if format_at(each.path) is CUE_SHEET]


def _beats(ruler: Ruler, last_cue_seconds: float) -> dict[str, Any]:
    """The time of each beat, and which of them begin the bars."""
    if not ruler.has_tempo:
        return {"beats": [], "bars": [], "tempo": None, "meter": None}
    meters, time_at = ruler.meter_map, ruler.time_map.time_at
    end_ns = max(ruler.duration_ns, last_cue_seconds * SECOND) + _ROOM_AFTER_NS
    beats, bars = list[float](), list[int]()
    for tick in islice((meters.tick_after(Fraction(n)) for n in count()), MOST_BEATS):
        if not meters.counts(tick) or time_at(tick) > end_ns:
            break
        if meters.bar_beat_at(tick).beat == 1:
            bars.append(len(beats))
        beats.append(round(time_at(tick) / SECOND, 6))
    _, count_of_beats, note = meters.meter_at(0)
    meter = f"{count_of_beats}/{note}"
    return {"beats": beats, "bars": bars, "tempo": _first_tempo(ruler), "meter": meter}


def _first_tempo(ruler: Ruler) -> float | None:
    if not ruler.has_tempo:
        return None
    time_at = ruler.time_map.time_at
    return round(60 * SECOND / max(time_at(ruler.meter_map.ppq) - time_at(0), 1), 2)


def _notes(song: Song) -> list[Any]:
    """The lanes of the console's picture, for a song with no sound to draw."""
    if song.sounds or not song.timeline:
        return []
    return list(json.loads(song.timeline.overview.json[:])["lanes"])


def _new_sheet(editor: Editor, spec: ClipSpec) -> dict[str, str | None]:
    """A free name in the song's folder, or else beside its file."""
    first, library = spec.files[0].replace("\\", "/"), spec.library or editor.folder.root
    start = first if names_a_folder(first) else f"{PurePosixPath(first).with_suffix('')} "
    names = (f"{start}cues{f' {number}' * (number > 1)}" for number in count(1))
    # In a folder, a workbook of the same name would be played in its place.
    taken = (".csv", ".xlsx", ".tsv")
    free = next(it for it in names if not any(os.path.lexists(library / (it + x)) for x in taken))
    return {"in_library": f"{free}.csv", "file": editor.folder.name_of(library / f"{free}.csv")}


def _stem(sound: Sound) -> dict[str, Any]:
    """`version` changes with whatever changes its waveform."""
    return {"name": sound.name, "role": sound.role, "version": f"{sound.version} {sound.start_ns}"}


def _choices(settings: Settings) -> dict[str, Any]:
    rig = settings.rig
    return {
        "has_output": any(it.destination.medium is Medium.DMX for it in settings.outputs),
        "groups": [name for name, _ in rig.groups],
        "fixtures": [each.name for each in rig.fixtures],
        "looks": [name for name, _ in rig.looks],
        "colours": COLOURS,
    }
