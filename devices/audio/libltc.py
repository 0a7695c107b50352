"""Linear timecode to and from samples, by libltc."""

import ctypes
import sys
import weakref
from collections.abc import Iterator
from ctypes import c_double, c_int, c_longlong, c_size_t, c_ubyte, c_uint, c_void_p
from ctypes.util import find_library
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from devices.audio.voices import Samples
from devices.c_functions import declare
from devices.output import DeviceError

Label = tuple[int, int, int, int]

_DROP_FPS = 30_000 / 1001  # which is how libltc is told to set the drop flag
_DROP_FLAG = 1 << 10
_CLOCK = slice(9, 13)  # of an SMPTETimecode, after its zone and date
_FULL_SCALE = 128
_QUEUED_FRAMES = 64
_QUIETEST = 0.01  # less than this is raised no further, so that crosstalk is not followed
_HEADROOM = 0.9
_CUTOFF_HZ = 5000  # twice the signal's highest rate; above it there is more hiss than timecode

_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "ltc_encoder_create": (c_void_p, c_double, c_double, c_int, c_int),
    "ltc_encoder_reset": (None, c_void_p),
    "ltc_encoder_set_timecode": (None, c_void_p, c_void_p),
    "ltc_encoder_encode_frame": (None, c_void_p),
    "ltc_encoder_get_bufptr": (c_void_p, c_void_p, c_void_p, c_int),
    "ltc_encoder_free": (None, c_void_p),
    "ltc_decoder_create": (c_void_p, c_int, c_int),
    "ltc_decoder_free": (c_int, c_void_p),
    "ltc_decoder_write_float": (None, c_void_p, c_void_p, c_size_t, c_longlong),
    "ltc_decoder_read": (c_int, c_void_p, c_void_p),
    "ltc_frame_to_time": (None, c_void_p, c_void_p, c_int),
}


class _FrameExt(ctypes.Structure):
    _fields_ = (
        ("bits", c_uint * 3),
        ("start", c_longlong),
        ("end", c_longlong),
        ("reverse", c_int),
        ("rest", c_ubyte * 512),
    )


class Frame(NamedTuple):
    label: Label
    drops: bool
    start: int
    end: int  # the first sample of the next


_UNSEARCHED = "/opt/homebrew/lib/libltc.dylib" if sys.platform == "darwin" else "libltc.so"
_CURES = {"darwin": "brew install libltc", "win32": "put ltc.dll in a folder of the PATH"}


@cache
def load() -> ctypes.CDLL:
    try:
        try:
            library = ctypes.CDLL("libltc.so.11")
        except OSError:
            library = ctypes.CDLL(find_library("ltc") or _UNSEARCHED)
    except OSError:
        cure = _CURES.get(sys.platform, "sudo apt install libltc11")
        raise DeviceError(f"LTC needs libltc: {cure}") from None
    declare(library, _SIGNATURES)
    return library


class Encoder:
    def __init__(self, rate: int, per_second: Fraction, *, drops: bool) -> None:
        # Other fractional rates are whole ones with longer frames, so that the flag stays clear.
        fps = _DROP_FPS if drops else round(per_second)
        self._library = load()
        self._encoder = self._library.ltc_encoder_create(rate * fps / per_second, fps, fps == 25, 0)
        weakref.finalize(self, self._library.ltc_encoder_free, self._encoder)

    def encode(self, label: Label) -> Samples:
        """One frame, to within a sample of its length. Each has an even count of edges."""
        library, time, size = self._library, (c_ubyte * _CLOCK.stop)(), c_int()
        time[_CLOCK] = list(label)
        library.ltc_encoder_reset(self._encoder)
        library.ltc_encoder_set_timecode(self._encoder, time)
        library.ltc_encoder_encode_frame(self._encoder)
        data = library.ltc_encoder_get_bufptr(self._encoder, ctypes.byref(size), 1)
        samples = np.frombuffer(ctypes.string_at(data, size.value), np.uint8)
        return samples.astype(np.float32) / np.float32(_FULL_SCALE) - np.float32(1)


class Decoder:
    def __init__(self, rate: int) -> None:
        self._library, self._rate, self._peak = load(), rate, _QUIETEST
        self._decoder = self._library.ltc_decoder_create(rate // 25, _QUEUED_FRAMES)
        weakref.finalize(self, self._library.ltc_decoder_free, self._decoder)
        self._delay = rate // _CUTOFF_HZ
        distances = np.arange(-self._delay, self._delay + 1)
        kernel = np.sinc(distances * min(2 * _CUTOFF_HZ / rate, 1)) * np.hamming(len(distances))
        self._low_pass = (kernel / kernel.sum()).astype(np.float32)
        self._tail: Samples = np.zeros(2 * self._delay, np.float32)
        self._found, self._time = _FrameExt(), (c_ubyte * _CLOCK.stop)()

    def decode(self, samples: Samples, first: int) -> Iterator[Frame]:
        """`first` is the number of the first sample. What runs backwards is left out."""
        library, found, time = self._library, self._found, self._time
        if not len(samples):
            return
        joined = np.concatenate([self._tail, samples], dtype=np.float32)
        np.fmin(np.fmax(joined, -1, out=joined), 1, out=joined)  # and no NaN
        self._tail, first = joined[len(samples) :], first - self._delay
        smooth = np.correlate(joined, self._low_pass)
        # libltc works in eight bits, which a quiet signal would not fill.
        peak = max(float(np.abs(smooth).max()), _QUIETEST)
        self._peak = max(peak, self._peak * 0.5 ** (len(samples) / self._rate))
        smooth *= _HEADROOM / self._peak
        library.ltc_decoder_write_float(self._decoder, smooth.ctypes.data, len(smooth), first)
        while library.ltc_decoder_read(self._decoder, ctypes.byref(found)):
            library.ltc_frame_to_time(time, ctypes.byref(found), 0)
            hours, minutes, seconds, frames = time[_CLOCK]
            if not found.reverse:
                drops = bool(found.bits[0] & _DROP_FLAG)
                yield Frame((hours, minutes, seconds, frames), drops, found.start, found.end + 1)
