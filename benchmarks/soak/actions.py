"""All that is done to the show while it plays, at random but the same in each run."""

import random
import signal
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from benchmarks.soak import show
from benchmarks.soak.stage import Stage
from sequencer.model import osc

_PATIENCE_SECONDS = 2


class Actions:
    def __init__(self, stage: Stage) -> None:
        self.seeks: list[int] = []
        self.done: Counter[str] = Counter()
        self.resumes_missed = 0
        self.left_behind: Counter[str] = Counter()  # by effects that were ended
        self._stage, self._daemon, self._rng = stage, stage.daemon, random.Random(1)

    def run(self, seconds: float, *, moving: bool) -> None:
        weights = {self.command: 60, self.junk: 30, self.reload: 1, self.replug: 0.3}
        weights |= {self.start_effect: 3, self.end_effect: 1, self.clear_effect: 0.7}
        weights |= {self.move: 5} if moving else {}
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            (action,) = self._rng.choices(list(weights), list(weights.values()))
            action()
            self.done[action.__name__] += 1
            self._daemon.console.rest()
            time.sleep(self._rng.uniform(0, 0.05))

    def command(self) -> None:
        choice = self._rng.choice
        commands: list[list[object]] = [
            [choice(["/tsq/status", "/tsq/subscribe", "/tsq/next", "/tsq/previous", "/tsq/what"])],
            ["/tsq/track/2/mute", choice([0, 1])],
            ["/tsq/load", choice(["missing.mid", "../out", "cues.toml"])],
            ["/tsq/seek", choice(["marker:none", 1e9])],
        ]
        command = choice(commands)
        if command == ["/tsq/status"]:
            self._daemon.status()  # a reply left unread would pass for that of the next question
        else:
            self._daemon.send(*command)

    def move(self) -> None:
        self._daemon.status()  # past any failed load, which would call a play off
        self._daemon.send("/tsq/pause")
        if self._rng.random() < 0.5:
            self.seeks.append(self._rng.randrange(1, show.CUES))  # at 0 no light is on yet
            self._daemon.send("/tsq/seek", str(self.seeks[-1] * show.STEP_MS / 1000))
        self._daemon.send("/tsq/rate", self._rng.uniform(0.25, 4))
        self._daemon.send("/tsq/play")
        self.resumes_missed += self._daemon.status()["state"] != "playing"

    def start_effect(self) -> None:
        """Each in turn, so that a trigger that comes twice cannot pass for a new start."""
        desk, index = self._stage.desk, self.done["start_effect"] % len(show.EFFECTS_MS)
        self._daemon.status()
        begun = desk.effects_begun
        self._daemon.send(f"/tsq/cue/{show.FIRST_EFFECT_CUE + index}/go")
        _comes_true(lambda: desk.effects_begun > begun)  # or a stop might rightly recall it

    def end_effect(self) -> None:
        self._daemon.status()
        if self._rng.random() < 0.5:
            self._daemon.send("/tsq/layer/fx/stop")
        else:
            self._daemon.send("/tsq/layer/fx/fade", self._rng.uniform(0.05, 0.8))

    def clear_effect(self) -> None:
        """Looks while the loop plays on, since the last stop would tidy up after the effect."""
        stage = self._stage
        self.end_effect()
        signs = {
            "layers": lambda: not self._daemon.status()["layers"],
            "notes": lambda: all(key < show.LOWEST_EFFECT_KEY for _, key in +stage.synth().notes),
            "levels": lambda: all(
                node.levels(show.SHARED) == show.SHARED_LEVELS for node in stage.nodes
            ),
        }
        self.left_behind.update(name for name, is_gone in signs.items() if not _comes_true(is_gone))

    def junk(self) -> None:
        data = self._rng.choice([b"", b"/", osc.BUNDLE_TAG]) + self._rng.randbytes(
            self._rng.randrange(200)
        )
        self._daemon.console.socket.sendto(data, ("127.0.0.1", self._daemon.port))
        with self._daemon.connect() as connection, suppress(OSError):
            connection.sendall(data)

    def reload(self) -> None:
        self._stage.write_settings(self._rng.choice(["0", "5", "oops"]))
        self._daemon.process.send_signal(signal.SIGHUP)

    def replug(self) -> None:
        self._stage.replug()


def _comes_true(condition: Callable[[], bool]) -> bool:
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > give_up:
            return False
        time.sleep(0.01)
    return True
