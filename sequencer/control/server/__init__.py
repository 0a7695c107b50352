"""The OSC control server: one port, for UDP and TCP."""

import logging
import socket
import sys
from contextlib import ExitStack
from typing import Self

import trio

from devices.address import format_address, is_loopback, resolve
from devices.asked_address import note_asked_addresses
from devices.output import DeviceError
from devices.udp import allow_long_datagrams
from sequencer.control.server.admission import Admission
from sequencer.control.server.tcp import TcpServer
from sequencer.control.server.udp import UdpServer

log = logging.getLogger(__name__)

_RECEIVE_BUFFER_BYTES = 1 << 21


class ControlServer:
    """Binds when made, so that a port in use is known before any output is touched."""

    def __init__(self, host: str, port: int) -> None:
        self.description = format_address(host, port)
        family, address = resolve(host, port)[0]
        try:
            with ExitStack() as unless_it_works:
                self._tcp = unless_it_works.enter_context(socket.socket(family))
                self._udp = unless_it_works.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                if sys.platform != "win32":  # where it would let another program take the port
                    self._tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                self._udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
                allow_long_datagrams(self._udp)
                note_asked_addresses(self._udp)
                for each in (self._tcp, self._udp):
                    each.setblocking(False)
                    each.bind(address)
                self._tcp.listen()
                unless_it_works.pop_all()
        except OSError as error:
            cure = "is another tsq running, or is that not an address of this machine?"
            raise DeviceError(
                f"cannot listen on {self.description} ({error.strerror}); {cure}"
            ) from None
        self._is_local = is_loopback(address[0])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._tcp.close()
        self._udp.close()

    async def run(self, admission: Admission) -> None:
        log.info("listening on %s", self.description)
        if not (self._is_local or admission.allowed):
            log.warning("only this machine is obeyed; list others with --allow or control.allow")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(UdpServer(self._udp, admission).run)
            nursery.start_soon(TcpServer(self._tcp, admission).run)
