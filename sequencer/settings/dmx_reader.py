"""The parts of the settings file that docs/guides/dmx.md explains."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from devices.dmx.node import DmxNode, Protocol, parse_host
from sequencer.model import dmx, lighting, osc
from sequencer.model.channels import DIMMER
from sequencer.model.errors import OscError
from sequencer.model.text import suggestion
from sequencer.settings.keys import (
    MOST_FIXTURES,
    ArtnetOutputKeys,
    DmxOutputKeys,
    FixtureKeys,
    RouteKeys,
    SacnOutputKeys,
    SettingsKeys,
    UsbDmxOutputKeys,
)
from sequencer.settings.looks_reader import with_looks
from sequencer.settings.schema import OutputSettings
from sequencer.settings.sends import MOST_MESSAGES
from sequencer.timeline.dmx.levels import message_of_runs
from sequencer.timeline.dmx.meaning import Interpreter
from sequencer.timeline.dmx.rig import (
    MOST_UNIVERSES,
    DmxDestination,
    Fixture,
    LevelMap,
    Rig,
    typed_mode,
)
from sequencer.timeline.routing import Destination, Medium, TimedMessages

if TYPE_CHECKING:
    from sequencer.settings.profiles import Profiles


def read_rig(top: SettingsKeys) -> Rig:
    entries, groups = top.fixtures, top.groups
    if len(entries) + len(groups) > MOST_FIXTURES:
        raise top.error("fixtures", f"there may be at most {MOST_FIXTURES:,}, with the groups")
    members: dict[str, tuple[str, ...]] = {}
    owners: dict[tuple[int, int], str] = {}
    fixtures, profiles = [], cache(partial(_profiles, top.where.file.parent))
    for key, entry in entries.items():
        with top.checking(f"fixtures.{key}"):
            fixtures.append(fixture := _fixture(_new_name(key, members), entry, profiles))
            members |= {each.name: (each.name,) for each in (fixture, *fixture.cells)}
            universe, first = fixture.address
            for channel in range(first, first + len(fixture.mode.channels)):
                if (owner := owners.setdefault((universe, channel), key)) != key:
                    raise ValueError(f"its channel {channel} is one of {owner}'s too")
    first_group = len(members)
    for key, names in groups.items():
        with top.checking(f"groups.{key}"):
            group = _new_name(key, members)
            for name in names:
                if name not in members:
                    fix = suggestion(name, members)
                    raise ValueError(f"no fixture or earlier group is {name!r}; {fix}")
            members[group] = tuple(dict.fromkeys(each for name in names for each in members[name]))
    return with_looks(Rig(tuple(fixtures), tuple(members.items())[first_group:]), top)


def _new_name(key: str, taken: dict[str, tuple[str, ...]]) -> str:
    if (name := dmx.parse_name(key)) in taken:
        raise ValueError("another fixture or group has that name")
    if "." in name:
        raise ValueError("a name has no dot; that is for the cells of a fixture, as in bar.2")
    return name


def _profiles(folder: Path) -> "Profiles":
    from sequencer.settings.profiles import Profiles  # slow to import, and most shows have none

    return Profiles(folder)


def _fixture(
    name: str, entry: dmx.Address | FixtureKeys, profiles: Callable[[], "Profiles"]
) -> Fixture:
    if not isinstance(entry, FixtureKeys):
        return Fixture(name, entry)
    if entry.profile:
        entry.forbid(["channels"], "the profile says what they are; give one or the other")
        with entry.checking("profile"):
            profiles().profile(entry.profile)
        with entry.checking("mode"):
            mode = profiles().mode(entry.profile, entry.mode)
    else:
        entry.forbid(["mode"], 'that is one of a profile\'s; add profile = "FILE"')
        channels = entry.channels or (DIMMER,)
        with entry.checking("at"):
            entry.at.check(len(channels))
        with entry.checking("channels"):
            mode = typed_mode(*channels)
    with entry.checking("at"):
        entry.at.check(len(mode.channels))
    return Fixture(name, entry.at, mode)


def read_dmx_output(name: str, output: DmxOutputKeys, rig: Rig) -> OutputSettings:
    send_timecode = None
    if isinstance(output, SacnOutputKeys):
        with output.checking("sacn"):
            host, port = parse_host(output.sacn, Protocol.SACN)
        node = DmxNode(name, Protocol.SACN, host, port, priority=output.priority)
    else:
        assert isinstance(output, ArtnetOutputKeys)
        with output.checking("artnet"):
            host, port = parse_host(output.artnet, Protocol.ARTNET)
        node = DmxNode(name, Protocol.ARTNET, host, port, broadcast=output.broadcast)
        send_timecode = output.send_timecode
    node = replace(node, offset=output.universe_offset, interface=output.interface)
    node = replace(node, every_frame=output.every_frame)
    spans = output.universes
    if spans is not None and not 1 <= sum(map(len, spans)) <= MOST_UNIVERSES:
        raise output.error("universes", f"list 1 to {MOST_UNIVERSES}, or leave the key out for any")
    listed = tuple(each for span in spans or () for each in span)
    for each in listed:
        if each not in node.universes:
            own = f"{node.universes[0]} to {node.universes[-1]}"
            raise output.error("universes", f"they run from {own} here, so {each} is not one")
    lights = DmxDestination(rig, node.universes, listed)
    return OutputSettings(Destination(name, Medium.DMX, send_mtc=send_timecode, dmx=lights), node)


def read_usb_dmx_output(name: str, output: UsbDmxOutputKeys, rig: Rig) -> OutputSettings:
    listed = (1,) if output.universes is None else output.universes
    if len(listed) != 1:
        raise output.error("universes", "a USB interface takes one, so list just that")
    node = DmxNode(
        name, Protocol.USB, output.usb_dmx, 0, offset=1 - listed[0], every_frame=output.every_frame
    )
    lights = DmxDestination(rig, node.universes, listed)
    return OutputSettings(Destination(name, Medium.DMX, dmx=lights), node)


def as_levels(sends: TimedMessages, destination: Destination) -> TimedMessages:
    """The levels that messages such as `dmx wash off` stand for, a message for each universe."""
    if any(lighting.is_move(message) for _, message in sends):
        from sequencer.compiler.lights.sends import frames_of  # few settings need it

        return frames_of(sends, destination.dmx, MOST_MESSAGES)
    interpreter = Interpreter(destination.dmx.rig)
    gathered: dict[tuple[int, int], list[tuple[int, bytes]]] = defaultdict(list)
    for delay_ns, message in sends:
        try:
            runs = interpreter.runs(message)
            if not (own := [each for each in runs if destination.dmx.carries(each.universe)]):
                raise dmx.DmxError(f"this output has no universe {runs[0].universe}")
        except (dmx.DmxError, OscError) as error:
            raise ValueError(f"{osc.address_of(message)}: {error}") from None
        for run in (each for each in own if each.levels):
            gathered[delay_ns, run.universe].append(run[1:])
    return tuple((delay, message_of_runs(n, runs)) for (delay, n), runs in gathered.items())


def read_level_map(route: RouteKeys, rig: Rig, *, reaches_dmx: bool) -> LevelMap | None:
    if not reaches_dmx:
        route.forbid(["notes", "controllers"], "the route leads to no DMX output")
    if route.given.keys().isdisjoint(["notes", "controllers"]):
        return None
    route.forbid(["address"], "a route with notes or controllers takes MIDI, which has no address")
    return LevelMap(_mapped(route, "notes", rig), _mapped(route, "controllers", rig))


def _mapped(route: RouteKeys, key: str, rig: Rig) -> tuple[tuple[int, str], ...]:
    found: dict[int, str] = {}
    for span, subject in getattr(route, key).items():
        with route.checking(f"{key}.{span}"):
            match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", span, re.A)
            numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
            if not numbers or numbers[-1] > 127:
                raise ValueError("must be a number from 0 to 127, or a range such as 36-47")
            if twice := found.keys() & numbers:
                raise ValueError(f"{min(twice)} is there twice")
            found |= zip(numbers, _addresses(subject, len(numbers), rig), strict=True)
    return tuple(found.items())


def _addresses(subject: str, count: int, rig: Rig) -> list[str]:
    """A range of numbers takes neighbouring channels, or all the same fixture."""
    if not subject[0].isdigit():
        Interpreter(rig).runs(dmx.packet(subject, 0))
        return [dmx.PREFIX + subject] * count
    universe, first = address = dmx.parse_address(subject)
    address.check(count)
    return [f"{dmx.PREFIX}{universe}/{first + step}" for step in range(count)]
