"""A sound card, through PortAudio. Its callback is rtmixer's, in C, and only empties a ring."""

import ctypes
import statistics
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np

from devices.audio import jack_ports
from devices.audio.files import Samples
from devices.clock import now_ns
from devices.output import DeviceError
from devices.realtime import promoting_new_threads

_CLIENT_NAME = b"tsq-audio"
_RING_SECONDS = 1
_ALSA_PERIOD = 256
_ALSA_LATENCY_SECONDS = 0.02
_PLUG_IN_CHANNELS = 32  # ALSA's plug-ins offer so many or more, whatever is behind them
_DEAD_NS = 3_000_000_000
_MEASURING_NS = 200_000_000  # well within the silence that `begin` writes
_MEASURED_CYCLES = 15

_LOOK_SECONDS = 0.0001
_LONGEST_SLEEP_SECONDS = 0.1
_LOOKS_EARLY_NS = 600_000
_SHARP_NS = 700_000  # a sighting counts if the look before it was no longer ago
_BLUNT_AFTER_NS = 1_000_000_000  # on a machine too busy for that, any has to do


class Card(NamedTuple):
    number: int
    name: str
    is_jack: bool
    channels: int
    rate: int
    ports: tuple[str, ...] = ()  # JACK's, if they were named one by one

    def __str__(self) -> str:
        name = ", ".join(self.ports) or self.name
        return f"{name}{' on JACK' * self.is_jack}, {self.channels} ch, {self.rate} Hz"


def _portaudio() -> Any:
    try:
        with suppress(OSError, AttributeError):
            ctypes.CDLL("libportaudio.so.2").PaJack_SetClientName(_CLIENT_NAME)
        import sounddevice
    except OSError:
        raise DeviceError("PortAudio is missing: sudo apt install libportaudio2") from None
    except Exception as error:
        if type(error).__name__ != "PortAudioError":  # the failed import took the class with it
            raise
        cure = ""
        if "PulseAudio" in str(error):
            cure = "; it needs a sound server, so run tsq as a user who has one"
        raise DeviceError(f"PortAudio does not start ({error}){cure}") from None
    return sounddevice


def list_cards(direction: str) -> list[Card]:
    portaudio = _portaudio()
    systems, cards = portaudio.query_hostapis(), []
    for each in portaudio.query_devices():
        if most := each[f"max_{direction}_channels"]:
            is_jack = "JACK" in systems[each["hostapi"]]["name"]
            rate = round(each["default_samplerate"])
            cards.append(Card(each["index"], each["name"], is_jack, most, rate))
    return cards


def find_card(name: str, channels: int = 0, direction: str = "output") -> Card:
    """By all or part of its name, or as JACK ports. With no name: JACK's own, else the default."""
    portaudio, cards = _portaudio(), list_cards(direction)
    ports = tuple(port.strip() for port in name.split(","))
    owners = [each for each in cards if each.is_jack and ports[0].startswith(f"{each.name}:")]
    if owners:
        jack_ports.check(ports)
        if channels > len(ports):
            raise DeviceError(f"channel {channels} is wanted, but {name} names only {len(ports)}")
        return max(owners, key=lambda each: each.channels)._replace(
            ports=ports, channels=len(ports)
        )
    card = _named(name, cards) if name else _usual(cards, portaudio.default.device[direction])
    if channels > card.channels:
        raise DeviceError(f"{card.name} has {card.channels} {direction} channels, not {channels}")
    is_plug_in = not card.is_jack and "(hw:" not in card.name and card.channels >= _PLUG_IN_CHANNELS
    return card._replace(channels=channels or (2 if is_plug_in else card.channels))


def _named(name: str, cards: list[Card]) -> Card:
    wanted = name.casefold()
    found = [each for each in cards if each.name.casefold() == wanted]
    found = found or [each for each in cards if wanted in each.name.casefold()]
    if len(found) != 1:
        names = ", ".join(f'"{each.name}"' for each in found or cards) or "none"
        fault = "more than one audio device" if found else "no audio device"
        raise DeviceError(f'{fault} is called "{name}"; there are: {names}')
    return found[0]


def _usual(cards: list[Card], default: int) -> Card:
    if not cards:
        raise DeviceError("there is no audio device; plug one in, or start JACK")
    return max(cards, key=lambda it: (it.is_jack and it.name == "system", it.number == default))


class Stream:
    """Frames count from the last `begin`."""

    def __init__(self, card: Card, direction: str) -> None:
        portaudio = _portaudio()
        import rtmixer

        self.card, self.rate, self.channels = card, card.rate, card.channels
        kind = rtmixer.Mixer if direction == "output" else rtmixer.Recorder
        timing = {"blocksize": _ALSA_PERIOD, "latency": _ALSA_LATENCY_SECONDS}
        try:
            # JACK sees to its callback's priority. PortAudio leaves ALSA's an ordinary thread.
            with nullcontext() if card.is_jack else promoting_new_threads():
                self._stream = kind(
                    device=card.number,
                    channels=card.channels,
                    samplerate=card.rate,
                    **({} if card.is_jack else timing),
                )
                self._stream.start()
        except portaudio.PortAudioError as error:
            raise DeviceError(f"{card.name} cannot be opened: {error.args[0]}") from None
        if card.ports:
            jack_ports.rewire(card.ports, direction)
        # On JACK a frame is the same instant for every client, and MIDI is placed by that too.
        self.buffered_ns = 0 if card.is_jack else round(self._stream.latency * 1e9)
        self._size = 1 << (_RING_SECONDS * card.rate).bit_length()
        self._samples = np.zeros((self._size, card.channels), np.float32)
        self._ring = rtmixer.RingBuffer(4 * card.channels, buffer=self._samples.reshape(-1).data)
        self._action: Any = None
        self._measured_period = 0
        self._sharp_at = now_ns()
        self._progress = 0, now_ns()

    @property
    def taken(self) -> int:
        """How many frames the callback has moved."""
        return int(self._action.done_frames)

    @property
    def period(self) -> int:
        """How many frames the card takes in one cycle."""
        return max(int(self._action.stats.max_blocksize), self._measured_period)

    @property
    def has_run_dry(self) -> bool:
        """Then it needs another `begin`."""
        return self._action not in self._stream.actions

    def check(self) -> None:
        taken, now = self.taken, now_ns()
        if taken != self._progress[0]:
            self._progress = taken, now
        elif now - self._progress[1] > _DEAD_NS:
            raise DeviceError(f"{self.card.name} has stopped; waiting for it to come back")
        if self.card.is_jack and 0 < self._action.stats.min_blocksize < self.period:
            raise DeviceError("JACK's period has changed")

    def frame_after(self, seconds: float) -> int:
        """The first of the cycle that comes about that long after the last."""
        return self.taken + max(round(seconds * self.rate / self.period) - 1, 0) * self.period

    def watch(self, due: int, sleep: Callable[[float], bool]) -> tuple[int, int] | None:
        """Catch a cycle, which is expected at `due`. Return its first frame and the time.

        PortAudio's own times have another origin and meaning on each system, so this just looks.
        `sleep` returns True to call it off.
        """
        if sleep(min(max(due - _LOOKS_EARLY_NS - now_ns(), 0) / 1e9, _LONGEST_SLEEP_SECONDS)):
            return None
        looked, before = now_ns(), self.taken
        give_up = looked + 2 * max(self.period, _ALSA_PERIOD) * 10**9 // self.rate
        while looked < give_up and not sleep(_LOOK_SECONDS):
            now, taken = now_ns(), self.taken
            if taken != before:
                seen = now_ns()
                if seen - looked < _SHARP_NS:
                    self._sharp_at = seen
                is_usable = not 0 < seen - self._sharp_at < _BLUNT_AFTER_NS
                return (taken - self.period, seen) if is_usable else None
            looked = now
        return None

    def close(self) -> None:
        self._stream.abort()
        self._stream.close()

    def _wait_for_first_cycle(self) -> None:
        self._progress = 0, now_ns()
        while not self.taken:
            self.check()
            time.sleep(0.001)
        if not (self.card.is_jack or self._measured_period):
            self._measured_period = self._measure_period()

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


class OutputStream(Stream):
    """What has been written can be written over, until the card has taken it."""

    def __init__(self, card: Card) -> None:
        super().__init__(card, "output")
        self.written = 0

    def begin(self) -> None:
        self._ring.flush()
        self.written = 0
        self.write(0, np.zeros((self.rate // 2, self.channels), np.float32))
        self._action = self._stream.play_ringbuffer(self._ring)
        self._wait_for_first_cycle()

    def read(self, first: int, count: int) -> Samples:
        return self._samples.take(np.arange(first, first + count), axis=0, mode="wrap")

    def write(self, first: int, samples: Samples) -> None:
        at = first % self._size
        fits = min(len(samples), self._size - at)
        self._samples[at : at + fits] = samples[:fits]
        self._samples[: len(samples) - fits] = samples[fits:]
        if (more := first + len(samples) - self.written) > 0:
            self._ring.advance_write_index(more)
            self.written += more


class InputStream(Stream):
    def __init__(self, card: Card) -> None:
        super().__init__(card, "input")
        self._read = 0

    def begin(self) -> None:
        self._ring.flush()
        self._read = 0
        self._action = self._stream.record_ringbuffer(self._ring)
        self._wait_for_first_cycle()

    def read(self) -> tuple[int, Samples]:
        """What has come since the last call, and the number of its first frame."""
        samples = np.frombuffer(self._ring.read(), np.float32).reshape(-1, self.channels)
        first, self._read = self._read, self._read + len(samples)
        return first, samples
