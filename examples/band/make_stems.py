"""Writes simple stems for the two songs of setlist.toml. It never replaces a file."""

import math
import struct
import wave
from functools import cache
from pathlib import Path

RATE = 24_000

# Each chord's MIDI keys, root first.
CHORDS = {
    "-": (),
    "Am": (57, 60, 64),
    "C": (60, 64, 67),
    "Dm": (62, 65, 69),
    "E": (52, 56, 59),
    "F": (53, 57, 60),
    "G": (55, 59, 62),
}

# A chord for each bar.
WAYFARER = "- - " + "Am Am Dm Am F C F E " * 2
SHENANDOAH = "C C F C " + "C C F C F C Am G " + "F G C C"


@cache
def struck(keys: tuple[int, ...], seconds: float, ring: float) -> bytes:
    """Tones that die away over `ring` seconds."""
    pitches = [440 * 2 ** ((key - 69) / 12) for key in keys]
    times = (n / RATE for n in range(round(seconds * RATE)))
    levels = [
        round(3000 * max(1 - t / ring, 0) ** 2 * sum(math.sin(math.tau * f * t) for f in pitches))
        for t in times
    ]
    return struct.pack(f"<{len(levels)}h", *levels)


def stems(chords: str, beats: int, bpm: int) -> tuple[bytes, bytes, bytes]:
    """The bass, the chords and the click."""
    beat, bars = 60 / bpm, [CHORDS[name] for name in chords.split()]
    roots = [tuple(key - 12 for key in chord[:1]) for chord in bars]
    click = struck((91,), beat, 0.03) + struck((84,), beat, 0.03) * (beats - 1)
    return (
        b"".join(struck(root, beat, beat) * beats for root in roots),
        b"".join(struck(chord, beat * beats, beat * beats) for chord in bars),
        click * len(bars),
    )


def write(path: Path, samples: bytes) -> None:
    if not path.exists():
        with wave.open(str(path), "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes(samples)


def write_stems(show: Path) -> None:
    for name, samples in zip(("Bass", "Keys", "Click"), stems(WAYFARER, 4, 96), strict=True):
        write(show / "01 Wayfarer" / f"Wayfarer - {name}.wav", samples)
    bass, piano, _ = stems(SHENANDOAH, 3, 72)
    write(show / "02 Shenandoah" / "bass.wav", bass)
    write(show / "02 Shenandoah" / "piano.wav", piano)


if __name__ == "__main__":
    write_stems(Path(__file__).parent)
