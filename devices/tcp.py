"""OSC over TCP.

TCP delivers however late, and a late cue is worse than a lost one. So a peer that stops reading
is cut off, along with everything still on its way to it, and a new connection starts empty.
"""

import socket
import struct
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress

import trio

from devices.address import format_address, resolve
from devices.background import off_loop
from devices.backlog import STALE_SECONDS, Backlog
from devices.framing import ENCODERS, Framing
from devices.output import DeviceError, Output

_CONNECT_SECONDS = 1.5
_RETRY_SECONDS = 0.5
_PACKETS_A_STEP = 8
_FULL_SECONDS = 0.002
_READ_SECONDS = 0.02
_READ_SIZE = 65_536
_SEND_BUFFER = 32_768
_TCP_OPTIONS = {"TCP_KEEPIDLE": 1, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 3000}
_STALLED = "it has stopped reading"


class TcpOutput(Output):
    """Connects in `run()`. Packets wait for the first attempt, so an opening cue is not lost."""

    def __init__(self, host: str, port: int, framing: Framing) -> None:
        self.description = f"{format_address(host, port)} (TCP)"
        self._host, self._port = host, port
        self._encode = ENCODERS[framing]
        self._socket: socket.socket | None = None
        self._backlog = Backlog()
        self._overflowed = False
        self._closed = False

    def send(self, message: bytes, due: int | None = None) -> None:
        if self.problem or self._closed:
            self.dropped += 1
            return
        frame = self._encode(message)
        if self._socket and not self._backlog.packets:
            try:
                frame = frame[self._socket.send(frame) :]
            except OSError:
                pass  # full or broken: run() finds out which
            else:
                if not frame:
                    self.sent += 1
                    return
        if not self._backlog.add(frame):
            self.dropped += 1
            self._overflowed = True

    async def run(self, on_change: Callable[[], None]) -> None:
        while not self._closed:
            try:
                await self._connect_and_serve(on_change)
            except* OSError as errors:
                problem = _explain(errors.exceptions[0])
            self._cut_off()
            if problem != self.problem:
                self.problem = problem
                on_change()
            await trio.sleep(_RETRY_SECONDS)
        await trio.sleep_forever()

    def discard_backlog(self) -> None:
        """A frame that may have been begun has to be finished, or the stream is garbled."""
        self.dropped += self._backlog.clear(keeping=1 if self._socket else 0)

    async def drain(self) -> None:
        with trio.move_on_after(STALE_SECONDS):
            while self._backlog.packets:  # noqa: ASYNC110 - it empties in several ways
                await trio.sleep(_FULL_SECONDS)

    def close(self) -> None:
        self._closed = True
        if peer := self._socket:
            with suppress(OSError):
                while self._backlog.packets and not self._flush_some(peer):
                    pass
                # Closing on unread input resets the connection, and loses what is on its way.
                peer.recv(16 * _READ_SIZE)
        self._hang_up()

    async def _connect_and_serve(self, on_change: Callable[[], None]) -> None:
        """Ends only by raising what went wrong."""
        if self._socket is None:
            self._socket = await off_loop(self._connect)
            if self._closed:
                raise ConnectionAbortedError("closed")
            if self._backlog.is_stale():
                self.dropped += self._backlog.clear()
            self.connected, self.problem = True, None
            on_change()
        peer = self._socket
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_discard_input, peer)
            while True:
                await self._backlog.wait()
                await trio.sleep(self._flush_some(peer))

    def _connect(self) -> socket.socket:
        for _, address in resolve(self._host, self._port):
            try:
                return _tune(socket.create_connection(address[:2], _CONNECT_SECONDS))
            except OSError as error:
                cause = error.strerror or "no answer"
        raise DeviceError(f"cannot connect ({cause}); check that OSC over TCP is on, on this port")

    def _flush_some(self, peer: socket.socket) -> float:
        """Send a few waiting packets, and return how long to leave the socket alone."""
        if self._overflowed or self._backlog.is_stale():
            raise TimeoutError(_STALLED)
        for _ in range(min(_PACKETS_A_STEP, len(self._backlog.packets))):
            try:
                self.sent += self._backlog.remove(peer.send(self._backlog.first()))
            except BlockingIOError:
                return _FULL_SECONDS
        return 0

    def _cut_off(self) -> None:
        """Hang up so that the kernel, too, forgets what it has not delivered."""
        if self._socket:
            with suppress(OSError):
                self._socket.setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
        self._hang_up()

    def _hang_up(self) -> None:
        if self._socket:
            with suppress(RuntimeError):  # the loop may be over
                trio.lowlevel.notify_closing(self._socket)
            self._socket.close()
        self._socket, self.connected, self._overflowed = None, False, False
        self.dropped += self._backlog.clear()


def keep_alive(peer: socket.socket | trio.SocketStream, options: Mapping[str, int]) -> None:
    """A peer that loses power says no goodbye. Of the options, set those that this system has."""
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in options.items():
        if name == "TCP_KEEPIDLE" and sys.platform == "darwin":
            name = "TCP_KEEPALIVE"
        with suppress(AttributeError, OSError):
            peer.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _tune(peer: socket.socket) -> socket.socket:
    peer.setblocking(False)
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    keep_alive(peer, _TCP_OPTIONS)
    return peer


async def _discard_input(peer: socket.socket) -> None:
    """Desks talk back unasked, and stall if nobody reads. This also notices a hang-up."""
    with suppress(trio.ClosedResourceError):
        while peer.fileno() >= 0:
            await trio.lowlevel.wait_readable(peer)
            with suppress(BlockingIOError):
                if not peer.recv(_READ_SIZE):
                    break
            await trio.sleep(_READ_SECONDS)
    raise ConnectionResetError("it hung up")


def _explain(error: BaseException) -> str:
    if isinstance(error, DeviceError):
        return str(error)
    return f"connection lost ({getattr(error, 'strerror', None) or error}); reconnecting"
