"""keepalived's configuration, made to fit this machine's network."""

import json
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, ip_address
from pathlib import Path
from typing import NamedTuple

from devices.address import resolve
from devices.output import DeviceError
from sequencer.install.shipped import replaced, shipped_text
from sequencer.model.errors import TsqError
from sequencer.settings.schema import SpareSettings

CONFIGURATION = Path("/etc/keepalived/tsq.conf")
HEADING = "# Written by `tsq service install`"

_PROGRAM = "/usr/sbin/keepalived"


class _OwnAddress(NamedTuple):
    interface: str
    address: IPv4Interface
    is_leased: bool


@dataclass(frozen=True)
class Network:
    """Where the two machines meet."""

    interface: str
    own: IPv4Address
    peer: IPv4Address
    shared: IPv4Address
    is_leased: bool = False  # the machine's own address, from a DHCP server


def find_network(spare: SpareSettings) -> Network:
    shared = IPv4Address(spare.address)
    own = [each for each in _own_addresses() if each.address.with_prefixlen != f"{shared}/32"]
    taken = [each.address.ip for each in own]
    others = {_ipv4_address_of(host) for host, _ in spare.peers} - set(taken)
    if len(others) != 1:
        fault = "neither of its addresses is this machine's" if others else "it is this machine"
        raise TsqError(f"spare.peer must name the other machine, but {fault}")
    (peer,) = others
    if shared in (peer, *taken):
        raise TsqError(f"spare.address is {shared}, which a machine has already; choose a free one")
    for interface, address, is_leased in own:
        if peer in address.network:
            if shared not in address.network:
                raise TsqError(f"spare.address is {shared}, but must be in {address.network}")
            return Network(interface, address.ip, peer, shared, is_leased)
    raise TsqError(f"spare.peer is {peer}, but this machine has no address on that network")


def configuration(network: Network) -> str:
    text = shipped_text("systemd/keepalived.conf")
    # Both machines arrive at the same number, which another pair on the network will not have.
    number = network.shared.packed[-1] or 255
    for key, example, value in [
        ("interface", "eth0", network.interface),
        ("unicast_src_ip", "192.168.1.11", network.own),
        ("unicast_peer {\n       ", "192.168.1.12", network.peer),
        ("virtual_router_id", "10", number),
        ("virtual_ipaddress {\n       ", "192.168.1.10", network.shared),
    ]:
        text = replaced(text, f"{key} {example}", f"{key} {value}")
    return text


def require_keepalived() -> None:
    if not shutil.which(_PROGRAM):
        raise TsqError(f"spare.address needs {_PROGRAM}; run `sudo apt install keepalived`")


def _ipv4_address_of(host: str) -> IPv4Address:
    try:
        address = ip_address(resolve(host, 1)[0].address[0])
    except DeviceError as error:
        raise TsqError(f"spare.peer: {error}") from None
    if not isinstance(address, IPv4Address) or address.is_loopback:
        raise TsqError(f"spare.peer has {address}, but needs an IPv4 address on the network")
    return address


def _own_addresses() -> Iterator[_OwnAddress]:
    try:
        listed = subprocess.run(["ip", "-json", "-4", "address"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise TsqError(
            f"cannot list this machine's addresses ({error}); install iproute2"
        ) from None
    for link in json.loads(listed.stdout):
        for each in link.get("addr_info", ()):
            address = IPv4Interface((each["local"], each["prefixlen"]))
            yield _OwnAddress(link["ifname"], address, each.get("dynamic", False))
