"""Asks the Art-Net nodes on this machine's networks to name themselves."""

import socket
from contextlib import suppress

import trio

from devices.dmx import packets
from devices.dmx.node import Protocol
from devices.dmx.packets import FoundNode
from devices.network import own_interfaces
from devices.output import DeviceError

_POLLS = 3  # a second apart: a node may take that long, and a daemon has to let go of the port
_MOST_NODES = 256


async def find_nodes(seconds_apart: float = 1) -> list[FoundNode]:
    """This broadcasts. A node with many ports answers in several packets, which are joined."""
    port, found = Protocol.ARTNET.port, dict[str, FoundNode]()
    networks = [str(each.network.broadcast_address) for each in own_interfaces()]
    with trio.socket.socket(type=socket.SOCK_DGRAM) as own:
        own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        own.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        try:
            await own.bind(("0.0.0.0", port))
        except OSError:
            raise DeviceError(f"another program has Art-Net's port, {port}; close it") from None
        for _ in range(_POLLS):
            for address in (*networks, "255.255.255.255"):
                with suppress(OSError):  # such as a network without a cable
                    await own.sendto(packets.ART_POLL, (address, port))
            with trio.move_on_after(seconds_apart):
                while True:
                    with suppress(ConnectionError):  # how Windows tells of an earlier packet
                        _note(packets.read_poll_reply(await own.recv(2048)), found)
    return sorted(found.values(), key=lambda each: socket.inet_aton(each.host))


def _note(node: FoundNode | None, found: dict[str, FoundNode]) -> None:
    if node and (node.host in found or len(found) < _MOST_NODES):
        first = found.get(node.host, node)
        found[node.host] = first._replace(universes=sorted({*first.universes, *node.universes}))
