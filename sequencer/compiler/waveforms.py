"""The waveforms of a cue's picture. Making one decodes a whole file, so they are cached."""

import json
import math
from base64 import b64encode
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

import msgspec
import numpy as np

from sequencer.compiler import audio_cache
from sequencer.compiler.overview import LONGEST_NAME, as_overview
from sequencer.files.disk import reason_of
from sequencer.model.position import SECOND
from sequencer.timeline.columns import Overview
from sequencer.timeline.sounds import Sound

MOST_WAVEFORMS = 8
FINE_PEAKS_A_SECOND = 200
FINE_PART_SECONDS = 60

_PEAKS = 1024
_BLOCK = 1 << 16
_SUFFIX = ".peaks"


class Waveform(msgspec.Struct, frozen=True):
    peaks: bytes = b""
    step_ns: float = SECOND  # from one peak to the next
    damage: str | None = None  # the first that was met

    def drawn(self, start_ns: int, columns: int, per_ns: float) -> str:
        """Base64 of the highest peak in each column."""
        peaks = np.frombuffer(self.peaks + b"\0", np.uint8)
        edges = ((np.arange(columns + 1) / per_ns - start_ns) // self.step_ns).astype(np.intp)
        cells = np.maximum.reduceat(peaks, edges.clip(0, len(peaks) - 1))[:-1]
        cells[edges[1:] <= -1] = 0
        return b64encode(cells.tobytes()).decode()


def measure(path: str | bytes) -> Waveform:
    """Raise OSError if the file cannot be opened."""
    from devices.audio.files import AudioFile

    with closing(AudioFile(path)) as file:
        step, peaks, damage = max(file.frames // _PEAKS, 1), bytearray(), None
        for first in range(0, file.frames, step):
            peak = 0.0
            for at in range(first, first + step, _BLOCK):
                try:
                    samples = file.read(at, min(first + step - at, _BLOCK))
                    peak = max(peak, np.abs(samples).max(initial=0))
                except OSError as error:
                    damage = damage or reason_of(error)
            peaks.append(math.ceil(255 * peak) if peak < 1 else 255)
        return Waveform(bytes(peaks), step * SECOND / file.rate, damage)


def fine_peaks(source: bytes, part: int) -> bytes:
    """One part of a file, finely enough to find a beat in it. Raise OSError if it is damaged."""
    from devices.audio.files import AudioFile

    def measured() -> bytes:
        peaks = bytearray()
        with closing(AudioFile(source)) as file:
            edges = np.arange(FINE_PEAKS_A_SECOND) * file.rate // FINE_PEAKS_A_SECOND
            for second in range(part * FINE_PART_SECONDS, (part + 1) * FINE_PART_SECONDS):
                if not len(samples := file.read(second * file.rate, file.rate)):
                    break
                starts = edges[edges < len(samples)] * file.channels
                highest = np.maximum.reduceat(np.abs(samples).ravel(), starts)
                peaks += np.ceil(255 * np.fmin(highest, 1)).astype(np.uint8).tobytes()
        return bytes(peaks)

    suffix, size = f".{part}{_SUFFIX}", FINE_PEAKS_A_SECOND * FINE_PART_SECONDS
    with suppress(OSError):  # a full or read-only disk costs only time
        entry = audio_cache.make(source, suffix, size, lambda path: path.write_bytes(measured()))
        return entry.read_bytes()
    return measured()


def with_cached_waveforms(overview: Overview, sounds: Sequence[Sound]) -> tuple[Overview, bool]:
    """Quick. One that has not been made yet is flat; the second result is whether any is."""
    shown = sounds[:MOST_WAVEFORMS]
    found = [_read(audio_cache.find(each.path, _SUFFIX)) for each in shown]
    return _drawn(overview, shown, [each or Waveform() for each in found]), None in found


def with_waveforms(overview: Overview, sounds: Sequence[Sound]) -> tuple[Overview, list[str]]:
    """Slow. The second result is a warning for each file that turns out to be damaged."""
    shown = sounds[:MOST_WAVEFORMS]
    made = [_made(each.path) for each in shown]
    pairs = zip(shown, made, strict=True)
    warnings = [f"{sound.name}: {each.damage}" for sound, each in pairs if each.damage]
    return _drawn(overview, shown, made), warnings


def _made(source: bytes) -> Waveform:
    def write(entry: Path) -> None:
        entry.write_bytes(msgspec.json.encode(measure(source)))

    with suppress(OSError):  # a full or read-only disk costs only time
        if waveform := _read(audio_cache.make(source, _SUFFIX, 4 * _PEAKS, write)):
            return waveform
    try:
        return measure(source)
    except OSError as error:
        return Waveform(damage=reason_of(error))


def _read(entry: Path | None) -> Waveform | None:
    """A damaged file is never taken from the cache: the fault may have been its drive's."""
    with suppress(OSError, msgspec.DecodeError):
        if entry and not (found := msgspec.json.decode(entry.read_bytes(), type=Waveform)).damage:
            return found
    return None


def _drawn(overview: Overview, sounds: Sequence[Sound], waveforms: list[Waveform]) -> Overview:
    picture = json.loads(overview.json[:])
    columns = picture["columns"]
    per_ns = columns / (picture["duration"] * SECOND + 1)
    picture["waveforms"] = [
        {"name": sound.name[-LONGEST_NAME:], "peaks": each.drawn(sound.start_ns, columns, per_ns)}
        for sound, each in zip(sounds, waveforms, strict=True)
    ]
    return as_overview(picture)
