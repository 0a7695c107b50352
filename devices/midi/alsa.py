"""ALSA's sequencer.

rtmidi owns our port and carries whole messages. Connections are made and checked from outside
it, since only the kernel knows whether one survived a replug. SysEx goes round rtmidi too,
which can send neither a part of one nor a long one, and does not say when one is lost.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any

import rtmidi
from msgspec.structs import replace

from devices.midi.alsa_device import OwnPort
from devices.midi.backend import (
    CLIENT_NAME,
    SOFTWARE_RATE,
    WIRE_RATE,
    Backend,
    Capacity,
    Endpoint,
    RtmidiEndpoint,
    new_client,
    unplugged,
)
from devices.midi.messages import SYSEX
from devices.midi.names import Direction, PortInfo
from devices.output import DeviceError

if TYPE_CHECKING:
    from devices.midi.libasound import Address, SequencerClient

DEVICE = "/dev/snd/seq"

# The kernel holds 4,096 bytes for a device, and 200 events for a program.
_HARDWARE = Capacity(burst=2048, rate=WIRE_RATE)
_SOFTWARE = Capacity(burst=640, rate=SOFTWARE_RATE, overhead=3, latency=0.02)

# rtmidi does not tell the address of a new port, so it is found by looking before and after.
_making_port = Lock()


class AlsaBackend(Backend):
    def __init__(self, on_news: Callable[[], None]) -> None:
        self._on_news = on_news
        self._clients: list[SequencerClient] = []

    def ports(self, direction: Direction) -> list[PortInfo]:
        return [
            PortInfo(port.name, "alsa", port.hardware) for port in self._lister.ports(direction)
        ]

    def open(self, direction: Direction, virtual_name: str | None) -> Endpoint:
        seen_as: Direction = "input" if direction == "output" else "output"
        with _making_port:
            before = self._lister.own_ports(seen_as)
            name = virtual_name or direction
            client = new_client(rtmidi.API_LINUX_ALSA, direction, CLIENT_NAME, name)
            (address,) = self._lister.own_ports(seen_as) - before
        return _AlsaEndpoint(client, address, direction, self._lister)

    def close(self) -> None:
        while self._clients:
            self._clients.pop().close()

    @cached_property
    def _lister(self) -> "SequencerClient":
        _check_access()
        from devices.midi.libasound import Announcements  # slow to import

        self._clients.append(Announcements(CLIENT_NAME, self._on_news))
        return self._clients[-1]


class _AlsaEndpoint(RtmidiEndpoint):
    capacity = _SOFTWARE
    check_seconds = 10.0  # a mere fallback, since ALSA announces every change
    _peer: "Address | None" = None
    _own_port: OwnPort | None = None

    def __init__(
        self, client: Any, address: "Address", direction: Direction, lister: "SequencerClient"
    ) -> None:
        super().__init__(client)
        self._address = address
        self._direction = direction
        self._lister = lister
        if direction == "output":
            with suppress(OSError):  # with no /proc, rtmidi sends what it can
                self._own_port = OwnPort(DEVICE, address)
                self.write, self.write_piece = self._write, self._own_port.send_sysex
        self._measure()

    def connect(self, port: PortInfo) -> None:
        client, number = port.name.rpartition(" ")[2].split(":")
        peer = int(client), int(number)
        ends = (self._address, peer) if self._direction == "output" else (peer, self._address)
        try:
            self._lister.subscribe(*ends)
        except DeviceError as error:
            if not self._reaches(peer):  # a patchbay may have been quicker
                raise DeviceError(f"cannot open {port.name}: {error}") from None
        self._peer = peer
        self._measure()

    def check(self) -> None:
        if self._peer and not self._reaches(self._peer):
            raise unplugged()
        self._measure()

    def _write(self, message: bytes) -> None:
        if message[0] == SYSEX and self._own_port:
            self._own_port.send_sysex(message)
        else:
            self.client.send_message(message)

    def _measure(self) -> None:
        """Suit the most delicate of all who are connected, by us or by a patchbay."""
        peers = self._lister.peers(self._address, self._direction)
        if any(map(self._lister.is_hardware, peers)):
            self.capacity = _HARDWARE
        elif self._own_port:
            readers = [client for client, _ in peers or [self._address]]
            longest = min(map(self._own_port.longest_event, readers))
            self.capacity = replace(_SOFTWARE, longest_uncut=longest)

    def _reaches(self, peer: "Address") -> bool:
        return peer in self._lister.peers(self._address, self._direction)


def _check_access() -> None:
    """Find out before the libraries do, which would complain on stderr and name no cure."""
    try:
        os.close(os.open(DEVICE, os.O_RDWR))
    except PermissionError:
        raise DeviceError(
            f"no permission to open {DEVICE}; join the audio group "
            "(`sudo usermod -aG audio $USER`) and log in again"
        ) from None
    except OSError as error:
        raise DeviceError(
            f"cannot open {DEVICE} ({error.strerror}); load it with `sudo modprobe snd-seq`"
        ) from None
