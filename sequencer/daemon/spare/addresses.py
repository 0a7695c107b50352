"""Finds the peer among the addresses in the settings. It looks names up, so it can block."""

import ipaddress
import socket
from collections.abc import Sequence

from msgspec import Struct

from devices.address import Resolved, format_address, resolve
from devices.output import DeviceError

Address = tuple[str, int]


class PeerAddress(Struct, frozen=True):
    name: str
    resolved: Resolved
    hosts: frozenset[str]  # all the addresses of its name
    source: str | None  # the address to call it from, if this daemon listens on only one

    @property
    def port(self) -> int:
        return int(self.resolved.address[1])


def find_peer(peers: Sequence[Address], listen: Address) -> PeerAddress:
    """Raises DeviceError."""
    own_host = resolve(*listen)[0].address[0]
    source = None if ipaddress.ip_address(own_host).is_unspecified else own_host

    def is_own(found: Resolved) -> bool:
        host, port = found.address[:2]
        return port == listen[1] and (host == source if source else _is_local(found))

    named = [(format_address(*each), resolve(*each)) for each in peers]
    others = [(name, found) for name, found in named if not any(map(is_own, found))]
    if not others:
        raise DeviceError("spare.peer names only this daemon; give the other machine's address")
    if len(others) > 1:
        raise DeviceError("neither address in spare.peer is this daemon's; see control.listen")
    name, found = others[0]
    return PeerAddress(name, found[0], frozenset(each.address[0] for each in found), source)


def _is_local(found: Resolved) -> bool:
    try:
        with socket.socket(found.family, socket.SOCK_DGRAM) as probe:
            probe.bind((found.address[0], 0, *found.address[2:]))
    except OSError:
        return False
    return True
