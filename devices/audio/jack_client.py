"""This process's one JACK client for audio. It lists ports, and keeps ours connected to them."""

import atexit
import ctypes
from collections.abc import Sequence
from ctypes import c_void_p

from devices.jack import library, native
from devices.jack.server import RECEIVES, SENDS, keep_for_ever, open_first_client
from devices.output import DeviceError

PLAYING_NAME = b"tsq-audio"  # ours; or PortAudio's, where that does the playing
SPARE_NAME = b"tsq-wiring"  # the other one's

_AUDIO_TYPE = b"32 bit float mono audio"

_client: "JackClient | None" = None


def connect_if_running() -> "JackClient | None":
    global _client
    if not _client and (jack := library.load("libjack.so.0")):  # the one that PortAudio uses
        name = SPARE_NAME if native.why_unavailable() else PLAYING_NAME
        if handle := open_first_client(jack, name):
            _client = JackClient(jack, handle)
            atexit.register(_client.close)
    return _client


def connect() -> "JackClient":
    if not (client := connect_if_running()):
        raise DeviceError("JACK refuses another client")
    return client


class JackClient:
    def __init__(self, jack: ctypes.CDLL, handle: int) -> None:
        self.jack, self.handle = jack, handle
        # time(&ended) serves as a callback in C that sets a flag.
        self._ended = ctypes.c_int64(0)
        keep_for_ever(self._ended)
        jack.jack_on_shutdown(handle, ctypes.CDLL(None).time, ctypes.byref(self._ended))

    @property
    def is_alive(self) -> bool:
        return not self._ended.value

    @property
    def rate(self) -> int:
        """PipeWire's can change."""
        return int(self.jack.jack_get_sample_rate(self.handle))

    def ports_for(self, direction: str) -> list[str]:
        """Those that an output can play into, or that an input can record."""
        names: list[str] = []
        flags = RECEIVES if direction == "output" else SENDS
        if found := self.jack.jack_get_ports(self.handle, None, _AUDIO_TYPE, flags):
            while name := found[len(names)]:
                names.append(name.decode(errors="replace"))
            self.jack.jack_free(found)
        return names

    def check_ports(self, names: Sequence[str]) -> None:
        for name in names:
            if not self._port(name):
                raise DeviceError(f'JACK has no port "{name}"; jack_lsp lists them')

    def register(self, count: int, direction: str) -> list[int]:
        flags = SENDS if direction == "output" else RECEIVES
        names = (own_port(number, direction).encode() for number in range(count))
        ports = [
            self.jack.jack_port_register(self.handle, it, _AUDIO_TYPE, flags, 0) for it in names
        ]
        if not all(ports):
            raise DeviceError(f"JACK refuses {count} more ports")
        return ports

    def name_of(self, port: int) -> str:
        return str(self.jack.jack_port_name(port).decode(errors="replace"))

    def disconnect(self, own: str) -> None:
        self.jack.jack_port_disconnect(c_void_p(self.handle), c_void_p(self._port(own)))

    def wire(self, own: Sequence[str], others: Sequence[str], direction: str) -> str | None:
        """Connect each of ours that has no connection at all. Return why one cannot be."""
        problem = None
        for ours, theirs in zip(own, others, strict=True):
            if (port := self._port(ours)) and self.jack.jack_port_connected(c_void_p(port)):
                continue
            ends = (ours, theirs) if direction == "output" else (theirs, ours)
            if not self._port(theirs):
                problem = (
                    problem or f'JACK\'s port "{theirs}" has gone; waiting for it to come back'
                )
            elif self.jack.jack_connect(self.handle, *(each.encode() for each in ends)):
                problem = problem or f'JACK cannot use "{theirs}" as an audio {direction}'
        return problem

    def close(self) -> None:
        """Closing can hang, and an active client that is then killed stalls a synchronous JACK."""
        if self.is_alive:
            self._ended.value = 1
            self.jack.jack_deactivate(self.handle)
            self.jack.jack_client_close(self.handle)

    def _port(self, name: str) -> int | None:
        port: int | None = self.jack.jack_port_by_name(self.handle, name.encode())
        return port


def own_port(number: int, direction: str) -> str:
    """As PortAudio names its own."""
    return f"{direction.removesuffix('put')}_{number}"
