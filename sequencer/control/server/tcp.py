"""Commands over TCP. Each connection's framing is told from its first byte, and answered alike."""

import socket
from contextlib import suppress

import trio

from devices.address import format_address, is_loopback
from devices.framing import ENCODERS, Decoder, FramingError
from devices.tcp import keep_alive
from sequencer.control.sender import Sender
from sequencer.control.server.admission import Admission, Allowance

MOST_CLIENTS = 32
MOST_CLIENTS_OF_ANOTHER_HOST = 8
MOST_UNSENT_BYTES = 1 << 21

_READ_BYTES = 1024
_WRITE_BYTES = 32_768
_PARTING_SECONDS = 2
_SECONDS_BETWEEN_ACCEPTS = 0.002
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class TcpServer:
    def __init__(self, listening: socket.socket, admission: Admission) -> None:
        self._socket = listening
        self._admission = admission
        self._clients: list[_Client] = []

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            while True:
                await trio.lowlevel.wait_readable(self._socket)
                with suppress(OSError):
                    connection, address = self._socket.accept()
                    if self._admission.admits(address[0]) and self._make_room(address[0]):
                        self._clients.append(
                            _Client(connection, address[0], address[1], self._admission)
                        )
                        nursery.start_soon(self._serve, self._clients[-1])
                    else:
                        connection.close()
                await trio.sleep(_SECONDS_BETWEEN_ACCEPTS)

    def _make_room(self, host: str) -> bool:
        """Only a connection that has never sent a packet gives way to a new one."""
        rivals = [client for client in self._clients if client.host == host]
        if len(rivals) < MOST_CLIENTS_OF_ANOTHER_HOST or is_loopback(host):
            rivals = self._clients if len(self._clients) >= MOST_CLIENTS else []
        if not rivals:
            return True
        if silent := next((client for client in rivals if not client.has_spoken), None):
            silent.scope.cancel()
            self._clients.remove(silent)
            return True
        self._admission.log_noise("turned %s away: there are too many connections", host)
        return False

    async def _serve(self, client: "_Client") -> None:
        await client.run()
        self._admission.part_with(client.sender)
        with suppress(ValueError):
            self._clients.remove(client)


class _Client:
    def __init__(
        self, connection: socket.socket, host: str, port: int, admission: Admission
    ) -> None:
        self.host = host
        self.sender = Sender(f"{format_address(host, port)} (TCP)", self, self._send)
        self.has_spoken = False
        self.scope = trio.CancelScope()
        self._socket, self._admission = connection, admission
        self._decoder = Decoder()
        self._unsent = bytearray()
        self._has_unsent = trio.Event()

    async def run(self) -> None:
        with self._socket, self.scope:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._write)
                try:
                    _tune(self._socket)
                    await self._read()
                    await trio.sleep(_PARTING_SECONDS if self._unsent else 0)
                except (OSError, FramingError) as error:
                    self._admission.log_noise("hung up on %s: %s", self.sender.name, error)
                self.scope.cancel()

    async def _read(self) -> None:
        allowance = Allowance()
        while data := await self._receive():
            allowance.spend(0, least=len(data) / 2e6)  # bytes that form no packet cost too
            for packet in self._decoder.feed(data):
                peer = None if self.has_spoken else self._admission.peer
                if peer and peer.adopt(self._socket, self.host, packet):
                    return
                is_osc = await self._admission.take(packet, self.sender, allowance)
                # A web page can post to this port, with commands after its HTTP headers.
                if not (is_osc or self.has_spoken):
                    raise FramingError("it does not speak OSC")
                self.has_spoken = True
                await self._admission.breathe(allowance)
            await self._admission.breathe(allowance)

    async def _receive(self) -> bytes:
        while True:
            await trio.lowlevel.wait_readable(self._socket)
            with suppress(BlockingIOError):
                return self._socket.recv(_READ_BYTES)

    def _send(self, packet: bytes) -> None:
        if self.scope.cancel_called or self._decoder.framing is None:
            return
        self._unsent += ENCODERS[self._decoder.framing](packet)
        self._write_some()
        if len(self._unsent) > MOST_UNSENT_BYTES:
            self._admission.log_noise("hung up on %s, which reads nothing", self.sender.name)
            self.scope.cancel()
        elif self._unsent:
            self._has_unsent.set()

    def _write_some(self) -> None:
        try:
            del self._unsent[: self._socket.send(self._unsent[:_WRITE_BYTES])]
        except BlockingIOError:
            pass
        except OSError:  # it has gone, but what it sent before still counts
            self._unsent.clear()

    async def _write(self) -> None:
        while True:
            await self._has_unsent.wait()
            while self._unsent:
                await trio.lowlevel.wait_writable(self._socket)
                self._write_some()
            self._has_unsent = trio.Event()


def _tune(connection: socket.socket) -> None:
    connection.setblocking(False)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # A console that is switched off says no goodbye, and would hold its place for ever.
    keep_alive(connection, _KEEPALIVE)
