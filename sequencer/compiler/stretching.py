"""Stems in another key or at another speed. Making one takes seconds, so they are cached."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from msgspec.structs import replace

from sequencer.compiler import audio_cache
from sequencer.compiler.audio_files import read_audio
from sequencer.files.disk import reason_of
from sequencer.model.errors import FormatError
from sequencer.model.position import SECOND
from sequencer.timeline.pitch import stretch_of
from sequencer.timeline.sounds import INSTALL, Sound

MOST_SAMPLES = 128 * 10**6  # before or after; the stretcher holds two copies of each in memory
_SAMPLE_BYTES = 4


def cached_sounds(
    sounds: Sequence[Sound], key: int, speed: float
) -> tuple[tuple[Sound, ...], float | None]:
    """Quick. What to play, and the speed that it was made for; None if any is still to be made.

    Until then the pitched stems are left out, since they would clash with the band and the MIDI.
    Raise FormatError if one never could be made.
    """
    found = [_cached(sound, stretch_of(sound, key, speed)) for sound in sounds]
    if None in found:
        return tuple(each for each in sounds if not each.pitched), None
    return tuple(filter(None, found)), speed


def stretched(sound: Sound, stretch: float) -> tuple[Sound, int]:
    """Slow, unless it is cached. The second result is the bytes that it takes there."""
    size = _checked_size(sound, stretch)
    from devices.audio.stretch import stretch_file

    def write(entry: Path) -> None:
        stretch_file(sound.path, entry, stretch)

    try:
        entry = audio_cache.make(sound.path, _suffix(stretch), size, write)
    except OSError as error:
        cause = f"its key or tempo cannot be changed: {reason_of(error)}"
        raise FormatError(cause, file=sound.name) from None
    return _played_from(entry, sound, stretch), size


def _cached(sound: Sound, stretch: float) -> Sound | None:
    if stretch == 1:
        return sound
    if entry := audio_cache.find(sound.path, _suffix(stretch)):
        return _played_from(entry, sound, stretch)
    _checked_size(sound, stretch)
    return None


def _checked_size(sound: Sound, stretch: float) -> int:
    if not find_spec("python_stretch"):
        raise FormatError(INSTALL, file=sound.name)
    seconds = read_audio(os.fsdecode(sound.path)).duration_ns / SECOND
    longest = MOST_SAMPLES / (sound.rate * sound.channels * max(stretch, 1))
    if seconds > longest:
        cause = f"it is too long for that key or tempo, which allows {longest / 60:.1f} minutes"
        raise FormatError(cause, file=sound.name)
    return round(seconds * stretch * sound.rate * sound.channels * _SAMPLE_BYTES)


def _suffix(stretch: float) -> str:
    return f".{stretch:.9f}.wav"


def _played_from(entry: Path, sound: Sound, stretch: float) -> Sound:
    return replace(sound, path=bytes(entry.absolute()), stretch=stretch)
