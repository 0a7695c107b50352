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
        settings, set_list = _settings_beside(path), path
    else:
        settings = read_settings(path, check_command)
        if not settings.set_list:
            cure = "`tsq doctor --config` checks settings"
            raise SettingsError(f"{path}: it names no set_list; {cure}")
        set_list = settings.set_list
    cues = read_set_list(set_list, (library or settings.library or path.parent).absolute())
    check_schedule(settings, cues)
    # Where no output is named, flags will name them.
    routing = (settings if settings.outputs else with_fallbacks(settings)).routing
    return prepare_acts(cues, routing), settings


def _settings_beside(set_list: Path) -> Settings:
    """Empty ones, unless they name this set list. A mistake in them would stop the show too."""
    path = set_list.with_name(_USUAL_SETTINGS)
    with suppress(OSError):
        if path.is_file() and path != set_list:
            named = set_list_named_in(path)
            if named and named.samefile(set_list):
                return read_settings(path, check_command)
    return Settings()
