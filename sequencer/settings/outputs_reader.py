"""The MIDI, OSC and DMX outputs of the settings file, and the routes that lead to them."""

from typing import Any

from msgspec.structs import replace

from sequencer.engine.device_specs import MidiPort, OscPeer
from sequencer.settings.dmx_reader import (
    as_levels,
    read_dmx_output,
    read_level_map,
    read_usb_dmx_output,
)
from sequencer.settings.keys import (
    FRAMINGS,
    OUTPUTS,
    DmxOutputKeys,
    MidiOutputKeys,
    OscOutputKeys,
    OscPeerKeys,
    OutputKeys,
    RouteKeys,
    SettingsKeys,
    UsbDmxOutputKeys,
)
from sequencer.settings.schema import OutputSettings
from sequencer.settings.sends import timed_messages
from sequencer.settings.table import KeyPath, Table, from_ms, refuse_unknown
from sequencer.timeline.dmx.rig import Rig
from sequencer.timeline.routing import Destination, Medium, Route, TimedMessages, TimeTags

_OWNERS = {"midi": "a MIDI", "osc": "an OSC", "audio": "an audio"}
_DMX_OWNERS = {"sacn": "an sACN", "artnet": "an Art-Net", "usb_dmx": "a USB DMX"}


def output_tables(top: SettingsKeys) -> dict[str, Table]:
    return {
        name: _output_table(given, top.where.of(f"outputs.{name}"))
        for name, given in top.outputs.items()
    }


def _output_table(given: dict[str, Any], where: KeyPath) -> Table:
    """With the keys of its kind. A key of another kind is told apart from a misspelt one."""
    kind = next((each for each in OUTPUTS if each in given), None)
    own = OUTPUTS[kind].KEYS if kind else {}
    owners = {key: each for each, table in OUTPUTS.items() for key in table.KEYS}
    refuse_unknown([key for key in given if key not in owners], own or owners, where)
    if kind is None:
        kinds = (
            'either midi = "PORT NAME" or osc = "HOST:PORT"; or for DMX, sacn, artnet or usb_dmx'
        )
        raise where.of("midi").error(f"an output needs {kinds}; or for sound, audio")
    if other := next((key for key in ("midi", "osc") if key != kind and key in given), None):
        cause = f"this output already has {other}; put it under a new [outputs.NAME]"
        raise where.of(kind).error(cause)
    for key in (key for key in given if key not in own):
        if kind in ("midi", "osc"):
            dmx = "a DMX" if key in UsbDmxOutputKeys.KEYS else "an sACN or Art-Net"
            cause = f"only {_OWNERS.get(owners[key], dmx)} output has this"
        else:
            cause = f"{(_OWNERS | _DMX_OWNERS)[kind]} output has only {', '.join(own)}"
        raise where.of(key).error(cause)
    return OUTPUTS[kind](given, where)


def read_outputs_and_routes(
    top: SettingsKeys, every_output: dict[str, Table], rig: Rig
) -> tuple[tuple[OutputSettings, ...], tuple[Route, ...]]:
    tables = {name: each for name, each in every_output.items() if isinstance(each, OutputKeys)}
    outputs = {name: _output(name, table, rig) for name, table in tables.items()}
    media = {name: output.destination.medium for name, output in outputs.items()}
    routes = tuple(_route(table, media, rig) for table in top.routes)
    routed = {name for route in routes for name in route.to}
    for name, table in tables.items():
        destination = outputs[name].destination
        is_usually_default = name not in routed or list(media.values()).count(media[name]) == 1
        destination = replace(
            destination,
            latency_ns=from_ms(table.latency_ms),
            default=is_usually_default if table.default is None else table.default,
            on_stop=_sends(table, "on_stop", destination),
            on_panic=_sends(table, "on_panic", destination),
        )
        outputs[name] = replace(outputs[name], destination=destination)
    return tuple(outputs.values()), routes


def _output(name: str, table: OutputKeys, rig: Rig) -> OutputSettings:
    if isinstance(table, MidiOutputKeys):
        return _midi_output(name, table)
    if isinstance(table, OscOutputKeys):
        return _osc_output(name, table)
    if isinstance(table, UsbDmxOutputKeys):
        return read_usb_dmx_output(name, table, rig)
    assert isinstance(table, DmxOutputKeys)
    return read_dmx_output(name, table, rig)


def _midi_output(name: str, output: MidiOutputKeys) -> OutputSettings:
    if output.chase_notes and not output.chase:
        raise output.error("chase_notes", "nothing is chased here, since chase = false")
    destination = Destination(
        name,
        Medium.MIDI,
        chase=output.chase,
        chase_notes=output.chase_notes,
        sysex_gap_ns=from_ms(output.sysex_gap_ms),
        send_clock=output.clock_when_stopped if output.send_clock is None else output.send_clock,
        clock_when_stopped=output.clock_when_stopped,
        clock_locate_ns=from_ms(output.clock_locate_ms),
        clock_announce_loops=output.clock_announce_loops,
        send_mtc=output.send_mtc,
    )
    return OutputSettings(destination, MidiPort(output.midi, output.virtual))


def _osc_output(name: str, output: OscOutputKeys) -> OutputSettings:
    if not output.chase:
        output.forbid(["refresh_ms"], "only levels are repeated; list them in `chase`")
    destination = Destination(
        name,
        Medium.OSC,
        chase_addresses=output.chase,
        time_tags=TimeTags(output.time_tags),
        refresh_ns=from_ms(output.refresh_ms or 0),
    )
    return OutputSettings(destination, osc_peer(output))


def osc_peer(peer: OscPeerKeys) -> OscPeer:
    return OscPeer(*peer.osc, FRAMINGS[peer.protocol])


def _sends(output: OutputKeys, key: str, destination: Destination) -> TimedMessages:
    with output.checking(key):
        messages = timed_messages(getattr(output, key), destination.medium)
        return as_levels(messages, destination) if destination.medium is Medium.DMX else messages


def _route(route: RouteKeys, media: dict[str, Medium], rig: Rig) -> Route:
    for name in route.to:
        route.require_known("to", name, "output", media)
    reached = {media[name] for name in route.to}
    levels = read_level_map(route, rig, reaches_dmx=Medium.DMX in reached)
    if reached == {Medium.MIDI}:
        route.forbid(["address"], "the route leads to no OSC output")
    if Medium.MIDI not in reached or "address" in route.given:
        route.forbid(["set_channel", "transpose"], "the route carries no MIDI")
        route.forbid([] if levels else ["channels"], "the route carries no MIDI")
    return Route(
        route.to,
        tracks=route.tracks,
        channels=route.channels,
        port=route.port,
        address=route.address,
        set_channel=route.set_channel,
        transpose=route.transpose,
        levels=levels,
    )
