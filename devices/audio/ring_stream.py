"""A card for an install that has no native part. Its callback is rtmixer's, which moves a ring."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
import rtmixer

from devices.audio import jack_client
from devices.audio.card import Card
from devices.audio.software_mixer import SoftwareMixer
from devices.audio.stream import ALSA_PERIOD, SIGHTING_SECONDS, Sighting, Sleep, Stream
from devices.audio.voices import Samples
from devices.clock import now_ns

_RING_SECONDS = 1
_COUNT_WRAPS_AT = 1 << 8 * ctypes.sizeof(ctypes.c_ulong)
_LOOK_SECONDS = 0.0001
_LONGEST_SLEEP_SECONDS = 0.1
_LOOKS_EARLY_NS = 600_000
_SHARP_NS = 700_000  # a sighting counts if the look before it was no longer ago
_BLUNT_AFTER_NS = 1_000_000_000  # on a machine too busy for that, any has to do


class RingStream(Stream):
    def __init__(self, card: Card, direction: str) -> None:
        super().__init__(card, direction)
        self._start_portaudio(rtmixer.Mixer if direction == "output" else rtmixer.Recorder)
        if card.is_jack:
            self._rewire()
        self._size = 1 << (_RING_SECONDS * card.rate).bit_length()
        self._samples = np.zeros((self._size, self.channels), np.float32)
        self._ring = rtmixer.RingBuffer(4 * self.channels, buffer=self._samples.reshape(-1).data)
        self._action: Any = None
        self._software: SoftwareMixer | None = None
        self.written = self._read = self._taken = 0
        self._sharp_at = now_ns()

    @property
    def taken(self) -> int:
        """rtmixer counts in a C long, and stops at its `total_frames`.

        On Windows and 32-bit ARM that would be after a day. So the end is kept a whole turn ahead.
        """
        done = self._action.done_frames
        self._taken += (done - self._taken) % _COUNT_WRAPS_AT
        self._action.total_frames = (done - 1) % _COUNT_WRAPS_AT
        return int(self._taken)

    @property
    def block(self) -> int:
        """If it has changed, the one that it was not at first."""
        stats = self._action.stats
        return int(
            stats.min_blocksize if stats.max_blocksize == self.period else stats.max_blocksize
        )

    @property
    def has_run_dry(self) -> bool:
        return self._action not in self._portaudio_stream.actions

    def begin(self) -> None:
        self._ring.flush()
        self.written = self._read = self._taken = 0
        if self.direction == "output":
            self.write(0, np.zeros((self.rate // 2, self.channels), np.float32))
            self._action = self._portaudio_stream.play_ringbuffer(self._ring)
            self.mixer = self._software = SoftwareMixer(self)
        else:
            self._action = self._portaudio_stream.record_ringbuffer(self._ring)
        super().begin()

    def watch(
        self, seconds: float, expect: Callable[[int], int] | None, sleep: Sleep
    ) -> list[Sighting]:
        """PortAudio's own times have another origin and meaning on each system, so this looks."""
        if self._software:
            self._software.top_up()
        cycles = max(round(min(seconds, SIGHTING_SECONDS) * self.rate / self.period) - 1, 0)
        due = expect(self.taken + cycles * self.period) if expect else 0
        if sleep(min(max(due - _LOOKS_EARLY_NS - now_ns(), 0) / 1e9, _LONGEST_SLEEP_SECONDS)):
            return []
        looked, before = now_ns(), self.taken
        give_up = looked + 2 * max(self.period, ALSA_PERIOD) * 10**9 // self.rate
        while looked < give_up and not sleep(_LOOK_SECONDS):
            now, taken = now_ns(), self.taken
            if taken != before:
                seen = now_ns()
                if seen - looked < _SHARP_NS:
                    self._sharp_at = seen
                is_usable = not 0 < seen - self._sharp_at < _BLUNT_AFTER_NS
                return [(taken - self.period, seen)] if is_usable else []
            looked = now
        return []

    def read(self) -> tuple[int, Samples]:
        samples = np.frombuffer(self._ring.read(), np.float32).reshape(-1, self.channels)
        first, self._read = self._read, self._read + len(samples)
        return first, samples[:, self.card.channels - 1]

    def read_back(self, first: int, count: int) -> Samples:
        return self._samples.take(np.arange(first, first + count), axis=0, mode="wrap")

    def write(self, first: int, samples: Samples) -> None:
        """What has been written can be written over, until the card has taken it."""
        at = first % self._size
        fits = min(len(samples), self._size - at)
        self._samples[at : at + fits] = samples[:fits]
        self._samples[: len(samples) - fits] = samples[fits:]
        if (more := first + len(samples) - self.written) > 0:
            self._ring.advance_write_index(more)
            self.written += more

    def _rewire(self) -> None:
        """PortAudio has connected its ports to the client's first ones."""
        name = ctypes.c_char_p()
        ctypes.CDLL("libportaudio.so.2").PaJack_GetClientName(ctypes.byref(name))
        ports = (jack_client.own_port(number, self.direction) for number in range(self.channels))
        own = [f"{(name.value or b'').decode()}:{port}" for port in ports]
        for port in own if self.card.ports else ():
            jack_client.connect().disconnect(port)
        self._connect(own)
