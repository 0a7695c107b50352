"""JACK and PipeWire, through a process callback of our own, or else through rtmidi.

rtmidi hands messages to JACK through a ring, and spins holding the GIL while that is full. So
writes are paced by the server's own clock, which stops whenever the ring stops being emptied.
"""

import ctypes
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from threading import Thread

import rtmidi
from msgspec.structs import replace
from rtmidi import _rtmidi

from devices.clock import now_ns
from devices.jack import library, native
from devices.jack.midi_port import MidiPort
from devices.jack.server import PHYSICAL, RECEIVES, SENDS, Server, keep_for_ever, unique_client_name
from devices.midi.backend import (
    CLIENT_NAME,
    SOFTWARE_RATE,
    WIRE_RATE,
    Backend,
    Capacity,
    Endpoint,
    Receive,
    RtmidiEndpoint,
    new_client,
    unplugged,
)
from devices.midi.names import Direction, PortInfo
from devices.output import DeviceError

_RING = 16_383
_RING_OVERHEAD = 4
_PORT_BUFFER_OVERHEAD = 64
_CONNECT_SECONDS = 1.0
# One for the message to wait for its cycle, and one for the player to be late in.
_LATENCY_PERIODS = 2
_ACTIVE_SENSING = b"\xfe"


class JackBackend(Backend):
    _server: Server | None = None

    def ports(self, direction: Direction) -> list[PortInfo]:
        server = self._live_server()
        flags = RECEIVES if direction == "output" else SENDS
        physical = server.port_names(flags | PHYSICAL)
        return [
            # Bridges from ALSA call all that they find physical.
            PortInfo(name, "jack", name in physical and "Midi Through" not in name)
            for name in server.port_names(flags)
        ]

    def open(self, direction: Direction, virtual_name: str | None) -> Endpoint:
        server = self._live_server()
        names = (CLIENT_NAME, virtual_name) if virtual_name else (None, direction)
        kind = _RtmidiJackEndpoint if native.why_unavailable() else _NativeEndpoint
        with server.running():
            if not server.is_ticking():
                raise DeviceError("the JACK server does not answer; restart it")
            return kind(server, direction, names, lambda: self._server is server)

    def close(self) -> None:
        if self._server:
            self._server.release()
            self._server = None

    def _live_server(self) -> Server:
        """JACK before PipeWire, even if it starts later; and a JACK that has died is waited for."""
        known = self._server
        for jack in _libraries():
            was_used = known is not None and known.library is jack
            if known and was_used and known.alive:
                return known
            if server := Server.acquire(jack):
                self.close()
                self._server = server
                return server
            if was_used:
                break
        if known and known.alive:
            return known
        raise DeviceError("no JACK server is running; start one as this user")


def _libraries() -> Iterable[ctypes.CDLL]:
    if native.why_unavailable():  # then it has to be the very libjack that rtmidi talks to
        return filter(None, [library.load(_rtmidi.__file__)])
    return library.installed(otherwise=_rtmidi.__file__)


class _JackEndpoint(Endpoint):
    _peer: PortInfo | None = None

    def _join(
        self, server: Server, direction: Direction, name: str, is_current: Callable[[], bool]
    ) -> None:
        self._server, self._direction, self._name = server, direction, name
        self._is_current = is_current
        self.capacity = self._measure()

    def connect(self, port: PortInfo) -> None:
        ends = (self._name, port.name) if self._direction == "output" else (port.name, self._name)
        self._server.connect(*ends)
        # A connection starts with a period, and what is sent before that goes nowhere.
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not self._server.are_connected(self._name, port.name):
            if time.monotonic() > deadline:
                raise DeviceError(f"JACK refuses to connect {port.name}")
            time.sleep(0.002)
        self._server.wait_for_links()
        self._peer = port
        self.capacity = self._measure()

    def check(self) -> None:
        with self._server.running():
            if self._peer and not self._server.are_connected(self._name, self._peer.name):
                raise unplugged()
            self.capacity = self._measure()  # the period may be another

    def is_alive(self) -> bool:
        return self._server.alive

    def can_reconnect(self) -> bool:
        return self._server.alive and self._is_current()

    def _measure(self) -> Capacity:
        period, port_buffer = self._server.period(), self._server.port_buffer_size()
        hardware = bool(self._peer and self._peer.hardware)
        burst = min(_RING // 4, port_buffer // 8)
        rate = WIRE_RATE if hardware else SOFTWARE_RATE
        return Capacity(
            # A cable is so slow that the overhead needs only a margin, not an account.
            burst=burst // 2 if hardware else burst,
            rate=min(rate, burst / period / 2),
            overhead=0 if hardware else _RING_OVERHEAD,
            latency=max(3 * period, 0.02),
            longest_message=min(_RING - _RING_OVERHEAD, port_buffer - _PORT_BUFFER_OVERHEAD),
        )


class _NativeEndpoint(_JackEndpoint):
    _reader: Thread | None = None
    _capture_ns = 0

    def __init__(
        self,
        server: Server,
        direction: Direction,
        names: tuple[str | None, str],
        is_current: Callable[[], bool],
    ) -> None:
        port = self._port = MidiPort(server, *names, sends=direction == "output")
        self.clock, self.place = port.clock, port.put
        self.write = lambda message: port.put(message, now_ns() + self.capacity.placing_ns)
        self._join(server, direction, port.name, is_current)

    @property
    def lost(self) -> int:
        return self._port.lost

    def listen(self, receive: Receive) -> None:
        def read() -> None:
            for message, when in self._port.messages():
                if message != _ACTIVE_SENSING:
                    receive(message, when - self._capture_ns)

        self._reader = Thread(target=read, daemon=True)
        self._reader.start()

    def close(self) -> None:
        if self._reader:
            self._port.end_messages()
            self._reader.join()
        self._port.close()

    def _measure(self) -> Capacity:
        period_ns = round(self._server.period() * 1e9)
        # What hardware delivers in one cycle came in during the one before.
        self._capture_ns = period_ns if self._peer and self._peer.hardware else 0
        return replace(super()._measure(), placing_ns=_LATENCY_PERIODS * period_ns)


class _RtmidiJackEndpoint(_JackEndpoint, RtmidiEndpoint):
    def __init__(
        self,
        server: Server,
        direction: Direction,
        names: tuple[str | None, str],
        is_current: Callable[[], bool],
    ) -> None:
        # JACK would rename a second "tsq", and rtmidi would not tell us to what.
        client_name, port_name = names[0] or unique_client_name(), names[1]
        super().__init__(new_client(rtmidi.API_UNIX_JACK, direction, client_name, port_name))
        keep_for_ever(self.client)  # only close() knows whether deleting it is safe
        self.clock = server.clock
        self._join(server, direction, f"{client_name}:{port_name}", is_current)

    def close(self) -> None:
        # Without a server, deleting holds the GIL for a second or crashes. libjack tidies up.
        with suppress(DeviceError), self._server.running():
            if self._server.is_ticking():
                super().close()
