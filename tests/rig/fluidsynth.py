"""FluidSynth on JACK, with its sound recorded."""

import subprocess
import wave
from array import array
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.rig.programs import require, unavailable, wait_until

SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
AUDIBLE = 100  # of 32,767


def loudest_sample(jack, source, take):
    """Record a second. jack_rec is run again if it fails, as it can on a crowded machine."""
    complaints = []
    for _ in range(5):
        take.unlink(missing_ok=True)
        done = jack.tool("jack_rec", "-f", take, "-d", "1", "-b", "16", source)
        if done.returncode == 0:
            with wave.open(str(take)) as sound:
                return max(map(abs, array("h", sound.readframes(sound.getnframes()))))
        complaints.append(done.stderr)
    raise AssertionError(f"jack_rec could not record {source}: {complaints}")


@contextmanager
def fluidsynth(jack, folder):
    """Yield a function that records a second of the synth and returns its loudest sample."""
    if not SOUND_FONT.exists():
        unavailable("timgm6mb-soundfont is not installed")
    command = [require("fluidsynth"), "-a", "jack", "-m", "jack", "-R", "0", "-C", "0"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def loudness():
        return loudest_sample(jack, left, folder / "take.wav")

    def port(word):
        return next((name for name in jack.ports() if "fluid" in name and word in name), None)

    with subprocess.Popen(
        [*command, "-g", "1", SOUND_FONT], env=jack.environment, stdin=subprocess.PIPE, **quiet
    ) as synth:
        try:
            left = wait_until(lambda: port(":midi") and port(":left"), "FluidSynth's ports")
            yield loudness
        finally:
            # A signal would end it without its leaving JACK, and the server would wait for it.
            with suppress(subprocess.TimeoutExpired):
                synth.communicate(b"quit\n", timeout=20)
            synth.kill()
