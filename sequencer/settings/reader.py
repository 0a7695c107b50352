"""The settings file. config/tsq.toml shows every key; docs/reference/settings.md explains them."""

import ipaddress
from pathlib import Path

from msgspec.structs import replace

from devices.address import parse_address
from devices.framing import Framing
from sequencer.engine.device_specs import Device, MidiPort, OscPeer
from sequencer.model import osc
from sequencer.settings.audio_reader import audio_output_names, read_audio_output, read_ltc_input
from sequencer.settings.dmx_reader import (
    DMX_OUTPUT_KEYS,
    LEVEL_KEYS,
    read_dmx_output,
    read_level_map,
    read_output_sends,
    read_rig,
)
from sequencer.settings.schema import (
    ControlSettings,
    FeedbackTarget,
    OutputSettings,
    Settings,
)
from sequencer.settings.sends import read_sends
from sequencer.settings.sync_reader import LEADING_KEYS, read_inputs, read_sync, with_leading
from sequencer.settings.sync_schema import CommandCheck
from sequencer.settings.toml_file import Table, as_text, as_text_or_number, read_toml, suggestion
from sequencer.show.click import MOST_COUNT_IN_BARS, ClickSettings
from sequencer.timeline.address_patterns import address_matcher
from sequencer.timeline.dmx.rig import Rig
from sequencer.timeline.routing import Destination, Medium, Route, TimeTags

MOST_OUTPUTS = 64

_TOP = (
    "library",
    "set_list",
    "midi_api",
    "keep_awake",
    "outputs",
    "routes",
    "control",
    "feedback",
    "faults",
    "inputs",
    "sync",
    "click",
    "fixtures",
    "groups",
)
_MIDI_APIS = ("alsa", "jack", "core", "winmm")
_MIDI_ONLY = ("virtual", "chase_notes", "sysex_gap_ms", *LEADING_KEYS)
_OSC_ONLY = ("protocol", "time_tags", "refresh_ms")
_OUTPUT = (
    "midi",
    "osc",
    "latency_ms",
    "chase",
    "default",
    "on_stop",
    "on_panic",
    *_MIDI_ONLY,
    *_OSC_ONLY,
    *DMX_OUTPUT_KEYS,
)
_ROUTE = ("to", "tracks", "channels", "port", "address", "set_channel", "transpose", *LEVEL_KEYS)
_CONTROL = ("listen", "allow", "prefix", "go_guard_ms", "go_resets_rate", "map")
_FAULTS = ("late_limit_ms", "after_crash", "state_file")
_PROTOCOLS: dict[str, Framing | None] = {"udp": None, "tcp-slip": "slip", "tcp-length": "length"}


def read_settings(path: Path, check: CommandCheck) -> Settings:
    top = read_toml(path, _TOP)
    faults = top.table("faults", _FAULTS)
    rig = read_rig(top)
    outputs, routes = _outputs_and_routes(top, rig)
    set_list = top.path("set_list")
    return Settings(
        outputs=outputs,
        routes=routes,
        midi_api=top.choice("midi_api", _MIDI_APIS, "") if "midi_api" in top.values else None,
        library=top.path("library") or (set_list or path.absolute()).parent,
        set_list=set_list,
        keep_awake=top.switch("keep_awake", True),
        control=_control(top, check),
        late_limit_ns=faults.nanoseconds(
            "late_limit_ms", Settings().late_limit_ns, least=10, most=60_000
        ),
        state_file=faults.path("state_file"),
        resume_playing=faults.choice("after_crash", ("pause", "play"), "pause") == "play",
        inputs=read_inputs(top, check),
        sync=replace(read_sync(top), ltc=read_ltc_input(top)),
        click=_click(top, outputs),
        rig=rig,
        audio=read_audio_output(top),
    )


def _outputs_and_routes(
    top: Table, rig: Rig
) -> tuple[tuple[OutputSettings, ...], tuple[Route, ...]]:
    named = top.table("outputs", None)
    if len(named.values) > MOST_OUTPUTS:
        raise top.error("outputs", f"there may be at most {MOST_OUTPUTS}")
    audio = audio_output_names(top)
    tables = {name: named.table(name, _OUTPUT) for name in named.values if name not in audio}
    outputs = [
        read_dmx_output(name, table, rig) or _output(name, table) for name, table in tables.items()
    ]
    media = {each.destination.name: each.destination.medium for each in outputs}
    routes = tuple(_route(table, media, rig) for table in top.tables("routes", _ROUTE))
    routed = {name for route in routes for name in route.to}

    def completed(output: OutputSettings) -> OutputSettings:
        name, medium = output.destination.name, output.destination.medium
        usual = name not in routed or list(media.values()).count(medium) == 1
        destination = replace(
            output.destination,
            default=tables[name].switch("default", usual),
            on_stop=read_output_sends(tables[name], "on_stop", output.destination),
            on_panic=read_output_sends(tables[name], "on_panic", output.destination),
        )
        return replace(output, destination=destination)

    return tuple(map(completed, outputs)), routes


def _output(name: str, table: Table) -> OutputSettings:
    if ("midi" in table.values) == ("osc" in table.values):
        kinds = 'either midi = "PORT NAME" or osc = "HOST:PORT"; or for DMX, sacn or artnet'
        raise table.error("midi", f"an output needs {kinds}")
    latency_ns = table.nanoseconds("latency_ms", 0, least=-5000, most=5000)
    device: Device
    if port := table.parsed("midi", as_text):
        table.forbid(_OSC_ONLY, "only an OSC output has this")
        device = MidiPort(port, table.switch("virtual", False))
        destination = Destination(
            name,
            Medium.MIDI,
            latency_ns,
            table.switch("chase", True),
            chase_notes=table.switch("chase_notes", False),
            sysex_gap_ns=table.nanoseconds("sysex_gap_ms", 0, most=5000),
        )
        if destination.chase_notes and not destination.chase:
            raise table.error("chase_notes", "nothing is chased here, since chase = false")
        return OutputSettings(with_leading(destination, table), device)
    table.forbid(_MIDI_ONLY, "only a MIDI output has this")
    if table.values.get("chase") is True:
        raise table.error("chase", 'list the addresses that are levels, such as ["/light/*"]')
    levels = table.each("chase", _pattern) if table.values.get("chase") else None
    time_tags = TimeTags(table.choice("time_tags", [each.value for each in TimeTags], "keep"))
    if not levels:
        table.forbid(["refresh_ms"], "only levels are repeated; list them in `chase`")
    destination = Destination(
        name,
        Medium.OSC,
        latency_ns,
        chase_addresses=levels or (),
        time_tags=time_tags,
        refresh_ns=table.nanoseconds("refresh_ms", 0, least=100, most=600_000),
    )
    return OutputSettings(destination, _peer(table))


def _peer(table: Table) -> OscPeer:
    address = table.parsed("osc", _address)
    if address is None:
        raise table.error("osc", 'is missing; add osc = "HOST:PORT"')
    return OscPeer(*address, _PROTOCOLS[table.choice("protocol", _PROTOCOLS, "udp")])


def _route(table: Table, media: dict[str, Medium], rig: Rig) -> Route:
    def output(value: object) -> str:
        if not isinstance(value, str) or value not in media:
            raise ValueError(f"there is no output {value!r}; {suggestion(str(value), media)}")
        return value

    to = table.each("to", output)
    if not to:
        raise table.error("to", 'is missing; add to = "NAME OF AN OUTPUT"')
    empty = [key for key in ("tracks", "channels") if table.values.get(key) == []]
    table.forbid(empty, "an empty list matches nothing; leave the key out to match all")
    reached = {media[name] for name in to}
    levels = read_level_map(table, rig, reaches_dmx=Medium.DMX in reached)
    if reached == {Medium.MIDI}:
        table.forbid(["address"], "the route leads to no OSC output")
    if Medium.MIDI not in reached or "address" in table.values:
        table.forbid(["set_channel", "transpose"], "the route carries no MIDI")
        table.forbid([] if levels else ["channels"], "the route carries no MIDI")
    return Route(
        to,
        tracks=table.each("tracks", _track),
        channels=table.each("channels", _channel),
        port=table.whole("port", 0, 255),
        address=table.parsed("address", _pattern),
        set_channel=table.parsed("set_channel", _channel),
        transpose=table.whole("transpose", -127, 127) or 0,
        levels=levels,
    )


def _click(top: Table, outputs: tuple[OutputSettings, ...]) -> ClickSettings:
    table, usual = (
        top.table("click", ("output", "accent", "beat", "on", "count_in")),
        ClickSettings(),
    )
    media = {each.destination.name: each.destination.medium for each in outputs}
    name = table.get("output", str)
    if name is not None and name not in media:
        raise table.error("output", f"there is no output {name!r}; {suggestion(name, media)}")
    medium = media[name] if name else Medium.MIDI
    if medium is Medium.DMX:
        raise table.error("output", "the click needs a MIDI or OSC output")
    accent, beat = read_sends(table, "accent", medium), read_sends(table, "beat", medium)
    if medium is not Medium.MIDI and not beat:
        raise table.error("beat", 'is missing; add what to send, such as beat = "/click"')
    return ClickSettings(
        name,
        accent=accent or beat or usual.accent,
        beat=beat or usual.beat,
        on=table.switch("on", False),
        count_in=table.whole("count_in", 0, MOST_COUNT_IN_BARS) or 0,
    )


def _control(top: Table, check: CommandCheck) -> ControlSettings:
    table = top.table("control", _CONTROL)
    aliases = table.table("map", None)
    return ControlSettings(
        listen=table.parsed("listen", _address),
        allow=table.each("allow", network) or (),
        prefix=table.parsed("prefix", _prefix) or "",
        aliases={address: _alias(aliases, address, check) for address in aliases.values},
        go_guard_ns=table.nanoseconds("go_guard_ms", ControlSettings().go_guard_ns, most=60_000),
        go_resets_rate=table.switch("go_resets_rate", False),
        feedback=tuple(
            FeedbackTarget(_peer(target), target.parsed("prefix", _prefix) or "")
            for target in top.tables("feedback", ("osc", "protocol", "prefix"))
        ),
    )


def _alias(aliases: Table, address: str, check: CommandCheck) -> osc.Message:
    if not address.startswith("/") or address.startswith("/tsq/"):
        raise aliases.error(address, "must be an address that starts with /, but not with /tsq/")
    words = aliases.each(address, as_text_or_number) or ("",)
    try:
        check(message := osc.message(*words), True)
    except ValueError as error:
        raise aliases.error(address, str(error)) from None
    return message


def network(value: object) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(as_text(value), strict=False)
    except ValueError:
        raise ValueError(f'{value!r} is not an address or a network like "192.0.2.0/24"') from None


def _address(value: object) -> tuple[str, int]:
    return parse_address(as_text_or_number(value))


def _pattern(value: object) -> str:
    address_matcher([as_text(value)])
    return as_text(value)


def _prefix(value: object) -> str:
    return "" if value in ("", "/") else "/" + as_text(value).strip("/")


def _channel(value: object) -> int:
    if isinstance(value, str) and value.strip().isdecimal():
        raise ValueError(f"a channel is a number, not text; write {value[:9]} without quotes")
    if type(value) is not int or not 1 <= value <= 16:
        raise ValueError(f"channels run from 1 to 16, so {value!r} is not one")
    return value


def _track(value: object) -> int | str:
    if type(value) is int and value < 1:
        raise ValueError("tracks count from 1")
    return value if type(value) is int else as_text(value)
