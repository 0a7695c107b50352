"""The packets of each protocol. Universes here are those on the wire."""

import struct
from collections.abc import Iterable, Iterator
from ipaddress import IPv4Address
from itertools import groupby
from typing import NamedTuple

SLOTS = 512
DISCOVERY_UNIVERSE = 64_214

_ACN = b"\x00\x10\x00\x00ASC-E1.17\0\0\0"
_FLAGS = 0x7000  # beside each layer's length
_ROOT = struct.Struct(">16sHI16s")
_FRAMING = struct.Struct(">HI64sBHBBH")
_PROPERTIES = struct.Struct(">HBBHHHB")
_SACN_HEADER_BYTES = _ROOT.size + _FRAMING.size + _PROPERTIES.size
_PREVIEW, _TERMINATED = 0x80, 0x40
_ART_DMX = b"Art-Net\0\x00\x50\x00\x0e"
_ART_TIMECODE = b"Art-Net\0\x00\x97\x00\x0e\0\0"
_ART_POLL = b"Art-Net\0\x00\x20"
ART_POLL = _ART_POLL + b"\x00\x0e\0\0"  # version 14, and no wish for later news
_ART_POLL_REPLY = b"Art-Net\0\x00\x21"
# Address, port; net, subnet, maker's code; short and long name; the count, kinds, states and
# universes of its ports; the address of the first reply, this reply's number, and what it can do.
_NODE = struct.Struct("<4sH2xBBH4x18s64s64xxB4s4x4s4x4s13x4sBB26x")
_SHORTEST_REPLY = 207  # older nodes send less than all of it
_PORTS_A_REPLY = 4
_UNKNOWN_MAKER, _OUTPUT_PORT, _HAS_15_BIT_UNIVERSES = 0xFF00, b"\x80", 0x08
# The start of a message, label 6 (Output Only Send DMX Packet), the length, and DMX's start code.
_ENTTEC_DMX = struct.pack("<BBHB", 0x7E, 6, 1 + SLOTS, 0)


class SacnSource:
    """It always sends all 512 slots, since some receivers take short packets for broken ones."""

    def __init__(self, cid: bytes, name: str, priority: int) -> None:
        self._cid, self.priority = cid, priority
        self._name = name.encode(errors="replace")[:63].decode(errors="ignore").encode()
        self._root = _ROOT.pack(_ACN, _FLAGS | 110 + SLOTS, 4, cid)
        self._properties = _PROPERTIES.pack(_FLAGS | 11 + SLOTS, 2, 0xA1, 0, 1, SLOTS + 1, 0)

    def data(self, universe: int, sequence: int, levels: bytes, *, last: bool = False) -> bytes:
        fields = self._name, self.priority, 0, sequence, _TERMINATED * last, universe
        framing = _FRAMING.pack(_FLAGS | 88 + SLOTS, 2, *fields)
        return b"".join((self._root, framing, self._properties, levels))

    def discovery(self, universes: Iterable[int]) -> bytes:
        listed = b"".join(each.to_bytes(2, "big") for each in sorted(universes))
        root = _ROOT.pack(_ACN, _FLAGS | 104 + len(listed), 8, self._cid)
        framing = struct.pack(">HI64s4x", _FLAGS | 82 + len(listed), 2, self._name)
        return root + framing + struct.pack(">HIBB", _FLAGS | 8 + len(listed), 1, 0, 0) + listed


def multicast_group(universe: int) -> str:
    return f"239.255.{universe >> 8}.{universe & 0xFF}"


def art_dmx(universe: int, sequence: int, levels: bytes) -> bytes:
    return _ART_DMX + struct.pack("<BxH", sequence, universe) + SLOTS.to_bytes(2, "big") + levels


def art_timecode(fields: bytes) -> bytes:
    """Frames, seconds, minutes, hours and the type."""
    return _ART_TIMECODE + fields


def is_art_poll(packet: bytes) -> bool:
    return packet.startswith(_ART_POLL) and len(packet) >= 14


def art_poll_replies(address: str, name: str, universes: Iterable[int]) -> Iterator[bytes]:
    """Each lists up to four universes, which must share their net and subnet."""
    own, names = IPv4Address(address).packed, (b"tsq", name.encode("ascii", "replace")[:63])
    fours = groupby(sorted(universes), lambda each: each // _PORTS_A_REPLY)
    for number, (_, group) in enumerate(fours, 1):
        listed = list(group)
        node = own, 6454, listed[0] >> 8, listed[0] >> 4 & 0xF, _UNKNOWN_MAKER, *names
        kinds, low = _OUTPUT_PORT * len(listed), bytes(each & 0xF for each in listed)
        ports = len(listed), kinds, kinds, low
        yield _ART_POLL_REPLY + _NODE.pack(*node, *ports, own, number % 256, _HAS_15_BIT_UNIVERSES)


class FoundNode(NamedTuple):
    host: str
    name: str
    description: str
    universes: list[int]  # those that it puts out as DMX


def read_poll_reply(packet: bytes) -> FoundNode | None:
    if not packet.startswith(_ART_POLL_REPLY) or len(packet) < _SHORTEST_REPLY:
        return None
    body = packet[len(_ART_POLL_REPLY) :].ljust(_NODE.size, b"\0")
    address, _, net, subnet, _, short, long, count, kinds, _, lows, *_ = _NODE.unpack_from(body)
    name, description = (it.partition(b"\0")[0].decode(errors="replace") for it in (short, long))
    first = (net & 0x7F) << 8 | (subnet & 0xF) << 4
    ports = zip(kinds[:count], lows, strict=False)
    universes = [first | low & 0xF for kind, low in ports if kind & _OUTPUT_PORT[0]]
    return FoundNode(str(IPv4Address(address)), name, description, universes)


def enttec_dmx(levels: bytes) -> bytes:
    return _ENTTEC_DMX + levels + b"\xe7"


class Frame(NamedTuple):
    universe: int
    levels: bytes
    sequence: int | None
    source: bytes = b""
    priority: int = 100
    is_last: bool = False  # the source is leaving, and the levels mean nothing


def read_frame(packet: bytes) -> Frame | None:
    """None for all but live levels: polls, discovery, previews, other start codes and junk."""
    if packet.startswith(_ART_DMX[:10]) and len(packet) >= 18:
        sequence, universe = struct.unpack_from("<BxH", packet, 12)
        count = int.from_bytes(packet[16:18], "big")
        if 0 < count <= min(SLOTS, len(packet) - 18):
            return Frame(universe & 0x7FFF, packet[18 : 18 + count], sequence or None)
    elif packet.startswith(_ACN) and len(packet) >= _SACN_HEADER_BYTES:
        _, _, root, cid = _ROOT.unpack_from(packet)
        _, vector, _, priority, _, sequence, options, universe = _FRAMING.unpack_from(packet, 38)
        *_, count, start_code = _PROPERTIES.unpack_from(packet, 115)
        levels = packet[_SACN_HEADER_BYTES:][: min(max(count - 1, 0), SLOTS)]
        is_live = (root, vector, start_code) == (4, 2, 0) and not options & _PREVIEW
        if is_live and len(levels) == count - 1 and universe in range(1, 64_000):
            return Frame(universe, levels, sequence, cid, priority, bool(options & _TERMINATED))
    return None
