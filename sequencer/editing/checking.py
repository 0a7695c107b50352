"""Refuses a change that would make a reload fail.

1. Only the cues that the change can affect are compiled: those that differ, those whose files it
   touches, and all if the routing changes. Lamps cannot be wrong for MIDI and audio files.
2. A fault that was there before does not count against a change. Otherwise a show with two faults
   could not be mended one at a time. The daemon keeps what it has until all are gone.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from sequencer.compiler import lyrics
from sequencer.compiler.cue_files import find_files
from sequencer.compiler.library import inside
from sequencer.compiler.load_clip import file_versions, load_clip, paths_of
from sequencer.editing.errors import Mistake
from sequencer.editing.folder import Folder
from sequencer.editing.operations import KeyPath, differences, is_same, value_at
from sequencer.editing.reading import (
    SetList,
    read_set_list,
    read_settings,
    require_schedule,
    without_places,
)
from sequencer.editing.trial import Trial
from sequencer.model.errors import TsqError
from sequencer.settings.playlists import playlist_files
from sequencer.settings.schema import Settings
from sequencer.show.cues import Cue
from sequencer.timeline import sounds
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.dmx.rig import NO_DMX
from sequencer.timeline.routing import Routing

_MOST_REMEMBERED = 8192
_WITHOUT_LAMPS = (".mid", ".midi", *sounds.SUFFIXES, *lyrics.SUFFIXES)


class _Show(NamedTuple):
    settings: Settings
    listed: SetList


class Checker:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._compiled: dict[ClipSpec, tuple[object, Routing, list[str]]] = {}

    def check(self, trial: Trial, other_lists: Iterable[Path]) -> bool:
        """Raise Mistake, or return whether the show that plays would change."""
        affects_show = self._check_list(trial, None)
        for path in other_lists:
            self._check_list(trial, path)
        return affects_show

    def fault_of_show(self) -> Mistake | None:
        """Of the files as they are, with every cue compiled."""
        now = Trial(self._folder)
        show = self._read(now, None)
        if isinstance(show, Mistake):
            return show
        for cue in show.listed.cues:
            if faults := self._faults(cue, show.settings.routing, now):
                return Mistake(faults[0], show.listed.field_of(cue.number), show.listed.name)
        return None

    def _check_list(self, trial: Trial, path: Path | None) -> bool:
        """None stands for whichever list plays."""
        now = Trial(self._folder)
        is_new = path is not None and not path.exists()
        old, new = self._read(now, None if is_new else path), self._read(trial, path)
        if isinstance(new, Mistake):
            if isinstance(old, Mistake) and not is_new and self._was_there(new, old, trial):
                return True
            raise new
        if isinstance(old, Mistake):
            return True
        routing, before = new.settings.routing, {cue.number: cue for cue in old.listed.cues}
        known = _unaffected(old.listed.cues, old.settings.routing, routing)
        is_affected = old != new
        for cue in new.listed.cues:
            if cue.spec in known and not _is_touched(cue, trial):
                continue
            is_affected = True
            if faults := self._faults(cue, routing, trial):
                was = before.get(cue.number)
                is_alike = was is not None and was.spec.files == cue.spec.files
                faults_before = self._faults(was, old.settings.routing, now) if was else []
                if not is_alike or len(faults) > len(faults_before):
                    raise _mistake(cue, faults, old.listed, new.listed)
        return is_affected

    def _read(self, trial: Trial, path: Path | None) -> _Show | Mistake:
        try:
            settings = read_settings(self._folder, trial)
            listed = SetList("", {"cues": []})
            if wanted := path or settings.set_list:
                listed = read_set_list(self._folder, trial, settings, wanted)
            if path is None:
                require_schedule(self._folder, trial, settings, listed)
        except Mistake as mistake:
            return mistake
        return _Show(settings, listed)

    def _was_there(self, new: Mistake, old: Mistake, trial: Trial) -> bool:
        """It is the same one, or one that the old one hid: its value has not been changed."""
        if str(new) == str(old) and new.file == old.file:
            return True
        if not (new.file and new.field):
            return False
        path, field = self._folder.root / new.file, tuple(new.field)
        try:
            return is_same(*(value_at(it.toml(path), field) for it in (Trial(self._folder), trial)))
        except TsqError:
            return False

    def _faults(self, cue: Cue, routing: Routing, trial: Trial) -> list[str]:
        if not _is_touched(cue, trial):
            return [line for spec in cue.specs() for line in self._remembered(spec, routing)]
        assert cue.spec.library
        try:
            specs = list(_with_stand_ins(cue, cue.spec.library, trial))
        except (TsqError, ValueError) as error:
            return [without_places(str(error))]
        return [line for spec in specs for line in self._compile(spec, routing)]

    def _remembered(self, spec: ClipSpec, routing: Routing) -> list[str]:
        (version,), last = file_versions([spec]), self._compiled.get(spec)
        if last is None or last[:2] != (version, routing):
            if len(self._compiled) >= _MOST_REMEMBERED:
                self._compiled.clear()
            last = self._compiled[spec] = version, routing, self._compile(spec, routing)
        return last[2]

    def _compile(self, spec: ClipSpec, routing: Routing) -> list[str]:
        try:
            load_clip(spec, routing)
        except TsqError as error:
            return [without_places(line, self._folder.root) for line in error.lines]
        return []


def _unaffected(cues: Iterable[Cue], old: Routing, new: Routing) -> set[ClipSpec]:
    if old == new:
        return {cue.spec for cue in cues}
    if _without_lamps(old) != _without_lamps(new):
        return set()
    return {cue.spec for cue in cues if all(map(_cannot_name_lamps, cue.specs()))}


def _without_lamps(routing: Routing) -> Routing:
    destinations = tuple(replace(each, dmx=NO_DMX) for each in routing.destinations)
    return replace(routing, destinations=destinations)


def _cannot_name_lamps(spec: ClipSpec) -> bool:
    try:
        return not spec.sends and all(
            each.name.lower().endswith(_WITHOUT_LAMPS) for each in find_files(spec).all
        )
    except TsqError:
        return False


def _is_touched(cue: Cue, trial: Trial) -> bool:
    spec = replace(cue.spec, files=(cue.spec.playlist,)) if cue.playlist else cue.spec
    return any(trial.touches(Path(path)) for path in paths_of(spec))


def _with_stand_ins(cue: Cue, library: Path, trial: Trial) -> Iterator[ClipSpec]:
    """Without a library, since stand-ins are links that lead out of theirs."""

    def stand_in(name: str) -> str:
        inside(library, name)
        name = name.replace("\\", "/")
        return f"{trial.stand_in(library / name, name)}{'/' if name.endswith('/') else ''}"

    if not (folder := cue.spec.playlist):
        yield replace(cue.spec, files=tuple(map(stand_in, cue.spec.files)), library=None)
        return
    Path(stand_in(folder)).mkdir(parents=True, exist_ok=True)
    for name in playlist_files(trial.scratch, folder, shuffle_for=None):
        if trial.touches(library / name):
            yield replace(cue.spec, files=(str(trial.scratch / name),), library=None)


def _mistake(cue: Cue, faults: list[str], old: SetList, new: SetList) -> Mistake:
    """It is put down to the key that has changed, or else to the cue's file."""
    field: KeyPath = new.field_of(cue.number)
    table, message = value_at(new.values, field), "\n".join(faults[:10])
    keys = [key for key in ("folder", "playlist", "file") if key in table]
    if old.name == new.name and any(each.number == cue.number for each in old.cues):
        changed = differences(value_at(old.values, old.field_of(cue.number)), table)
        if own := [each.path[0] for each in changed]:
            return Mistake(message, (*field, own[0]), new.name)
    return Mistake(f"{cue.title}: {message}", (*field, *keys[:1]), new.name)
