"""Receives datagrams, each with the time at which it reached this machine."""

import errno
import socket
import struct
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, Self

import trio

from devices.address import format_address, resolve
from devices.clock import now_ns
from devices.output import DeviceError

_RECEIVE_BUFFER_BYTES = 1 << 22
_LONGEST_DATAGRAM = 65_535
_IS_LINUX = sys.platform == "linux"
_SO_TIMESTAMPNS, _SO_MEMINFO = 35, 55  # Linux's, which Python does not name
_TIMESPEC = struct.Struct("ll")
_DROPS_IN_MEMINFO = struct.Struct("32xI")
_UNINTERRUPTED_NS = 20_000


class Datagram(NamedTuple):
    data: bytes
    host: str
    arrival: int  # on the clock of now_ns
    port: int = 0  # that it came from


def has_listener(port: int) -> bool:
    """Whether a socket of this machine listens on that UDP port. Only Linux tells."""
    try:
        sockets = Path("/proc/net/udp").read_text().splitlines()[1:]
    except OSError:
        return False
    ends = (line.split()[1:3] for line in sockets)
    return any(own.endswith(f":{port:04X}") and peer.endswith(":0000") for own, peer in ends)


class UdpInput:
    """Linux stamps each datagram as it comes in, so reading it late does not make it late."""

    def __init__(self, host: str, port: int, *, is_shared: bool = False) -> None:
        self.description = format_address(host, port)
        self._members: list[socket.socket] = []  # hold the multicast groups that it has no room for
        family, address = resolve(host, port)[0]
        try:
            with ExitStack() as unless_it_works:
                self._socket = socket.socket(family, socket.SOCK_DGRAM)
                unless_it_works.enter_context(self._socket)
                self._socket.setblocking(False)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, is_shared)
                if _IS_LINUX:
                    self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
                self._latest = now_ns()
                self._socket.bind(address)
                unless_it_works.pop_all()
        except OSError as error:
            cure = "does another program have the port, or is that not this machine's address?"
            raise DeviceError(
                f"cannot listen on {self.description} ({error.strerror}); {cure}"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for each in (self._socket, *self._members):
            each.close()

    @property
    def address(self) -> str:
        return str(self._socket.getsockname()[0])

    def address_towards(self, host: str) -> str:
        """The IPv4 address at which that host reaches it. Raises OSError."""
        with socket.socket(type=socket.SOCK_DGRAM) as trial:
            trial.bind((self.address, 0))
            trial.connect((host, 1))  # which sends nothing
            return str(trial.getsockname()[0])

    def send(self, data: bytes, host: str, port: int) -> None:
        """Raises OSError."""
        self._socket.sendto(data, (host, port))

    @property
    def dropped(self) -> int:
        """How many the kernel had no room for, where it tells."""
        if _IS_LINUX:
            with suppress(OSError, struct.error):
                info = self._socket.getsockopt(
                    socket.SOL_SOCKET, _SO_MEMINFO, _DROPS_IN_MEMINFO.size
                )
                return int(_DROPS_IN_MEMINFO.unpack(info)[0])
        return 0

    def join(self, group: str, interface: str) -> None:
        """Hear an IPv4 multicast group, on the interface that has that address.

        Linux lets a socket join only 20, but gives it the packets of those that others have joined.
        """
        member = self._members[-1] if self._members else self._socket
        try:
            request = socket.inet_aton(group) + socket.inet_aton(interface)
            try:
                member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
            except OSError as error:
                if error.errno != errno.ENOBUFS or not _IS_LINUX:
                    raise
                self._members.append(member := socket.socket(type=socket.SOCK_DGRAM))
                member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        except OSError as error:
            raise DeviceError(f"cannot join {group} on {interface} ({error.strerror})") from None

    async def wait(self) -> None:
        await trio.lowlevel.wait_readable(self._socket)

    def receive(self) -> Datagram | None:
        """The next one that waits. Arrivals never go back, even if the date is changed."""
        try:
            data, (host, port), stamp = self._read()
        except (BlockingIOError, ConnectionResetError):  # Windows: an answer found no listener
            return None
        now = now_ns()
        self._latest = max(min(stamp or now, now), self._latest)
        return Datagram(data, host, self._latest, port)

    def _read(self) -> tuple[bytes, tuple[str, int], int | None]:
        if not _IS_LINUX:
            data, sender = self._socket.recvfrom(_LONGEST_DATAGRAM)
            return data, sender[:2], None
        room = socket.CMSG_SPACE(_TIMESPEC.size)
        data, notes, _, sender = self._socket.recvmsg(_LONGEST_DATAGRAM, room)
        if not notes:
            return data, sender[:2], None
        seconds, nanoseconds = _TIMESPEC.unpack(notes[0][2])
        return data, sender[:2], seconds * 10**9 + nanoseconds - _wall_clock_lead()


def _wall_clock_lead() -> int:
    """The kernel stamps by the wall clock. Being preempted between two readings would skew it."""
    for _ in range(3):
        before, wall, after = now_ns(), time.time_ns(), now_ns()
        if after - before < _UNINTERRUPTED_NS:
            break
    return wall - (before + after) // 2
