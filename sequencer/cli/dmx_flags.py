"""--sacn, --artnet and --usb-dmx, and the flags that take DMX in."""

import argparse
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from ipaddress import IPv4Address

from msgspec.structs import replace

from devices.dmx.node import MULTICAST, DmxNode, Protocol, parse_host
from devices.dmx.packets import multicast_group
from devices.dmx.polls import broadcast_addresses
from devices.output import DeviceError
from devices.udp_input import UdpInput, has_listener
from sequencer.cli.flag_types import checked_by, whole_number
from sequencer.model.dmx import LAST_UNIVERSE
from sequencer.settings.schema import OutputSettings, Settings, with_devices
from sequencer.timeline.routing import Medium

log = logging.getLogger(__name__)

_ANYWHERE = "0.0.0.0"
_FLAGS = {
    "sacn": (Protocol.SACN, "send DMX to that node by sACN; or write multicast"),
    "artnet": (Protocol.ARTNET, "send DMX to that node by Art-Net"),
}


def add_dmx_arguments(group: "argparse._ArgumentGroup") -> None:
    for flag, (protocol, summary) in _FLAGS.items():
        group.add_argument(
            f"--{flag}",
            metavar="HOST[:PORT]",
            action="append",
            default=[],
            type=_host(protocol),
            help=summary,
        )
    group.add_argument(
        "--usb-dmx",
        metavar="DEVICE",
        action="append",
        default=[],
        help="send universe 1 to an Enttec DMX USB Pro, such as /dev/ttyUSB0",
    )


def with_dmx_flags(settings: Settings, args: argparse.Namespace) -> Settings:
    """A node that takes an output's place keeps that one's other settings, where they apply."""
    nodes = [
        DmxNode("", protocol, *parse_host(text, protocol))
        for flag, (protocol, _) in _FLAGS.items()
        for text in getattr(args, flag)
    ]
    nodes += (DmxNode("", Protocol.USB, device, 0) for device in args.usb_dmx)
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
        if node.protocol is Protocol.USB:
            own = replace(own, listed=tuple(node.universes))
        rate = to.send_mtc if node.protocol is Protocol.ARTNET else None
        return OutputSettings(replace(to, dmx=own, send_mtc=rate), replace(node, name=to.name))

    changed = with_devices(settings, Medium.DMX, nodes)
    return replace(changed, outputs=tuple(map(completed, changed.outputs)))


def add_dmx_input_arguments(group: "argparse._ArgumentGroup") -> None:
    for flag, (protocol, _) in _FLAGS.items():
        group.add_argument(
            f"--{flag}-input",
            metavar="HOST[:PORT]",
            type=_host(protocol),
            help=f"record {protocol} sent to this address of this machine; {_ANYWHERE} is any"
            + ("; or write multicast" if protocol is Protocol.SACN else ""),
        )
    group.add_argument(
        "--universe",
        metavar="N",
        action="append",
        default=[],
        type=whole_number(0, LAST_UNIVERSE),
        help="record only this universe; repeatable (default: all, but by multicast only 1)",
    )
    group.add_argument(
        "--interface",
        metavar="ADDRESS",
        default=_ANYWHERE,
        type=IPv4Address,
        help="for multicast: this machine's address on the lighting network",
    )


def open_dmx_inputs(
    args: argparse.Namespace, stack: AsyncExitStack
) -> tuple[list[UdpInput], dict[UdpInput, UdpInput]]:
    """Also return those that only hear polls, each with the one that answers."""
    opened, polled = [], {}
    if args.sacn_input:
        host, port = parse_host(args.sacn_input, Protocol.SACN)
        is_multicast = host == MULTICAST
        opened.append(stack.enter_context(UdpInput(_ANYWHERE if is_multicast else host, port)))
        for universe in set(args.universe or [1]) if is_multicast else ():
            opened[-1].join(multicast_group(universe), str(args.interface))
    if args.artnet_input:
        host, port = parse_host(args.artnet_input, Protocol.ARTNET)
        is_shared = port == Protocol.ARTNET.port
        if is_shared and has_listener(port):
            log.warning("another program listens for Art-Net; only broadcasts can reach both")
        opened.append(node := stack.enter_context(UdpInput(host, port, is_shared=is_shared)))
        for address in broadcast_addresses(node.address):
            with suppress(DeviceError):  # Windows has no such sockets, and needs none
                polled[stack.enter_context(UdpInput(address, port, is_shared=True))] = node
    return opened, polled


def _host(protocol: Protocol) -> Callable[[str], str]:
    return checked_by(lambda text: parse_host(text, protocol))
