"""--sacn and --artnet."""

import argparse
from dataclasses import replace
from functools import partial

from devices.dmx.node import DmxNode, Protocol, parse_host
from devices.output import DeviceError
from sequencer.settings.schema import OutputSettings, Settings, with_devices
from sequencer.timeline.routing import Medium

_FLAGS = {
    "sacn": (Protocol.SACN, "send DMX to that node by sACN; or write multicast"),
    "artnet": (Protocol.ARTNET, "send DMX to that node by Art-Net"),
}


def add_dmx_arguments(group: "argparse._ArgumentGroup") -> None:
    for flag, (protocol, summary) in _FLAGS.items():
        check = partial(_checked, protocol)
        group.add_argument(
            f"--{flag}",
            metavar="HOST[:PORT]",
            action="append",
            default=[],
            type=check,
            help=summary,
        )


def with_dmx_flags(settings: Settings, args: argparse.Namespace) -> Settings:
    """A node that takes an output's place keeps that one's other settings, where they apply."""
    nodes = [
        DmxNode("", protocol, *parse_host(text, protocol))
        for flag, (protocol, _) in _FLAGS.items()
        for text in getattr(args, flag)
    ]
    if not nodes:
        return settings
    before = {each.destination.name: each.device for each in settings.outputs}

    def completed(output: OutputSettings) -> OutputSettings:
        to, node = output.destination, output.device
        if not isinstance(node, DmxNode):
            return output
        if isinstance(old := before.get(to.name), DmxNode) and old.protocol is node.protocol:
            node = replace(old, host=node.host, port=node.port)
        own = replace(to.dmx, rig=settings.rig, possible=node.universes)
        rate = to.send_mtc if node.protocol is Protocol.ARTNET else None
        return OutputSettings(replace(to, dmx=own, send_mtc=rate), replace(node, name=to.name))

    changed = with_devices(settings, Medium.DMX, nodes)
    return replace(changed, outputs=tuple(map(completed, changed.outputs)))


def _checked(protocol: Protocol, text: str) -> str:
    try:
        parse_host(text, protocol)
    except DeviceError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text
