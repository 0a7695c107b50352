"""The daemon, and all that it plays to."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from benchmarks.receiver import Receiver
from benchmarks.rigs import jack_server
from benchmarks.soak import show
from benchmarks.soak.desk import Desk
from benchmarks.soak.node import Node
from benchmarks.soak.sound import Sound
from tests.daemon.served import served
from tests.playback.synth import Synth
from tests.rig.jack import Receiver as MidiReceiver
from tests.rig.programs import wait_until
from tests.rig.tape import Tape


class Stage:
    def __init__(self, folder: Path, stack: ExitStack, *, audio: bool) -> None:
        self._folder, self._audio = folder, audio
        self.desk, self.sound = Desk(), Sound()
        self.nodes = sacn, artnet = Node(is_sacn=True), Node(is_sacn=False)
        listeners = {"osc": self.desk.hear, "sacn": sacn.hear, "artnet": artnet.hear}
        self._ports = {name: _listen(stack, hear) for name, hear in listeners.items()}
        self._synth, self._heard = Synth(), 0
        # Above tsq, as the manual says to run it; below, it has an xrun every few seconds.
        self._jack = stack.enter_context(jack_server(realtime=True))
        stack.enter_context(closing(Tape(self._jack.environment, folder, 1, self.sound.hear)))
        self.steady = stack.enter_context(closing(MidiReceiver(self._jack, "Steady")))
        self._loose = MidiReceiver(self._jack, "Loose")
        stack.callback(lambda: self._loose.close())
        show.write_cues(folder, audio=audio)
        self.write_settings("0")
        self.daemon: Any = stack.enter_context(served(folder, "--config", folder / "tsq.toml"))
        wait_until(self.is_connected, "the outputs")

    def write_settings(self, transpose: str) -> None:
        show.write_settings(self._folder, self._ports, transpose, audio=self._audio)

    def replug(self) -> None:
        self._loose.close()
        self._loose = MidiReceiver(self._jack, "Loose")

    def is_connected(self) -> bool:
        return all(output["connected"] for output in self.daemon.status()["outputs"])

    def synth(self) -> Synth:
        """The one on the steady port, with all that has come so far."""
        fresh = self.steady.messages[self._heard :]
        self._synth.hear(fresh)
        self._heard += len(fresh)
        return self._synth


def _listen(stack: ExitStack, hear: Callable[[int, bytes], None]) -> int:
    receiver = stack.enter_context(Receiver())

    def collect() -> None:
        with suppress(OSError):
            while True:
                hear(*receiver.receive())

    threading.Thread(target=collect, daemon=True).start()
    return receiver.port
