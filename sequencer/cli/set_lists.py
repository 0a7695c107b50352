"""Finds the cues, and the library that they are in, from either of a show's TOML files."""

from contextlib import suppress
from pathlib import Path

from sequencer.control.acts import prepare_acts
from sequencer.control.commands.table import check_command
from sequencer.control.scheduled import check_schedule
from sequencer.settings.reader import read_settings, set_list_named_in
from sequencer.settings.schema import Settings, with_fallbacks
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError, read_toml
from sequencer.show.cues import Cue

_USUAL_SETTINGS = "tsq.toml"


def cues_of(path: Path, library: Path | None) -> tuple[tuple[Cue, ...], Settings]:
    """With the settings, if there are any, since they know the fixtures and the mixes."""
    keys = read_toml(path)
    if "cues" in keys or not keys.keys() & {"set_list", "library", "outputs"}:
        beside = _settings_beside(path)
        cues = read_set_list(path, (library or beside.library or path.parent).absolute())
        check_schedule(beside, cues)
        return _with_acts(cues, beside), beside
    settings = read_settings(path, check_command)
    if not (settings.set_list and settings.library):
        raise SettingsError(f"{path}: it names no set_list; `tsq doctor --config` checks settings")
    cues = read_set_list(settings.set_list, (library or settings.library).absolute())
    check_schedule(settings, cues)
    return _with_acts(cues, settings), settings


def _with_acts(cues: tuple[Cue, ...], settings: Settings) -> tuple[Cue, ...]:
    """Where no output is named, flags will name them."""
    return prepare_acts(cues, (settings if settings.outputs else with_fallbacks(settings)).routing)


def _settings_beside(set_list: Path) -> Settings:
    """Empty ones, unless they name this set list. A mistake in them would stop the show too."""
    path = set_list.with_name(_USUAL_SETTINGS)
    with suppress(OSError):
        if path.is_file() and path != set_list:
            named = set_list_named_in(path)
            if named and named.samefile(set_list):
                return read_settings(path, check_command)
    return Settings()
