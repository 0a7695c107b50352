"""Connects PortAudio's JACK ports to those that were named. It knows only whole clients itself."""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_char_p, c_void_p

from devices.output import DeviceError

_NO_START_SERVER = 1


@contextmanager
def _client() -> Iterator[tuple[ctypes.CDLL, c_void_p]]:
    jack = ctypes.CDLL("libjack.so.0")  # the one that PortAudio has loaded
    jack.jack_client_open.restype = jack.jack_port_by_name.restype = c_void_p
    client = c_void_p(jack.jack_client_open(b"tsq-wiring", _NO_START_SERVER, None))
    if not client:
        raise DeviceError("JACK refuses another client")
    try:
        yield jack, client
    finally:
        jack.jack_client_close(client)


def check(ports: Sequence[str]) -> None:
    with _client() as (jack, client):
        for port in ports:
            if not jack.jack_port_by_name(client, port.encode()):
                raise DeviceError(f'JACK has no port "{port}"; jack_lsp lists them')


def rewire(ports: Sequence[str], direction: str) -> None:
    name = c_char_p()
    ctypes.CDLL("libportaudio.so.2").PaJack_GetClientName(ctypes.byref(name))
    with _client() as (jack, client):
        for number, port in enumerate(ports):
            own = (name.value or b"") + f":{direction.removesuffix('put')}_{number}".encode()
            jack.jack_port_disconnect(client, c_void_p(jack.jack_port_by_name(client, own)))
            ends = (own, port.encode()) if direction == "output" else (port.encode(), own)
            if jack.jack_connect(client, *ends):
                raise DeviceError(f'JACK cannot use "{port}" as an audio {direction}')
