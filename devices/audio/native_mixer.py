"""Hands lists of voices to mixer.c, and keeps their samples alive for as long as it reads them."""

import ctypes
import weakref
from collections import deque
from collections.abc import Sequence
from ctypes import c_double, c_float, c_int, c_int32, c_int64, c_void_p
from functools import cache
from typing import Any, NamedTuple

from devices.audio.voices import (
    CEILING,
    CHUNK,
    HOLD_SECONDS,
    LOOKAHEAD_SECONDS,
    RELEASE_SECONDS,
    Samples,
    Voice,
    VoiceList,
    kernels_for,
    rising,
)
from devices.c_functions import declare
from devices.jack import native

_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "mixer_new": (c_void_p, c_int, c_void_p, c_int, c_int, c_int, c_int, c_float),
    "mixer_free": (None, c_void_p),
    "mixer_play": (None, c_void_p, c_void_p),
    "mixer_render": (None, c_void_p, c_void_p, c_int64),
    "mixer_taken": (c_int64, c_void_p),
    "mixer_adopted": (c_int64, c_void_p),
    "mixer_oldest": (c_int64, c_void_p),
    "stream_frames": (c_int64, c_void_p),
    "stream_sighted": (c_int64, c_void_p),
}


class _Voice(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("first", "last")),
        *((name, c_double) for name in ("sample", "step")),
        ("chunks_start", c_int64),
        *((name, c_void_p) for name in ("chunks", "gains", "kernels")),
        *((name, c_int32) for name in ("chunk_count", "inputs", "taps", "phases", "rises")),
        ("ramp_count", c_int32),
        ("ramps", c_double * 4 * 4),
    )


class _VoiceList(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("serial", "same_until", "until")),
        *((name, c_void_p) for name in ("voices", "limited_with")),
        ("count", c_int32),
    )


class _Handed(NamedTuple):
    """A list, and all that it points to."""

    header: _VoiceList
    voices: "ctypes.Array[_Voice]"
    memory: list[object]
    gains: Sequence[Samples] = ()


@cache
def core() -> ctypes.PyDLL:
    library = native.load()
    declare(library, _SIGNATURES)
    return library


class NativeMixer:
    def __init__(self, channels: int, rate: int) -> None:
        self.channels, self.rate, self._core = channels, rate, core()
        ramp = self._ramp = rising(rate)  # which mixer.c goes on reading
        lengths = (round(rate * it) for it in (LOOKAHEAD_SECONDS, HOLD_SECONDS, RELEASE_SECONDS))
        self.address = self._core.mixer_new(channels, _address(ramp), len(ramp), *lengths, CEILING)
        if not self.address:
            raise MemoryError
        # Not at exit, when the card's callback may still be running.
        weakref.finalize(self, self._core.mixer_free, self.address).atexit = False
        self._handed: deque[_Handed] = deque()
        self._serial = 0

    @property
    def taken(self) -> int:
        return int(self._core.mixer_taken(self.address))

    def play(self, voices: VoiceList) -> None:
        memory: list[object] = [voices]
        packed = (_Voice * len(voices.voices))(*(_packed(each, memory) for each in voices.voices))
        memory.append(groups := (c_int32 * len(voices.limited_with))(*voices.limited_with))
        addresses = ctypes.addressof(packed), ctypes.addressof(groups) if len(groups) else None
        header = _VoiceList(0, voices.same_until, voices.until, *addresses, len(packed))
        self._hand_over(_Handed(header, packed, memory))

    def set_gains(self, gains: Sequence[Samples]) -> None:
        """On a copy of the list, which is much quicker to make than a new one."""
        header, packed, memory, _ = self._handed[-1]
        header, packed = _VoiceList.from_buffer_copy(header), type(packed).from_buffer_copy(packed)
        header.same_until, header.voices = 0, ctypes.addressof(packed)
        for number, each in enumerate(gains):
            packed[number].gains = _address(each)
        self._hand_over(_Handed(header, packed, memory, gains))

    def _hand_over(self, new: _Handed) -> None:
        handed, adopted = self._handed, self._core.mixer_adopted(self.address)
        oldest = self._core.mixer_oldest(self.address)
        while handed and handed[0].header.serial < oldest:
            handed.popleft()
        if self._serial > adopted:  # the last list may be passed over, and its changes with it
            new.header.same_until = min(new.header.same_until, handed[-1].header.same_until)
        new.header.serial = self._serial = self._serial + 1
        handed.append(new)
        self._core.mixer_play(self.address, ctypes.addressof(new.header))


def _packed(voice: Voice, memory: list[object]) -> _Voice:
    chunks = (c_void_p * len(voice.chunks))(*map(_address, voice.chunks))
    packed = _Voice(voice.first, voice.last, voice.sample, voice.step, voice.first_chunk * CHUNK)
    packed.chunks, packed.chunk_count = ctypes.addressof(chunks), len(chunks)
    packed.gains, packed.inputs = _address(voice.gains), voice.gains.shape[1]
    packed.rises, packed.ramp_count = voice.rises, len(voice.ramps)
    for number, ramp in enumerate(voice.ramps):
        packed.ramps[number] = ramp
    memory.append(chunks)
    if voice.step != 1:
        memory.append(kernels := kernels_for(voice.step))
        packed.kernels = _address(kernels)
        packed.phases, packed.taps = len(kernels) - 1, kernels.shape[1]
    return packed


def _address(samples: Samples) -> int:
    """Several times quicker than `samples.ctypes.data`, and it refuses rows that are not packed."""
    return ctypes.addressof(ctypes.c_char.from_buffer(samples.data))
