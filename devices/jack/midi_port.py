"""A JACK client with one MIDI port, whose messages each have a frame. See midi_port.c."""

import ctypes
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from ctypes import c_char_p, c_int, c_int64, c_size_t, c_uint32, c_void_p
from functools import cache
from typing import Any

from devices.c_functions import declare
from devices.jack import native
from devices.jack.server import MIDI_TYPE, RECEIVES, SENDS, Server, keep_for_ever
from devices.output import DeviceError

_LONGEST_INCOMING = 1 << 16  # twice a port's buffer
_FLUSH_SECONDS = 2.0

_CALLS = (
    *("last_frame_time", "frames_since_cycle_start", "get_sample_rate", "port_get_buffer"),
    *("midi_clear_buffer", "midi_event_reserve", "midi_get_event_count", "midi_event_get"),
)
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "port_size": (c_size_t,),
    "port_init": (None, c_void_p, c_void_p, c_void_p, c_void_p, c_int),
    "port_put": (c_int, c_void_p, c_char_p, c_uint32, c_int64),
    "port_take": (c_uint32, c_void_p, c_void_p, c_uint32, c_void_p),
    "port_is_empty": (c_int, c_void_p),
    "port_cycles": (c_uint32, c_void_p),
    "port_lost": (c_uint32, c_void_p),
    "port_now": (c_int64, c_void_p),
}


@cache
def _core() -> ctypes.PyDLL:
    core = native.load()
    declare(core, _SIGNATURES)
    return core


class MidiPort:
    """Times are on `now_ns`'s clock. Making and closing one may block."""

    def __init__(self, server: Server, client_name: str | None, name: str, *, sends: bool) -> None:
        core = self._core = _core()
        self._server, self._sends, self._closed = server, sends, False
        self._state = ctypes.create_string_buffer(core.port_size())
        with server.running() as jack:
            self._client, self._client_name = server.take_client(client_name), client_name
            flags = SENDS if sends else RECEIVES
            port = jack.jack_port_register(self._client, name.encode(), MIDI_TYPE, flags, 0)
            self._port = port
            if not port:
                server.give_back(self._client, client_name, None)
                raise DeviceError(f'JACK refuses a port called "{name}"')
            self.name: str = jack.jack_port_name(port).decode(errors="replace")
            self._arrivals = -1 if sends else os.eventfd(0)
            calls = [ctypes.cast(getattr(jack, f"jack_{each}"), c_void_p) for each in _CALLS]
            table = (c_void_p * len(calls))(*calls)
            core.port_init(self._state, table, self._client, port, self._arrivals)
            process = core.port_process_output if sends else core.port_process_input
            jack.jack_set_process_callback(self._client, process, self._state)
            keep_for_ever(self._state)  # until JACK's thread has certainly let go of it
            if jack.jack_activate(self._client):
                self.close()
                raise DeviceError("JACK refuses to start another client")
        self._wait_for_cycles(1, time.monotonic() + _FLUSH_SECONDS)

    @property
    def lost(self) -> int:
        """How many messages found no room, in JACK's buffer or in ours."""
        return int(self._core.port_lost(self._state))

    def clock(self) -> float:
        """Seconds on the system clock, except that it stands still when the server does."""
        return float(self._core.port_now(self._state) / 1e9)

    def put(self, message: bytes, when: int) -> None:
        """Messages leave in order: each on the frame of its time, or as soon after as can be."""
        if not self._core.port_put(self._state, message, len(message), when):
            raise DeviceError("JACK is not taking messages")

    def messages(self) -> Iterator[tuple[bytes, int]]:
        """What comes in, with the time of its frame. For one thread, which it blocks."""
        data, when = ctypes.create_string_buffer(_LONGEST_INCOMING), c_int64()
        while not self._closed:
            while size := self._core.port_take(self._state, data, len(data), ctypes.byref(when)):
                yield ctypes.string_at(data, size), when.value
            os.eventfd_read(self._arrivals)

    def end_messages(self) -> None:
        self._closed = True
        os.eventfd_write(self._arrivals, 1)

    def close(self) -> None:
        """Without a server, closing would hang or crash, so then libjack is left to tidy up."""
        with suppress(DeviceError), self._server.running():
            if self._server.is_ticking():
                if self._sends:
                    self._flush()
                self._server.give_back(self._client, self._client_name, self._port)
                ctypes.pythonapi.Py_DecRef(ctypes.py_object(self._state))
                if not self._sends:
                    os.close(self._arrivals)

    def _flush(self) -> None:
        deadline = time.monotonic() + _FLUSH_SECONDS
        while not self._core.port_is_empty(self._state) and time.monotonic() < deadline:
            time.sleep(0.001)
        self._wait_for_cycles(2, deadline)  # for the reader to have had its turn

    def _wait_for_cycles(self, count: int, deadline: float) -> None:
        first = self._core.port_cycles(self._state)
        while (self._core.port_cycles(self._state) - first) % 2**32 < count:
            if time.monotonic() > deadline or not self._server.alive:
                return
            time.sleep(0.001)
