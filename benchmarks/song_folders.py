"""What it costs to take a song's bars from its click."""

import os
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.bench import Bench, Row
from sequencer.compiler.load_clip import load_clip
from sequencer.timeline.bars import Bars
from sequencer.timeline.clip import ClipSpec
from tests.audio.card import write
from tests.playback.deck import ROUTING
from tests.songs import clicks

_STEMS = 7
_BARS = 120  # four minutes


def click_stems(bench: Bench) -> Iterator[Row]:
    """A bar of spoken cues comes before each section of eight."""
    (song := bench.folder / "Song").mkdir()
    beats = clicks.beats((_BARS, 4, 120))
    calls = [time for number, (time, _) in enumerate(beats) if number % 32 >= 28]
    click = write(
        song / "click.wav", clicks.spoken_over(clicks.rendered(beats), calls), clicks.RATE
    )
    write(song / "stem 0.wav", np.zeros(len(click)), clicks.RATE)
    for number in range(1, _STEMS):
        os.link(song / "stem 0.wav", song / f"stem {number}.wav")
    with tempfile.TemporaryDirectory() as kept:
        _load_ms(bench.folder, Bars(), kept)
        took = bench.medians(
            {
                "found": partial(_load_ms, bench.folder, Bars()),
                "cached": partial(_load_ms, bench.folder, Bars(), kept),
                "typed": partial(_load_ms, bench.folder, Bars(bpm=120)),
            }
        )
    what = "Loading a four-minute folder with beats from its click"
    yield Row(f"{what}, the first time", took["found"], "ms", "its length", 240_000, 0.01)
    yield Row(f"{what}, from the cache", took["cached"], "ms", "with `bpm`", took["typed"], 2)


def _load_ms(library: Path, bars: Bars, cache: str = "") -> float:
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ):
        os.environ["CACHE_DIRECTORY"] = cache or empty
        began = time.process_time()
        clip = load_clip(ClipSpec(("Song/",), library=library, bars=bars), ROUTING)
        took = time.process_time() - began
    assert clip.timeline.ruler.has_tempo
    return took * 1000
