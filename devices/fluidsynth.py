"""FluidSynth in a process of its own, as a MIDI port that sounds on this machine's speakers."""

import itertools
import os
import select
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from devices.child import spawn
from devices.midi import MidiSystem
from devices.output import DeviceError

_FONT_FOLDERS = ("/usr/share/sounds/sf2", "/usr/share/soundfonts", "/usr/share/sounds/sf3")
# Compressed fonts come last, since they take seconds to unpack.
_FONT_NAMES = ("default*.sf2", "*GM*.sf2", "*General*.sf2", "default*.sf3", "*General*.sf3")
# By the MIDI system that reaches the synth, the audio drivers to try.
_DRIVERS = {"jack": ("jack",), "alsa": ("pulseaudio", "pipewire", "alsa")}
_READY = b"tsq-is-ready"
_START_SECONDS = 60.0
_QUIT_SECONDS = 5.0


def has_sound_device(midi: MidiSystem, api: str | None) -> bool:
    return any(Path("/dev/snd").glob("pcm*p")) or "jack" in _working_apis(midi, api)


@contextmanager
def fluidsynth(midi: MidiSystem, api: str | None, font: Path | None) -> Iterator[str]:
    """Yield the name of its port, once it can sound. `api` is the one that `midi` was given."""
    if sys.platform != "linux":
        raise DeviceError("--synth is only for Linux; here, play to a software synth with --port")
    if not (program := shutil.which("fluidsynth")):
        raise DeviceError("FluidSynth is not installed (Debian: fluidsynth timgm6mb-soundfont)")
    font = _checked(font or _installed_font())
    midi.require()
    names = " ".join(port.name for port in midi.outputs())
    name = next(each for n in itertools.count(1) if (each := f"tsq-synth-{n}") not in names)
    trouble = "it can be reached only through ALSA or JACK"
    for working in _working_apis(midi, api):
        for driver in _DRIVERS[working]:
            with ExitStack() as stack:
                try:
                    stack.enter_context(_running([program, *_flags(name, driver), str(font)]))
                except DeviceError as error:
                    trouble = str(error)
                    continue
                ports = [port.stable_name for port in midi.outputs() if name in port.name]
                if ports:
                    yield ports[0]
                    return
                trouble = "it made no MIDI port"
    raise DeviceError(f"FluidSynth cannot play: {trouble}")


def _working_apis(midi: MidiSystem, api: str | None) -> list[str]:
    problems = midi.problems()
    return [it for it in _DRIVERS if it not in problems and it == (api or it).lower()]


def _installed_font() -> Path:
    for pattern, folder in itertools.product(_FONT_NAMES, _FONT_FOLDERS):
        for path in sorted(Path(folder).glob(pattern)):
            if path.is_file():
                return path
    raise DeviceError(
        "there is no General MIDI sound font; install one (Debian: timgm6mb-soundfont), "
        "or give --sound-font FILE"
    )


def _checked(font: Path) -> Path:
    """FluidSynth would run on in silence."""
    with suppress(OSError):
        if font.is_file():
            with font.open("rb") as file:
                head = file.read(12)
            if head == b"RIFF%bsfbk" % ((font.stat().st_size - 8) % 2**32).to_bytes(4, "little"):
                return font.absolute()
    raise DeviceError(f"{font} is not a sound font (.sf2 or .sf3), or cannot be read whole")


def _flags(name: str, driver: str) -> list[str]:
    if driver == "jack":
        own = ["-m", "jack", "-j", "-o", f"midi.jack.id={name}", "-o", f"audio.jack.id={name}"]
    else:
        own = ["-m", "alsa_seq", "-p", name, "-z", "512", "-c", "3"]
    # Neither the user's file of commands nor another font may change what is heard.
    alone = ["-f", os.devnull, "-o", f"synth.default-soundfont={os.devnull}"]
    return ["-q", *alone, "-g", "0.6", "-a", driver, *own]


@contextmanager
def _running(command: list[str]) -> Iterator[None]:
    environment = {**os.environ, "JACK_NO_START_SERVER": "1"}
    with tempfile.TemporaryFile() as log, spawn(command, stderr=log, env=environment) as process:
        try:
            is_ready = _answers(process)
            log.seek(0)
            lines = log.read(2**16).decode(errors="replace").splitlines()
            if not is_ready or any("Failed to load the SoundFont" in line for line in lines):
                errors = [line for line in lines if "error" in line] or lines
                raise DeviceError(errors[0] if errors else "it did not start")
            yield
        finally:
            try:
                process.communicate(timeout=_QUIT_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _answers(process: "subprocess.Popen[bytes]") -> bool:
    """It reads commands only when its font is loaded and its drivers run."""
    assert process.stdin
    assert process.stdout
    with suppress(BrokenPipeError):
        process.stdin.write(b"echo " + _READY + b"\n")
    said, deadline = b"", time.monotonic() + _START_SECONDS
    while _READY not in said:
        if not select.select([process.stdout], [], [], max(0, deadline - time.monotonic()))[0]:
            return False
        if not (more := process.stdout.read(4096)):
            return False
        said += more
    return True
