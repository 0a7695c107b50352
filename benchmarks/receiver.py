"""Measures senders from outside, by the time stamps that the kernel puts on their packets."""

import socket
import statistics
import struct
from collections.abc import Sequence
from typing import NamedTuple, Self

_SO_TIMESTAMPNS = 35
_SO_RCVBUFFORCE = 33
_STAMP = struct.Struct("ll")


class Receiver:
    def __init__(self, host: str = "127.0.0.1") -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        try:
            self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 25)
        except PermissionError:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 25)
        self.socket.bind((host, 0))
        self.socket.settimeout(120)
        self.port: int = self.socket.getsockname()[1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def receive(self) -> tuple[int, bytes]:
        """A packet, and when it came on the clock of `time.time_ns`."""
        return self.receive_from()[:2]

    def receive_from(self) -> tuple[int, bytes, str]:
        """Likewise, with its sender."""
        data, ancillary, _, sender = self.socket.recvmsg(65_536, socket.CMSG_SPACE(_STAMP.size))
        seconds, nanoseconds = _STAMP.unpack(ancillary[0][2])
        return seconds * 10**9 + nanoseconds, data, sender[0]

    def stamps(self, count: int) -> list[int]:
        return [self.receive()[0] for _ in range(count)]


class Spread(NamedTuple):
    p99: float
    p999: float
    worst: float

    @classmethod
    def of(cls, errors: Sequence[float]) -> Self:
        return cls(percentile(errors, 99), percentile(errors, 99.9), max(errors))

    def __str__(self) -> str:
        return f"p99 {self.p99:,.1f}, p99.9 {self.p999:,.1f}, worst {self.worst:,.1f}"


def errors_us(stamps: Sequence[int], times_ns: Sequence[int]) -> list[float]:
    """How far the first packet of each instant is from its time, less the median of that."""
    offsets: dict[int, int] = {}
    for stamp, time in zip(stamps, times_ns, strict=True):
        offsets.setdefault(time, stamp - stamps[0] - time)
    middle = statistics.median(offsets.values())
    return [abs(offset - middle) / 1000 for offset in offsets.values()]


def percentile(values: Sequence[float], percent: float) -> float:
    return sorted(values)[min(int(len(values) * percent / 100), len(values) - 1)]
