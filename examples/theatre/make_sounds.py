"""Writes tones to stand in for the sounds of setlist.toml. It never replaces a file."""

import math
import struct
import sys
import wave
from pathlib import Path

RATE = 8000

# The pitch in hertz, and the length in seconds.
SOUNDS = {
    "walk-in/1 Reel": (392, 6),
    "walk-in/2 Air": (440, 6),
    "walk-in/3 Jig": (494, 6),
    "announcement": (330, 3),
    "sea": (110, 4),
    "gulls": (1200, 1),
    "thunder": (60, 2),
    "radio": (523, 8),
    "telephone": (800, 2),
    "door": (90, 1),
    "foghorn": (140, 2),
    "curtain call": (587, 8),
}


def write_sounds(folder: Path) -> None:
    for name, (pitch, seconds) in SOUNDS.items():
        if (path := folder / f"{name}.wav").exists():
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        levels = (round(4000 * math.sin(math.tau * pitch * n / RATE)) for n in range(RATE))
        with wave.open(str(path), "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes(struct.pack(f"<{RATE}h", *levels) * seconds)


if __name__ == "__main__":
    write_sounds(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("sounds"))
