"""Answers ArtPoll as a node does, since many desks send only to the nodes that they have found."""

import socket
from collections.abc import Collection, Iterator
from contextlib import suppress
from ipaddress import IPv4Network, ip_address

from devices.dmx import packets
from devices.dmx.node import Protocol
from devices.dmx.universes import MOST_UNIVERSES
from devices.udp_input import Datagram, UdpInput

_EVERYWHERE = "255.255.255.255"


def answer_poll(listener: UdpInput, poll: Datagram, universes: Collection[int]) -> None:
    """With no `universes`, it asks for the first ones."""
    own = [each for each in universes if each in Protocol.ARTNET.universes]
    with suppress(OSError):  # the desk will ask again
        address = listener.address_towards(poll.host)
        name = f"tsq record on {socket.gethostname()}"
        for reply in packets.art_poll_replies(address, name, own or range(MOST_UNIVERSES)):
            # The standard says Art-Net's own port, but some desks listen where they asked from.
            for port in {Protocol.ARTNET.port, poll.port}:
                listener.send(reply, poll.host, port)


def broadcast_addresses(own: str) -> Iterator[str]:
    """Polls are broadcast, and a socket that listens on one address does not hear that."""
    address = ip_address(own)
    if address.version != 4 or address.is_unspecified or address.is_loopback:
        return
    yield _EVERYWHERE
    for prefix in range(30, 7, -1):
        candidate = str(IPv4Network((own, prefix), strict=False).broadcast_address)
        with socket.socket(type=socket.SOCK_DGRAM) as trial:
            try:
                trial.connect((candidate, Protocol.ARTNET.port))  # which sends nothing
            except PermissionError:  # only a broadcast address needs SO_BROADCAST
                yield candidate
                return
            except OSError:
                continue
