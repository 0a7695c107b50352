"""The parts of the settings file that docs/guides/dmx.md explains."""

import ipaddress
import re
from collections import defaultdict

from devices.dmx.node import MULTICAST, USUAL_PRIORITY, DmxNode, Protocol, parse_host
from sequencer.model import dmx, osc
from sequencer.model.errors import OscError
from sequencer.settings.schema import OutputSettings
from sequencer.settings.sends import read_sends
from sequencer.settings.sync_reader import frame_rate
from sequencer.settings.toml_file import Table, as_text, suggestion
from sequencer.timeline.dmx.levels import message_of_runs
from sequencer.timeline.dmx.meaning import Interpreter
from sequencer.timeline.dmx.rig import (
    DIMMER,
    FINE,
    MOST_UNIVERSES,
    DmxDestination,
    Fixture,
    LevelMap,
    Rig,
)
from sequencer.timeline.routing import Destination, Medium, TimedMessages

MOST_FIXTURES = 4096

PROTOCOLS = {"sacn": Protocol.SACN, "artnet": Protocol.ARTNET}
_OWN_KEYS = {"sacn": ("priority",), "artnet": ("broadcast", "send_timecode")}
_SHARED_KEYS = ("universes", "universe_offset", "interface")
_ANY_OUTPUTS_KEYS = ("latency_ms", "default", "on_stop", "on_panic")
DMX_OUTPUT_KEYS = (*PROTOCOLS, *_SHARED_KEYS, *_OWN_KEYS["sacn"], *_OWN_KEYS["artnet"])
LEVEL_KEYS = ("notes", "controllers")


def read_rig(top: Table) -> Rig:
    table, groups = top.table("fixtures", None), top.table("groups", None)
    if len(table.values) + len(groups.values) > MOST_FIXTURES:
        raise top.error("fixtures", f"there may be at most {MOST_FIXTURES:,}, with the groups")
    members: dict[str, tuple[str, ...]] = {}
    owners: dict[tuple[int, int], str] = {}
    fixtures = []
    for key in table.values:
        fixtures.append(fixture := _fixture(table, key, _new_name(table, key, members)))
        members[fixture.name] = (fixture.name,)
        for slot in fixture.slots.values():
            if (owner := owners.setdefault((fixture.address.universe, slot), key)) != key:
                raise table.error(key, f"its channel {slot + 1} is one of {owner}'s too")

    def member(value: object) -> tuple[str, ...]:
        if (name := dmx.parse_name(as_text(value))) not in members:
            raise ValueError(
                f"no fixture or earlier group is {name!r}; {suggestion(name, members)}"
            )
        return members[name]

    for key in groups.values:
        name = _new_name(groups, key, members)
        if not (own := groups.each(key, member)):
            raise groups.error(key, "a group needs a fixture")
        members[name] = tuple(dict.fromkeys(each for names in own for each in names))
    return Rig(tuple(fixtures), tuple(members.items())[len(fixtures) :])


def _new_name(table: Table, key: str, taken: dict[str, tuple[str, ...]]) -> str:
    try:
        name = dmx.parse_name(key)
    except dmx.DmxError as error:
        raise table.error(key, str(error)) from None
    if name in taken:
        raise table.error(key, "another fixture or group has that name")
    return name


def _fixture(fixtures: Table, key: str, name: str) -> Fixture:
    if isinstance(fixtures.values[key], dict):
        table, at = fixtures.table(key, ("at", "channels")), "at"
        channels = table.each("channels", _channel_name) or (DIMMER,)
    else:
        table, at, channels = fixtures, key, (DIMMER,)

    def address(value: object) -> dmx.Address:
        found = dmx.parse_address(as_text(value))
        found.check(len(channels))
        return found

    if not (first := table.parsed(at, address)):
        raise table.error(at, 'is missing; add at = "UNIVERSE/CHANNEL"')
    for index, channel in enumerate(channels):
        if channel and channel in channels[:index]:
            raise table.error("channels", f'{channel} is there twice; write "" for an unused one')
        if channel.removesuffix(FINE) not in channels:
            raise table.error("channels", f"{channel} has no coarse channel to go with")
    return Fixture(name, first, tuple(each or f"_{n}" for n, each in enumerate(channels, 1)))


def _channel_name(value: object) -> str:
    return "" if value == "" else dmx.parse_name(as_text(value).replace(" ", "-"))


def read_dmx_output(name: str, table: Table, rig: Rig) -> OutputSettings | None:
    """None if it is an output of another kind."""
    key = next((each for each in PROTOCOLS if each in table.values), None)
    if key is None:
        table.forbid(DMX_OUTPUT_KEYS, "only an sACN or Art-Net output has this")
        return None
    protocol, keys = PROTOCOLS[key], (key, *_OWN_KEYS[key], *_SHARED_KEYS, *_ANY_OUTPUTS_KEYS)
    foreign = [each for each in table.values if each not in keys]
    if other := next((each for each in ("midi", "osc") if each in foreign), None):
        raise table.error(
            key, f"this output already has {other}; put it under a new [outputs.NAME]"
        )
    table.forbid(foreign, f"an {protocol} output has only {', '.join(keys)}")
    where = table.parsed(key, lambda value: parse_host(as_text(value), protocol))
    priority = table.whole("priority", 0, 200)
    node = DmxNode(
        name,
        protocol,
        *where or (MULTICAST, 0),
        priority=USUAL_PRIORITY if priority is None else priority,
        offset=table.whole("universe_offset", -32_000, 32_000) or 0,
        interface=table.parsed("interface", lambda own: str(ipaddress.IPv4Address(as_text(own)))),
        broadcast=table.switch("broadcast", False),
    )

    def universe(value: object) -> int:
        if type(value) is not int or value not in node.universes:
            span = f"{node.universes[0]} to {node.universes[-1]}"
            raise ValueError(f"they run from {span} here, so {value!r} is not one")
        return value

    listed = table.each("universes", universe)
    if listed is not None and not 1 <= len(listed) <= MOST_UNIVERSES:
        raise table.error("universes", f"list 1 to {MOST_UNIVERSES}, or leave the key out for any")
    destination = Destination(
        name,
        Medium.DMX,
        table.nanoseconds("latency_ms", 0, least=-5000, most=5000),
        send_mtc=table.parsed("send_timecode", frame_rate),
        dmx=DmxDestination(rig, node.universes, listed or ()),
    )
    return OutputSettings(destination, node)


def read_output_sends(table: Table, key: str, destination: Destination) -> TimedMessages:
    """Like `read_sends`; but for a DMX output, as the levels that they stand for."""
    sends = read_sends(table, key, destination.medium)
    if destination.medium is not Medium.DMX:
        return sends
    interpreter = Interpreter(destination.dmx.rig)
    gathered: dict[tuple[int, int], list[tuple[int, bytes]]] = defaultdict(list)
    for delay_ns, message in sends:
        try:
            runs = interpreter.runs(message)
            if not (own := [each for each in runs if destination.dmx.carries(each.universe)]):
                raise dmx.DmxError(f"this output has no universe {runs[0].universe}")
        except (dmx.DmxError, OscError) as error:
            raise table.error(key, f"{osc.address_of(message)}: {error}") from None
        for run in (each for each in own if each.levels):
            gathered[delay_ns, run.universe].append(run[1:])
    return tuple((delay, message_of_runs(n, runs)) for (delay, n), runs in gathered.items())


def read_level_map(route: Table, rig: Rig, *, reaches_dmx: bool) -> LevelMap | None:
    if not reaches_dmx:
        route.forbid(LEVEL_KEYS, "the route leads to no DMX output")
    if route.values.keys().isdisjoint(LEVEL_KEYS):
        return None
    route.forbid(["address"], "a route with notes or controllers takes MIDI, which has no address")
    notes, controllers = (_mapped(route.table(key, None), rig) for key in LEVEL_KEYS)
    return LevelMap(notes, controllers)


def _mapped(table: Table, rig: Rig) -> tuple[tuple[int, str], ...]:
    found: dict[int, str] = {}
    for key in table.values:
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", key, re.A)
        numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not numbers or numbers[-1] > 127:
            raise table.error(key, "must be a number from 0 to 127, or a range such as 36-47")
        if twice := found.keys() & numbers:
            raise table.error(key, f"{min(twice)} is there twice")
        try:
            found |= zip(numbers, _addresses(table.values[key], len(numbers), rig), strict=True)
        except (dmx.DmxError, ValueError) as error:
            raise table.error(key, str(error)) from None
    return tuple(found.items())


def _addresses(value: object, count: int, rig: Rig) -> list[str]:
    """A range of numbers takes neighbouring channels, or all the same fixture."""
    subject = as_text(value)
    if not subject[0].isdigit():
        Interpreter(rig).runs(osc.encode(osc.message(dmx.PREFIX + subject, 0)))
        return [dmx.PREFIX + subject] * count
    universe, first = address = dmx.parse_address(subject)
    address.check(count)
    return [f"{dmx.PREFIX}{universe}/{first + step}" for step in range(count)]
