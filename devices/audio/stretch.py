"""Makes an audio file longer or shorter at the same pitch, with Signalsmith Stretch."""

from contextlib import closing, suppress
from pathlib import Path

import av
import numpy as np
from python_stretch import Signalsmith

from devices.audio.files import AudioFile, DamageError
from devices.audio.voices import Samples, rising

_BLOCK = 1 << 14
# In the preset's 0.12 s, the notes of a low chord pull each other up to a semitone out of tune.
# With more than four hops to a window, so do the harmonics of a bass.
_HOP_SECONDS, _HOPS_A_WINDOW = 0.035, 4
_TRIAL_CLICKS = 24
_SEED = 1  # so that a spare makes the same samples


def stretch_file(source: bytes, target: Path, stretch: float) -> None:
    """Write a WAV of floats that is `stretch` times as long. Raise OSError if that fails.

    All of it is in memory at once, since the library starts afresh at each call.
    """
    with closing(AudioFile(source)) as file:
        rate, channels = file.rate, _channels_of(file)
    opening = np.abs(channels[:, :1])
    channels, late = _stretched(channels, rate, stretch), _lateness(rate, stretch)
    parts = [np.zeros((len(channels), max(-late, 0)), np.float32), channels[:, max(late, 0) :]]
    _smooth_start(parts[1], opening, rate)
    try:
        _write(target, parts, rate)
    except av.FFmpegError as error:
        raise OSError(error.strerror) from None


def _stretched(channels: Samples, rate: int, stretch: float) -> Samples:
    stretcher, hop = Signalsmith.Stretch(_SEED), round(rate * _HOP_SECONDS)
    stretcher.configure(len(channels), _HOPS_A_WINDOW * hop, hop)
    stretcher.timeFactor = 1 / stretch
    return np.asarray(stretcher.process(channels), np.float32)


def _lateness(rate: int, stretch: float) -> int:
    """Frames to take off. Attacks move by up to 2 ms, always the same way, so this halves that."""
    if stretch > 2:
        return 0  # past that the library blurs them on purpose
    hop = rate * _HOP_SECONDS / stretch
    apart = hop * (2 * _HOPS_A_WINDOW + 1 / _TRIAL_CLICKS)  # each falls elsewhere in its hop
    places = np.rint(apart * np.arange(1, _TRIAL_CLICKS + 1)).astype(int)
    clicks = np.zeros((1, places[-1] + round(apart)), np.float32)
    clicks[0, places] = 1
    heard, reach = np.abs(_stretched(clicks, rate, stretch)[0]), rate // 100
    meant = np.rint(places * stretch).astype(int)
    errors = [int(heard[at - reach : at + reach].argmax()) - reach for at in meant]
    return (min(errors) + max(errors)) // 2


def _smooth_start(channels: Samples, opening: Samples, rate: int) -> None:
    """Stretching smears a sound to before its start. Leave no higher step than the file has."""
    falling = rising(rate)[::-1][: channels.shape[1]]
    step = channels[:, :1]
    channels[:, : len(falling)] -= (step - step.clip(-opening, opening)) * falling


def _channels_of(file: AudioFile) -> Samples:
    """A row for each. What is damaged is silent, as it is when the file itself is played."""
    channels = np.zeros((file.channels, file.frames), np.float32)
    for first in range(0, file.frames, _BLOCK):
        with suppress(DamageError):
            samples = np.nan_to_num(file.read(first, _BLOCK), posinf=0, neginf=0)
            channels[:, first : first + len(samples)] = samples.T
    return channels


def _write(path: Path, parts: list[Samples], rate: int) -> None:
    layout = f"{len(parts[0])} channels"
    with av.open(f"file:{path}", "w", "wav") as container:
        stream = container.add_stream("pcm_f32le", rate, layout=layout)
        for part in parts:
            for first in range(0, part.shape[1], _BLOCK):
                frames = part[:, first : first + _BLOCK].T.reshape(1, -1).copy()
                block = av.AudioFrame.from_ndarray(frames, "flt", layout)
                block.sample_rate = rate
                container.mux(stream.encode(block))
