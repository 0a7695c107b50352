"""What `tsq info` says of a fixture's profile."""

from collections.abc import Iterator
from pathlib import Path

from sequencer.formats.fixtures.profile import Entry
from sequencer.model.channels import Channel, ChannelKind
from sequencer.model.errors import FormatError
from sequencer.model.text import counted
from sequencer.settings.profiles import SUFFIXES, Profiles


def describe_profile(name: str) -> list[str] | None:
    """None if it is not the name of one."""
    profiles = Profiles(Path())
    if not (name.lower().endswith(SUFFIXES) or profiles.may_be_installed(name)):
        return None
    profile = profiles.profile(name)
    lines = [f"profile: {profile.name}"]
    for each in profile.modes:
        try:
            mode = profiles.mode(name, each.name)
        except FormatError as error:
            lines += ["", str(error)]
            continue
        cells = f", {len(mode.lamps)} cells" if mode.lamps[1:] else ""
        lines += ["", f'mode "{each.name}": {counted(len(mode.channels), "channel")}{cells}']
        for number, (channel, entry) in enumerate(zip(mode.channels, each.entries(), strict=True)):
            cell = f"  (cell {channel.cell})" if channel.cell else ""
            lines += [f"{number + 1:4}  {channel.name}{cell}", *_choices(channel, entry)]
    return lines


def _choices(channel: Channel, entry: Entry) -> Iterator[str]:
    if entry.ranges[1:] and channel.kind is not ChannelKind.FINE:
        for each in entry.ranges:
            values = f"{each.values.first}-{each.values.last}"
            yield f"{values:>15}  {each.label}".rstrip()
