"""Answering a datagram from the address that it was sent to.

On a socket that listens on every IPv4 address, the kernel would answer from the machine's first.
A desk that asked another, such as the one shared with a spare, would then drop the answer.
"""

import socket
import sys
from typing import Any

_IP_PKTINFO = 8  # Linux's, which Python names only from 3.12
_INFO_BYTES = 12  # an interface, the machine's own address, and the one in the header
_OWN_ADDRESS = slice(4, 8)
_IS_LINUX = sys.platform == "linux"

Address = tuple[Any, ...]


def note_asked_addresses(listener: socket.socket) -> None:
    if _IS_LINUX:
        listener.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)


def receive(listener: socket.socket, most_bytes: int) -> tuple[bytes, Address, bytes]:
    """Return a datagram, its sender, and the address that was asked, packed; empty if unknown."""
    if not _IS_LINUX:
        return *listener.recvfrom(most_bytes), b""
    data, notes, _, sender = listener.recvmsg(most_bytes, socket.CMSG_SPACE(_INFO_BYTES))
    return data, sender, notes[0][2][_OWN_ADDRESS] if notes else b""


def answer(listener: socket.socket, data: bytes, sender: Address, asked: bytes) -> None:
    if asked:
        info = bytes(4) + asked + bytes(4)
        listener.sendmsg([data], [(socket.IPPROTO_IP, _IP_PKTINFO, info)], 0, sender)
    else:
        listener.sendto(data, sender)
