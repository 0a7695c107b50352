"""Finds the cues, and the library that they are in, from either of a show's TOML files."""

from contextlib import suppress
from pathlib import Path

from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from sequencer.settings.set_list import read_set_list
from sequencer.settings.toml_file import SettingsError, read_toml
from sequencer.show.cues import Cue

_USUAL_SETTINGS = "tsq.toml"


def cues_of(path: Path, library: Path | None) -> tuple[Cue, ...]:
    keys = read_toml(path, None).values
    if "cues" in keys or not keys.keys() & {"set_list", "library", "outputs"}:
        return read_set_list(path, (library or _library_of(path)).absolute())
    settings = read_settings(path, check_command)
    if not (settings.set_list and settings.library):
        raise SettingsError(f"{path}: it names no set_list; `tsq doctor --config` checks settings")
    return read_set_list(settings.set_list, (library or settings.library).absolute())


def _library_of(set_list: Path) -> Path:
    """That of the settings beside it, if they name this set list, and otherwise its own folder."""
    with suppress(SettingsError, OSError):
        settings = read_settings(set_list.with_name(_USUAL_SETTINGS), check_command)
        if settings.library and settings.set_list and settings.set_list.samefile(set_list):
            return settings.library
    return set_list.parent
