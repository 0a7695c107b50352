"""How the settings and the flags name a DMX node."""

from enum import StrEnum

from msgspec import Struct

from devices.address import format_address, parse_address
from devices.output import DeviceError

MULTICAST = "multicast"
NO_NODE = "none"  # the levels are kept and shown, but nothing is sent
USUAL_PRIORITY = 100


class Protocol(StrEnum):
    SACN = "sACN"
    ARTNET = "Art-Net"
    USB = "USB DMX"

    @property
    def port(self) -> int:
        return 5568 if self is Protocol.SACN else 6454

    @property
    def universes(self) -> range:
        if self is Protocol.USB:
            return range(1, 2)
        return range(1, 64_000) if self is Protocol.SACN else range(32_768)


class DmxNode(Struct, frozen=True):
    name: str  # of the output, which its CID and its remembered levels go by
    protocol: Protocol
    host: str  # or MULTICAST or NO_NODE; for USB, the serial device
    port: int
    priority: int = USUAL_PRIORITY
    offset: int = 0  # added to a file's universe to give the one on the wire
    interface: str | None = None  # this machine's address on the lighting network
    broadcast: bool = False
    every_frame: bool = False  # all universes are sent at the full rate, changed or not

    def __str__(self) -> str:
        if self.host in (MULTICAST, NO_NODE) or self.protocol is Protocol.USB:
            return f"{self.protocol} {self.host}"
        return f"{self.protocol} {format_address(self.host, self.port)}"

    @property
    def source(self) -> object:
        """What a receiver tells its streams from others by."""
        return self.name, self.protocol, self.host, self.port, self.offset

    @property
    def universes(self) -> range:
        """As files number them."""
        own = self.protocol.universes
        return range(max(own.start - self.offset, 0), own.stop - self.offset)


def parse_host(text: str, protocol: Protocol) -> tuple[str, int]:
    """`HOST[:PORT]`, `multicast` or `none`. For USB it is a device, which has no port."""
    text = text.strip()
    if protocol is Protocol.USB:
        return text, 0
    if text.lower() == NO_NODE:
        return NO_NODE, protocol.port
    if text.lower() == MULTICAST:
        if protocol is not Protocol.SACN:
            raise DeviceError("Art-Net has no multicast; give the node's address")
        return MULTICAST, protocol.port
    has_port = text.isdigit() or ":" in text.rpartition("]")[2]
    return parse_address(text if has_port else f"{text}:{protocol.port}")
