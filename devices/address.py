"""Network addresses as people write them."""

import ipaddress
import socket
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from devices.output import DeviceError

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

LOOPBACK = "127.0.0.1"
_FORMS = "write HOST:PORT, [IPv6]:PORT or just PORT"


class Resolved(NamedTuple):
    family: socket.AddressFamily
    address: tuple[Any, ...]


def parse_address(text: str) -> tuple[str, int]:
    """Split `HOST:PORT` or `[::1]:PORT`. A bare `PORT` is on this machine."""
    host, colon, port = text.strip().rpartition(":")
    if not colon:
        host = LOOPBACK
    elif host.startswith("[") and host.endswith("]"):
        host = host[1:-1]
    elif ":" in host:
        raise DeviceError(f"{text!r} is not an address: {_FORMS}, brackets included")
    plain_host = host and host.isprintable() and not set(host) & set(" []/")
    if not (plain_host and port.isascii() and port.isdigit()):
        raise DeviceError(f"{text!r} is not an address: {_FORMS}")
    if len(port) > 5 or not 0 < int(port) < 65536:
        raise DeviceError(f"{text!r} is not an address: ports run from 1 to 65535")
    return host, int(port)


def format_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def from_here(listening: tuple[str, int]) -> tuple[str, int]:
    """Where this machine reaches a server of its own that listens there."""
    host, port = listening
    return {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host), port


@lru_cache(maxsize=256)
def ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """Of a socket's peer: without its zone, and as IPv4 if it is that. Raises ValueError."""
    address = ipaddress.ip_address(host.partition("%")[0])
    return getattr(address, "ipv4_mapped", None) or address


@lru_cache(maxsize=256)
def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_admitted(host: str, allowed: Iterable[Network]) -> bool:
    """This machine always is."""
    return is_loopback(host) or any(ip_address(host) in network for network in allowed)


def resolve(host: str, port: int) -> list[Resolved]:
    """Look a host up, which can block. IPv4 comes first, since most desks hear nothing else."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "not a host name"
        raise DeviceError(
            f"cannot find the host {host!r} ({cause}); check its spelling, or give its IP address"
        ) from None
    addresses = [Resolved(family, address) for family, _, _, _, address in found]
    return sorted(addresses, key=lambda resolved: resolved.family != socket.AF_INET)
