"""The commands and cues that a schedule names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sequencer.control.commands.words import check_names, cue_started_by, read_command
from sequencer.model import osc
from sequencer.model.errors import TsqError
from sequencer.schedule.entries import Entry
from sequencer.settings.schema import Settings
from sequencer.settings.toml_file import SettingsError
from sequencer.show.cues import Cue, CueList


def check_schedule(settings: Settings, cues: Sequence[Cue]) -> None:
    """At load, since nobody will be there when they run."""
    if settings.schedule is None:
        return
    listed = CueList(cues)
    for entry in settings.schedule.entries:
        with _blaming(f"{entry.name}.do"):
            for command in entry.do:
                check_names(read_command(command), listed)
        with _blaming(f"{entry.name}.idle"):
            if entry.idle and not listed.find(entry.idle).has_file:
                raise ValueError('an idle cue needs a file, or a `send` and a layer = "NAME"')
        with _blaming(f"{entry.name}.buttons"):
            for name in cues_named(entry, settings):
                listed.find(name)


def cues_named(entry: Entry, settings: Settings) -> list[str]:
    """The numbers or names of its idle cue, and of those that it or its buttons start."""
    commands = (*map(read_command, entry.do), *_commands_of(entry.buttons, settings))
    return [name for name in (entry.idle, *map(cue_started_by, commands)) if name]


def _commands_of(buttons: Sequence[str], settings: Settings) -> Iterator[osc.Message]:
    aliases = settings.control.aliases
    yield from (aliases[name] for name in buttons if name in aliases)
    for source in settings.inputs:
        for trigger, command in source.commands.items():
            if source.name in buttons or trigger.name_on(source.name) in buttons:
                yield command


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except (TsqError, ValueError) as error:
        raise SettingsError(f"the settings' {key}: {error}") from None
