"""This machine's own addresses."""

from ipaddress import IPv4Interface, IPv4Network

import ifaddr

from devices.address import is_loopback

_HOME_NETWORKS = IPv4Network("192.168.0.0/16")


def own_interfaces() -> list[IPv4Interface]:
    """All but loopback. The likeliest to be on the Wi-Fi comes first."""
    found = [
        IPv4Interface((each.ip, each.network_prefix))
        for adapter in ifaddr.get_adapters()
        for each in adapter.ips
        if each.is_IPv4
    ]
    found.sort(key=lambda each: (each.ip.is_link_local, each.ip not in _HOME_NETWORKS))
    return [each for each in found if not each.ip.is_loopback]


def hosts_for_others(listening_on: str) -> list[str]:
    """Where other devices find a server that listens there."""
    if listening_on in ("0.0.0.0", "::"):
        return [str(each.ip) for each in own_interfaces()]
    return [] if is_loopback(listening_on) else [listening_on]
