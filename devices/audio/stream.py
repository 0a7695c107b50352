"""An open sound card. `native_stream` and `ring_stream` are its two kinds."""

import statistics
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

from devices.audio import jack_client, pipewire
from devices.audio.card import Card, portaudio
from devices.audio.voices import Mixer, Samples
from devices.clock import now_ns
from devices.output import DeviceError
from devices.realtime import promoting_new_threads

ALSA_PERIOD = 256
SIGHTING_SECONDS = 0.03  # one cycle in so long is enough to keep time by

_ALSA_LATENCY_SECONDS = 0.02
_DEAD_NS = 3_000_000_000
_WIRING_NS = 250_000_000
_MEASURING_NS = 200_000_000  # well within the silence that a ring begins with
_MEASURED_CYCLES = 15

Sighting = tuple[int, int]  # the first frame of a cycle, and when that was seen to begin
Sleep = Callable[[float], bool]  # True: it was cut short


class Stream(ABC):
    """Frames count from the last `begin`. An output has a `mixer`; an input can be `read`."""

    mixer: Mixer

    def __init__(self, card: Card, direction: str) -> None:
        self.card, self.rate, self.direction = card, card.rate, direction
        self.channels = card.channels + card.spare_channels
        # On JACK a frame is the same instant for every client, and MIDI is placed by that too.
        self.buffered_ns = 0
        self.problem: str | None = None  # why a channel is not connected
        self._portaudio_stream: Any = None
        self._wiring: tuple[Sequence[str], Sequence[str]] = (), ()
        self._period = 0
        self._progress = 0, now_ns()
        self._wired_at = now_ns()

    @property
    @abstractmethod
    def taken(self) -> int:
        """How many frames the callback has moved."""

    @property
    @abstractmethod
    def block(self) -> int:
        """How many it moves in one call."""

    @abstractmethod
    def watch(
        self, seconds: float, expect: Callable[[int], int] | None, sleep: Sleep
    ) -> list[Sighting]:
        """Sleep for up to that long. `expect` gives a frame's time, once that is known."""

    @abstractmethod
    def read(self) -> tuple[int, Samples]:
        """What has come on the last channel since the last call, and its first frame."""

    @property
    def period(self) -> int:
        """How many frames the card takes in one cycle."""
        return self._period

    @property
    def has_run_dry(self) -> bool:
        """Then it needs another `begin`."""
        return False

    def begin(self) -> None:
        self._progress = 0, now_ns()
        while not self.taken:
            self.check()
            time.sleep(0.001)
        if not self._period:
            self._period = max(self.block, 0 if self.card.is_jack else self._measure_period())

    def check(self) -> None:
        """Raise DeviceError if it has to be opened again."""
        taken, now = self.taken, now_ns()
        client = jack_client.connect() if self.card.is_jack else None
        is_still = taken == self._progress[0]
        if (is_still and now - self._progress[1] > _DEAD_NS) or (client and not client.is_alive):
            raise self._stopped()
        if is_still:
            return
        self._progress = taken, now
        if client and now - self._wired_at > _WIRING_NS:
            if client.rate != self.rate:
                raise DeviceError(f"JACK's rate has changed to {client.rate} Hz")
            if self._period not in (0, self.block):
                raise DeviceError("JACK's period has changed")
            self.problem, self._wired_at = client.wire(*self._wiring, self.direction), now

    def close(self) -> None:
        if self._portaudio_stream:
            self._portaudio_stream.abort()
            self._portaudio_stream.close()

    def _start_portaudio(self, make: Callable[..., Any]) -> None:
        card = self.card
        timing = (
            {} if card.is_jack else {"blocksize": ALSA_PERIOD, "latency": _ALSA_LATENCY_SECONDS}
        )
        if not card.is_jack and self.channels > 1:
            pipewire.keep_channels_apart(self.channels)
        try:
            # JACK sees to its callback's priority. PortAudio leaves ALSA's an ordinary thread.
            with nullcontext() if card.is_jack else promoting_new_threads():
                stream = make(
                    device=card.number, channels=self.channels, samplerate=card.rate, **timing
                )
                stream.start()
        except portaudio().PortAudioError as error:
            raise DeviceError(f"{card.name} cannot be opened: {error.args[0]}") from None
        self._portaudio_stream = stream
        self.buffered_ns = 0 if card.is_jack else round(stream.latency * 1e9)

    def _connect(self, own: Sequence[str]) -> None:
        client, card = jack_client.connect(), self.card
        every = client.ports_for(self.direction)
        others = card.ports or [each for each in every if each.startswith(f"{card.name}:")]
        if len(others) < len(own):
            raise self._stopped()
        self._wiring = own, others[: len(own)]
        if problem := client.wire(*self._wiring, self.direction):
            raise DeviceError(problem)

    def _stopped(self) -> DeviceError:
        return DeviceError(f"{self.card.name} has stopped; waiting for it to come back")

    def _measure_period(self) -> int:
        """ALSA may insist on a longer one, as dmix does.

        PortAudio hides that, by making several callbacks of the size asked for in a row.
        """
        steps: list[int] = []
        before, give_up = self.taken, now_ns() + _MEASURING_NS
        while len(steps) < _MEASURED_CYCLES and now_ns() < give_up:
            time.sleep(0.001)
            if (taken := self.taken) != before:
                steps.append(taken - before)
            before = taken
        return statistics.median_low(steps or [0])
