"""A card whose callback is stream.c: as a JACK client of our own, or else through PortAudio."""

import ctypes
from collections.abc import Callable
from ctypes import c_int32, c_int64, c_void_p
from functools import partial

import numpy as np

from devices.audio import jack_client
from devices.audio.card import Card, portaudio
from devices.audio.native_mixer import NativeMixer, core
from devices.audio.stream import SIGHTING_SECONDS, Sighting, Sleep, Stream
from devices.audio.voices import Samples
from devices.jack.server import keep_for_ever
from devices.output import DeviceError

_SIGHTINGS = 1024
_RECORDING_SECONDS = 2
_CALLS = "frames_since_cycle_start", "port_get_buffer"


class _State(ctypes.Structure):
    """As `struct stream`."""

    _fields_ = (
        *((name, c_int64) for name in ("frames", "sighted")),
        ("sightings", c_int64 * 2 * _SIGHTINGS),
        ("returned_at", c_int64),
        *((name, c_int64) for name in ("compared_for", "compared_from", "is_comparing")),
        *((name, c_void_p) for name in ("mixer", "recording")),
        *((name, c_int32) for name in ("recording_size", "recorded_channel")),
        *((name, c_int32) for name in ("channels", "rate", "period")),
        ("calls", c_void_p * len(_CALLS)),
        *((name, c_void_p) for name in ("client", "ports")),
    )


class NativeStream(Stream):
    def __init__(self, card: Card, direction: str) -> None:
        super().__init__(card, direction)
        self._core = core()
        state = self._state = _State()
        self._pointer = ctypes.pointer(state)
        state.channels, state.rate = self.channels, self.rate
        self._seen = self._read = 0
        if direction == "output":
            self.mixer = mixer = NativeMixer(self.channels, self.rate)
            state.mixer = mixer.address
        else:
            self._recording = np.zeros(_RECORDING_SECONDS * self.rate, np.float32)
            state.recording, state.recording_size = (
                self._recording.ctypes.data,
                len(self._recording),
            )
            state.recorded_channel = card.channels - 1
        keep_for_ever(self)  # the callback may outlive any attempt to stop it
        if card.is_jack:
            self._start_jack()
        else:
            library = portaudio()
            callback = ctypes.cast(self._core.stream_process_portaudio, c_void_p).value
            userdata = library._ffi.cast("void *", ctypes.addressof(state))
            options = {"dtype": "float32", "callback": callback, "userdata": userdata}
            self._start_portaudio(partial(library._StreamBase, direction, **options))

    @property
    def taken(self) -> int:
        return int(self._core.stream_frames(self._pointer))

    @property
    def block(self) -> int:
        return int(self._state.period)

    def begin(self) -> None:
        super().begin()
        self._seen, self._read = self._core.stream_sighted(self._pointer), self.taken

    def watch(
        self, seconds: float, expect: Callable[[int], int] | None, sleep: Sleep
    ) -> list[Sighting]:
        if expect:  # until then, every cycle counts
            self._state.compared_for = round(SIGHTING_SECONDS * self.rate - 1.5 * self.period)
        sleep(seconds if expect else min(seconds, SIGHTING_SECONDS))
        ring, sighted = self._state.sightings, self._core.stream_sighted(self._pointer)
        numbers = range(max(self._seen, sighted - _SIGHTINGS // 2), sighted)
        self._seen = sighted
        return [tuple(ring[number % _SIGHTINGS]) for number in numbers]

    def read(self) -> tuple[int, Samples]:
        last = self.taken
        first, self._read = max(self._read, last - len(self._recording) // 2), last
        part = self._recording[first % len(self._recording) :][: last - first]
        return first, np.concatenate([part, self._recording[: last - first - len(part)]])

    def _start_jack(self) -> None:
        client, state = jack_client.connect(), self._state
        jack, ports = client.jack, client.register(self.channels, self.direction)
        self._ports = (c_void_p * len(ports))(*ports)
        state.calls[:] = [ctypes.cast(getattr(jack, f"jack_{it}"), c_void_p).value for it in _CALLS]
        state.client, state.ports = client.handle, ctypes.addressof(self._ports)
        jack.jack_set_process_callback(client.handle, self._core.stream_process_jack, self._pointer)
        if jack.jack_activate(client.handle):
            raise DeviceError("JACK refuses to start another client")
        self._connect([client.name_of(port) for port in ports])
