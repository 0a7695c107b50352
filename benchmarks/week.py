"""A week of a looping show on the virtual clock, at a rate that divides nothing evenly."""

import gc
import random
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import trio
from trio.testing import MockClock

from benchmarks.soak import print_verdicts
from tests.daemon.stage import fill_library, staged
from tests.playback.synth import Synth

HOURS, RATE, BAR_MS = 7 * 24, "0.7", 2000
MOST_MORE_BLOCKS = 2000

_COMMANDS = (["status"], ["subscribe"], ["track/2/mute", 1], ["track/2/mute", 0], ["load", "gone"])


async def week(library: Path) -> dict[str, bool]:
    rng, synth = random.Random(1), Synth()
    count = wrong = 0
    worst_ms, blocks = 0.0, []
    async with staged(library) as app:
        app.console.send("/tsq/rate", RATE)
        app.console.send("/tsq/go")
        app.console.send("/tsq/loop", "bar:1", "bar:5")
        began_ms = app.lights.times[0]
        for _ in range(HOURS):
            address, *arguments = rng.choice(_COMMANDS)
            app.console.send(f"/tsq/{address}", *arguments)
            app.synth.set_connected(False)
            app.synth.set_connected(True)
            await trio.sleep(3600)
            for ms, text in app.lights.timed:
                wrong += text != f"/one {count % 4 + 1}"
                worst_ms = max(
                    worst_ms, abs(ms - began_ms - float(count * BAR_MS / Fraction(RATE)))
                )
                count += 1
            synth.hear(app.synth.messages)
            for output in (app.synth, app.lights):
                output.messages.clear()
                output.times.clear()
            app.console.replies.clear()
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    synth.hear(app.synth.messages)
    expected = HOURS * 3_600_000 * Fraction(RATE) // BAR_MS
    return {
        f"{count:,} cues, {wrong} out of turn": wrong == 0 and count in (expected, expected + 1),
        f"furthest from its time: {worst_ms * 1000:.1f} µs": worst_ms <= 0.001,
        f"{blocks[23]:,} blocks of memory after a day, {blocks[-1]:,} after a week": (
            blocks[-1] - blocks[23] < MOST_MORE_BLOCKS
        ),
        "nothing left sounding": synth.is_silent,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = trio.run(
            week, fill_library(Path(scratch)), clock=MockClock(autojump_threshold=0)
        )
    sys.exit(print_verdicts(verdicts))
