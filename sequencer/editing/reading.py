"""Reads the settings and a set list as a reload would, and ties a mistake to its field."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from sequencer.control.acts import prepare_acts
from sequencer.control.commands.table import check_command
from sequencer.control.scheduled import check_schedule
from sequencer.editing.errors import Mistake
from sequencer.editing.folder import Folder
from sequencer.editing.locks import WHY_LOCKED, is_locked, is_profile_file, library_of
from sequencer.editing.operations import ABSENT, KeyPath, Set, Values, applied, value_at
from sequencer.editing.trial import Trial
from sequencer.model.errors import TsqError
from sequencer.model.text import encodable
from sequencer.settings.reader import settings_of
from sequencer.settings.schema import Settings
from sequencer.settings.set_list import set_list_of
from sequencer.settings.table import WrongKeyError
from sequencer.settings.toml_file import parse_toml
from sequencer.show.cues import Cue
from sequencer.timeline.routing import Routing

_LONGEST_MESSAGE = 1000
_OF_AN_ACT = re.compile(r"cue (\S+): (send|do): (.*)", re.S)
_OF_THE_SCHEDULE = re.compile(r"the settings' (\S+): (.*)", re.S)


class SetList(NamedTuple):
    name: str
    values: Values
    cues: tuple[Cue, ...] = ()

    def field_of(self, number: str) -> KeyPath:
        """Skipped cues count in the file, but are not among `cues`."""
        places = (n for n, cue in enumerate(self.values["cues"]) if not cue.get("skip"))
        numbers = (cue.number for cue in self.cues)
        return "cues", dict(zip(numbers, places, strict=True))[number]


def read_settings(folder: Folder, trial: Trial) -> Settings:
    name = folder.settings_name
    with _blaming(name, {}, folder):
        values = trial.toml(folder.root / name)
    with _blaming(name, values, folder):
        given = _with_stand_ins(values, folder, trial)
        settings = settings_of(given, folder.root / name, check_command)
    if not library_of(values, folder).is_dir():
        raise Mistake("there is no such folder", ("library",), name)
    return settings


def read_set_list(folder: Folder, trial: Trial, settings: Settings, path: Path) -> SetList:
    name = folder.name_of(path) or path.name
    assert settings.library
    with _blaming(name, {}, folder):
        text = trial.text(path)
    # What a playlist holds is not in the text, so then the result cannot be kept.
    read = _set_list if b"playlist" in text.replace(b"\0", b"") else _set_list_once
    return read(text, name, folder, settings.library, settings.routing)


def _set_list(text: bytes, name: str, folder: Folder, library: Path, routing: Routing) -> SetList:
    with _blaming(name, {}, folder):
        values = parse_toml(text, Path(name))
    with _blaming(name, values, folder):
        listed = SetList(name, values, set_list_of(values, Path(name), library))
    try:
        prepare_acts(listed.cues, routing)
    except TsqError as error:
        found = _OF_AN_ACT.fullmatch(error.lines[0])
        field = (*listed.field_of(found[1]), found[2]) if found else None
        raise Mistake(found[3] if found else error.lines[0], field, name) from None
    return listed


_set_list_once = lru_cache(8)(_set_list)  # an edit reads each list three times


def require_schedule(folder: Folder, trial: Trial, settings: Settings, cues: SetList) -> None:
    try:
        check_schedule(settings, cues.cues)
    except TsqError as error:
        found, name = _OF_THE_SCHEDULE.fullmatch(str(error)), folder.settings_name
        assert found
        field = _field(found[1], trial.toml(folder.root / name))
        raise Mistake(f"in the schedule: {found[2]}", field, name) from None


def _with_stand_ins(settings: Values, folder: Folder, trial: Trial) -> Values:
    """Profiles that are about to be replaced or removed are looked for in the trial's place."""
    fixtures = settings.get("fixtures")
    for fixture in fixtures if isinstance(fixtures, dict) else ():
        profile = value_at(settings, field := ("fixtures", fixture, "profile"))
        if isinstance(profile, str) and is_profile_file(profile) and profile.isprintable():
            path = folder.root / profile.strip().replace("\\", "/")
            if trial.touches(path) and (name := folder.name_of(path)):
                settings = applied(settings, Set(field, str(trial.stand_in(path, name))))
    return settings


@contextmanager
def _blaming(name: str, values: Values, folder: Folder) -> Iterator[None]:
    try:
        yield
    except WrongKeyError as error:
        field = _field(error.where.path, values)
        is_private = name == folder.settings_name and is_locked(field)
        cause = f"it is wrong, and {WHY_LOCKED}" if is_private else error.cause
        raise Mistake(without_places(cause, folder.root), field, name) from None
    except TsqError as error:
        raise Mistake(without_places(str(error), folder.root), None, name) from None


def without_places(message: str, *folders: Path) -> str:
    """A page should hear the names that it knows, and not where things are on the machine."""
    for folder in folders:
        message = message.replace(f"{folder}{os.sep}", "")
    return encodable(re.sub(r"\S*tsq-trial-\w+[/\\]", "", message))[:_LONGEST_MESSAGE]


def _field(written: str, values: Any) -> KeyPath:
    """From such as `cues[2].file`. A name may itself hold dots, so the values are asked."""
    field: list[str | int] = []
    while written := written.removeprefix("."):
        if index := re.match(r"\[(\d+)\]", written):
            written = written[index.end() :]
            if not isinstance(values, list):  # one value, standing for a list
                continue
            field.append(int(index[1]) - 1)
        else:
            keys = values if isinstance(values, dict) else ()
            fitting = (key for key in keys if re.match(rf"{re.escape(key)}($|[.[])", written))
            key = max(fitting, key=len, default="") or re.split(r"(?<=.)[.[]", written)[0]
            field.append(key)
            written = written[len(key) :]
        values = values if values is ABSENT else value_at(values, (field[-1],))
    return tuple(field)
