"""OSC over UDP.

The socket is connected, so that the kernel tells us of a desk that is off. It does that by
failing a later send, which is then simply made again.
"""

import errno
import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress

import trio

from devices.address import format_address, resolve
from devices.background import off_loop
from devices.backlog import STALE_SECONDS, Backlog
from devices.output import DeviceError, Output

_LONGEST_DATAGRAM = 65_507
_ATTEMPTS = 3
_PACKETS_A_STEP = 8
_FULL_SECONDS = 0.001
_WATCH_SECONDS = 0.5
# Together longer than the 3 s that the kernel takes to give a silent host up.
_LOOKS_FOR_A_COMPLAINT = 8
_RESOLVE_SECONDS = 2.0
_LATEST_ERROR = socket.SOL_SOCKET, socket.SO_ERROR
# IP_RECVERR and IPV6_RECVERR, without which Linux keeps an unreachable host to itself.
_REPORT_ERRORS = {socket.AF_INET: (socket.IPPROTO_IP, 11), socket.AF_INET6: (41, 25)}


class UdpOutput(Output):
    """Stays `connected` while the desk is off, since it may be back for the very next cue."""

    longest_message = _LONGEST_DATAGRAM
    connectionless = True

    def __init__(self, host: str, port: int, *, wait: bool = False) -> None:
        self.description = format_address(host, port)
        self._host, self._port = host, port
        self._socket: socket.socket | None = None
        self._route: object = None
        self._backlog = Backlog()
        self._trouble: str | None = None
        self._used = trio.Event()
        self._troubled = trio.Event()
        self._closed = False
        try:
            self._adopt(self._open())
        except DeviceError as error:
            if not wait:
                raise
            self.problem = str(error)

    def send(self, message: bytes, due: int | None = None) -> None:
        waits = self._backlog.packets or not self._offer(message)
        if waits and not self._backlog.add(message):
            self._drop("the network is not keeping up, so packets were dropped")
        self._used.set()

    async def run(self, on_change: Callable[[], None]) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._watch, on_change)
            nursery.start_soon(self._keep_resolving, on_change)
            while True:
                await self._backlog.wait()
                await trio.sleep(self._flush_some())

    def discard_backlog(self) -> None:
        self.dropped += self._backlog.clear()

    async def drain(self) -> None:
        with trio.move_on_after(STALE_SECONDS):
            while self._backlog.packets:
                wait = self._flush_some()
                await trio.sleep(wait)

    def close(self) -> None:
        while self._backlog.packets and not self._flush_some():
            pass
        self.dropped += self._backlog.clear()
        if self._socket:
            self._socket.close()
        self._socket, self.connected, self._closed = None, False, True

    def _offer(self, message: bytes) -> bool:
        """Send or drop a packet; or return False, if it has to wait for room."""
        if self._socket is None:
            self.dropped += 1
            return True
        failures = 0
        while failures < _ATTEMPTS:
            try:
                self._socket.send(message)
            except OSError as error:
                if error.errno in (errno.EWOULDBLOCK, errno.ENOBUFS):
                    return False
                self._trouble = _explain(error.errno or errno.EIO)
                failures += 1
            else:
                self.sent += 1
                return True
        self.dropped += 1
        return True

    def _drop(self, why: str) -> None:
        self.dropped += 1
        self._trouble = why

    def _flush_some(self) -> float:
        """Send a few waiting packets, and return how long to leave the socket alone."""
        backlog = self._backlog
        for _ in range(min(_PACKETS_A_STEP, len(backlog.packets))):
            if backlog.is_stale():
                self._drop("the network is not keeping up, so late packets were dropped")
            elif not self._offer(backlog.first()):
                return _FULL_SECONDS
            backlog.remove(len(backlog.first()))
        return 0

    async def _watch(self, on_change: Callable[[], None]) -> None:
        """Only a packet brings news of the desk, so an idle output never wakes."""
        while True:
            await self._used.wait()
            self._used = trio.Event()
            if trouble := await self._await_complaint():
                self._used = trio.Event()  # what went meanwhile is no proof of recovery
                self._troubled.set()
            if self._socket and trouble != self.problem:
                self.problem = trouble
                on_change()

    async def _await_complaint(self) -> str | None:
        for _ in range(_LOOKS_FOR_A_COMPLAINT):
            await trio.sleep(_WATCH_SECONDS)
            trouble, self._trouble = self._trouble, None
            if self._socket and (code := self._socket.getsockopt(*_LATEST_ERROR)):
                return _explain(code)
            if trouble:
                return trouble
        return None

    async def _keep_resolving(self, on_change: Callable[[], None]) -> None:
        """While something is wrong, see whether the desk or this machine has a new address."""
        while True:
            if not self.problem:
                self._troubled = trio.Event()
                await self._troubled.wait()
            await trio.sleep(_RESOLVE_SECONDS)
            with suppress(DeviceError):
                if self._adopt(await off_loop(self._open)):
                    on_change()

    def _open(self) -> socket.socket:
        for family, address in resolve(self._host, self._port):
            try:
                return _connect(family, address)
            except OSError as error:
                cause = error.strerror
        raise DeviceError(f"cannot send to {self.description} ({cause}); check the network")

    def _adopt(self, fresh: socket.socket) -> bool:
        """Change to a new socket, if it takes another route than the old."""
        route = fresh.getsockname()[0], fresh.getpeername()
        if self._closed or route == self._route:
            fresh.close()
            return False
        if self._socket:
            self._socket.close()
        self._socket, self._route = fresh, route
        self.connected, self.problem, self._trouble = True, None, None
        return True


def allow_long_datagrams(sender: socket.socket) -> None:
    """macOS sends none longer than the socket's buffer, which starts at 9 kB."""
    if sender.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) < _LONGEST_DATAGRAM:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 * _LONGEST_DATAGRAM)


def _connect(family: socket.AddressFamily, address: tuple[object, ...]) -> socket.socket:
    sender = socket.socket(family, socket.SOCK_DGRAM)
    try:
        sender.setblocking(False)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        if sys.platform == "linux":
            sender.setsockopt(*_REPORT_ERRORS[family], 1)
        allow_long_datagrams(sender)
        sender.connect(address)
    except OSError:
        sender.close()
        raise
    return sender


def _explain(code: int) -> str:
    if code in (errno.ECONNREFUSED, errno.ECONNRESET):  # the second is Windows' word
        return "nothing is listening there; check that OSC input is on, and on this port"
    if code == errno.EMSGSIZE:
        return "a packet was too long for UDP; use TCP"
    return f"packets are not arriving ({os.strerror(code)}); check the desk and the network"
