"""Any other system that rtmidi offers, such as CoreMIDI or Windows MM, through rtmidi alone."""

import re
from typing import Any

import rtmidi

from devices.midi.backend import (
    CLIENT_NAME,
    WIRE_RATE,
    Backend,
    Capacity,
    Endpoint,
    RtmidiEndpoint,
    new_client,
    unplugged,
)
from devices.midi.names import Direction, PortInfo, without_numbers
from devices.output import DeviceError

# rtmidi cannot say what is behind a port, so the built-in software ones are known by name.
_SOFTWARE = re.compile("IAC |Network |Wavetable|loopMIDI")


class PortableBackend(Backend):
    def __init__(self, api: int) -> None:
        self._api = api
        self._listers: dict[Direction, Any] = {}

    def ports(self, direction: Direction) -> list[PortInfo]:
        if direction not in self._listers:
            self._listers[direction] = new_client(self._api, direction, CLIENT_NAME, None)
        api = rtmidi.get_api_name(self._api)
        names = _port_names(self._listers[direction])
        return [PortInfo(name, api, hardware=not _SOFTWARE.search(name)) for name in names]

    def open(self, direction: Direction, virtual_name: str | None) -> Endpoint:
        return _PortableEndpoint(new_client(self._api, direction, CLIENT_NAME, virtual_name))

    def close(self) -> None:
        while self._listers:
            self._listers.popitem()[1].delete()


class _PortableEndpoint(RtmidiEndpoint):
    capacity = Capacity(burst=2048, rate=WIRE_RATE, latency=0.05)
    _port: PortInfo | None = None

    def connect(self, port: PortInfo) -> None:
        try:
            self.client.open_port(_port_names(self.client).index(port.name))
        except (rtmidi.RtMidiError, ValueError) as error:
            raise DeviceError(f"cannot open {port.name}: {error}") from None
        self._port = port

    def check(self) -> None:
        if self._port:
            present = (without_numbers(name, self._port.api) for name in _port_names(self.client))
            if self._port.stable_name not in present:
                raise unplugged()

    def can_reconnect(self) -> bool:
        return self._port is None


def _port_names(client: Any) -> list[str]:
    try:
        return [name or "" for name in client.get_ports()]
    except rtmidi.RtMidiError as error:
        raise DeviceError(f"cannot list the MIDI ports: {error}") from None
