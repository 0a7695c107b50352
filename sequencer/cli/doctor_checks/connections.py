"""Outputs, inputs and the control port. Names are listed and looked up, but nothing is sent."""

import errno
import socket
from collections.abc import Iterator
from contextlib import closing

from devices.address import format_address, is_loopback, resolve
from devices.dmx.node import NO_NODE, DmxNode, Protocol
from devices.dmx.sockets import open_socket
from devices.dmx.usb import IN_USE, open_port
from devices.midi import MidiSystem
from devices.midi.names import Direction, find_port
from devices.output import DeviceError
from devices.udp import UdpOutput
from sequencer.cli.doctor_checks.finding import Finding, failed, passed, warned
from sequencer.engine.device_specs import MidiPort, OscPeer
from sequencer.settings.schema import DEFAULT_LISTEN, Settings


def check(settings: Settings) -> Iterator[Finding]:
    if not (settings.outputs or settings.audio):
        yield warned(
            "outputs",
            "there are none, so the show would send nothing",
            "name some in the settings, or by --port or --osc",
        )
    for output in settings.outputs:
        subject = f"output {output.destination.name}"
        if isinstance(output.device, MidiPort):
            yield _midi_port(subject, output.device, "output", settings.midi_api)
        elif isinstance(output.device, DmxNode) and output.device.protocol is Protocol.USB:
            yield _usb_dmx(subject, output.device.host)
        elif isinstance(output.device, DmxNode):
            yield _dmx_node(subject, output.device)
        elif output.device:
            yield _peer(subject, output.device)
    for source in settings.inputs:
        port = MidiPort(source.port, source.virtual)
        yield _midi_port(f"input {source.name}", port, "input", settings.midi_api)
    for target in settings.control.feedback:
        yield _peer("feedback", target.peer)
    yield _control_port(settings)


def _midi_port(subject: str, port: MidiPort, direction: Direction, api: str | None) -> Finding:
    try:
        with closing(MidiSystem(api)) as system:
            system.require()
            ports = system.outputs() if direction == "output" else system.inputs()
    except DeviceError as error:
        return failed(subject, str(error), "get one of those to work, and check `midi_api`")
    if port.virtual:
        return passed(subject, f"the virtual port {port.name} can be made")
    try:
        return passed(subject, find_port(port.name, ports, direction).name)
    except DeviceError as error:
        return failed(subject, str(error), "plug it in, or correct its name")


def _peer(subject: str, peer: OscPeer) -> Finding:
    """Connecting a UDP socket tries the route without a packet, so it serves for TCP too."""
    try:
        with closing(UdpOutput(peer.host, peer.port)) as output:
            return passed(subject, f"there is a route to {output.description}")
    except DeviceError as error:
        return failed(subject, str(error), "connect the network, or correct the address")


def _dmx_node(subject: str, node: DmxNode) -> Finding:
    if node.host == NO_NODE:
        return warned(subject, "it has no node, and sends nothing", "give it the node's address")
    try:
        open_socket(node).close()
    except DeviceError as error:
        return failed(subject, str(error), "connect the network, or correct the settings")
    return passed(subject, f"there is a route for {node}")


def _usb_dmx(subject: str, device: str) -> Finding:
    try:
        open_port(device).close()
    except DeviceError as error:
        fault, _, cure = str(error).rpartition("; ")
        if cure == IN_USE:
            return warned(subject, f"{device} is in use", "none, if that is tsq itself")
        return failed(subject, fault, cure)
    return passed(subject, f"{device} can be opened")


def _control_port(settings: Settings) -> Finding:
    host, port = settings.control.listen or DEFAULT_LISTEN
    subject = f"control port {format_address(host, port)}"
    try:
        family, address = resolve(host, port)[0]
        for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
            with socket.socket(family, kind) as trial:
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
                trial.bind(address)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            fix = f"none, if that is tsq itself; `sudo ss -tulpn 'sport = {port}'` tells"
            return warned(subject, "it is in use", fix)
        fix = "set control.listen to an address of this machine, and a port above 1023"
        return failed(subject, error.strerror or str(error), fix)
    is_local = is_loopback(address[0])
    if is_local and settings.control.allow:
        fix = f'set control.listen = "0.0.0.0:{port}"'
        return warned(subject, "the machines in control.allow cannot reach it", fix)
    if not (is_local or settings.control.allow):
        return warned(subject, "no other machine is obeyed", "list the console in control.allow")
    return passed(subject, "it is free")
