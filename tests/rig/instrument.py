"""Inside the emulated machine: the far end of the USB cable."""

import os
import subprocess
from pathlib import Path

import mido

from tests.playback.synth import Synth

_TAPE = Path("/tmp/tape")


def instrument_device():
    card = Path("/proc/asound/fmidi").readlink().name.removeprefix("card")
    return Path(f"/dev/snd/midiC{card}D0")


class Instrument:
    """Hears every byte from entering to leaving."""

    def __enter__(self):
        with instrument_device().open("rb", buffering=0) as device, _TAPE.open("wb") as file:
            os.set_blocking(device.fileno(), False)
            device.read(1)  # the driver starts to listen at the first read
            os.set_blocking(device.fileno(), True)
            # The driver keeps 4 kB for it, so it must not wait behind the other scenes.
            recorder = ["chrt", "--fifo", "90", "cat"]
            self._recorder = subprocess.Popen(recorder, stdin=device, stdout=file)
        return self

    def __exit__(self, *_):
        self._recorder.kill()
        self._recorder.wait()

    def wire(self):
        return _TAPE.read_bytes()

    def messages(self):
        return [bytes(message.bytes()) for message in mido.parse_all(self.wire())]

    def notes_struck(self):
        return sum(byte >> 4 == 9 for byte in self.wire())

    def is_silent(self):
        return Synth(self.messages()).is_silent
