"""The socket that leads to a DMX node."""

import errno
import ipaddress
import socket
import sys
from contextlib import ExitStack, suppress
from typing import Any

from devices.address import resolve
from devices.dmx.node import MULTICAST, NO_NODE, DmxNode, Protocol
from devices.dmx.packets import multicast_group
from devices.output import DeviceError
from devices.udp_input import has_listener

_IP_RECVERR = 11  # without it, Linux keeps an unreachable host to itself
_MULTICAST_HOPS = 16  # venues route their lighting networks


def open_socket(node: DmxNode) -> socket.socket:
    """Connected, if it leads to one node. It sends nothing, but a name look-up can block."""
    if node.host == NO_NODE:
        return _new_socket(node, socket.AF_INET)
    is_multicast = node.host == MULTICAST
    family, address = resolve(multicast_group(1) if is_multicast else node.host, node.port)[0]
    if not is_multicast and ipaddress.ip_address(address[0]).is_multicast:
        raise DeviceError(f'{node.host} is a multicast group; for that write sacn = "multicast"')
    try:
        with _connected(node, family, address, 0) as trial:
            own = trial.getsockname()[0]
        if is_multicast:
            return _new_socket(node, family)
        # Art-Net is sent from its own port too; but a receiver on this machine needs that itself,
        # and would lose all that the node sends to it.
        is_local = own == address[0] or ipaddress.ip_address(address[0]).is_loopback
        if node.protocol is Protocol.ARTNET and not (is_local or has_listener(node.protocol.port)):
            with suppress(OSError):
                return _connected(node, family, address, node.protocol.port)
        return _connected(node, family, address, 0)
    except OSError as error:
        raise DeviceError(f"cannot send {node} ({error.strerror}); {_cure(node, error)}") from None


def _cure(node: DmxNode, error: OSError) -> str:
    if error.errno == errno.EACCES and node.protocol is Protocol.ARTNET:
        return "if that is a broadcast address, and the rig needs one, set broadcast = true"
    if node.host == MULTICAST or error.errno == errno.EADDRNOTAVAIL:
        return "set `interface` to this machine's address on the lighting network"
    return "check the network"


def _connected(node: DmxNode, family: int, address: tuple[Any, ...], port: int) -> socket.socket:
    with ExitStack() as unless_it_works:
        sender = unless_it_works.enter_context(_new_socket(node, family))
        if port:
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sender.bind((node.interface or "", port))
        sender.connect(address)
        unless_it_works.pop_all()
    return sender


def _new_socket(node: DmxNode, family: int) -> socket.socket:
    with ExitStack() as unless_it_works:
        sender = unless_it_works.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        sender.setblocking(False)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, node.broadcast)
        if sys.platform == "linux" and family == socket.AF_INET:
            sender.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
        if node.host == MULTICAST:
            interface = socket.inet_aton(node.interface or "0.0.0.0")
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, _MULTICAST_HOPS)
        unless_it_works.pop_all()
    return sender
