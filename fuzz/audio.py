"""What must hold for any bytes that are offered as audio."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

_SEEDS = {
    "a.wav": "pcm_s16le",
    "a.flac": "flac",
    "a.mp3": "libmp3lame",
    "a.m4a": "aac",
    "a.opus": "libopus",
    "a.mka": "flac",
}


def check_audio(data: bytes) -> None:
    """The only failure is an OSError, and a read gives all that lies before the end."""
    from devices.audio.files import AudioFile

    with tempfile.NamedTemporaryFile() as stored:
        stored.write(data)
        stored.flush()
        with suppress(OSError), closing(AudioFile(stored.name)) as file:
            for first in (file.frames // 2, 0, file.frames):
                with suppress(OSError):
                    samples = file.read(first, 1000)
                    assert samples.shape[1] == file.channels
                    assert len(samples) >= min(1000, file.frames - first)


def files() -> Iterator[bytes]:
    from tests.audio.encoding import encode

    samples = np.sin(np.arange(4000) / 20).reshape(-1, 2) / 2
    with tempfile.TemporaryDirectory() as folder:
        for name, codec in _SEEDS.items():
            yield encode(Path(folder, name), codec, samples).read_bytes()
