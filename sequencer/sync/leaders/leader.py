"""What the leaders have in common."""

from abc import ABC, abstractmethod

from sequencer.playback.outbox import Outbox
from sequencer.playback.pulses import NEVER, PulseSource
from sequencer.timeline.clip import Clip


class Leader(PulseSource, ABC):
    """Silent until the first play or seek: a daemon that starts up must not move its spare."""

    def __init__(self, target: int, outbox: Outbox) -> None:
        self._target = target
        self._outbox = outbox
        self._clip: Clip | None = None
        self._place_told: bytes | None = None  # unless the follower has moved on since
        self._told_at = 0

    @property
    def _rolling(self) -> bool:
        return self.next_position != NEVER

    @abstractmethod
    def locate(self, clip: Clip, position: int, *, rolling: bool) -> None: ...

    def rewind(self, clip: Clip) -> None:
        if self._clip:
            self.locate(clip, clip.start_ns, rolling=False)

    def skip_to(self, position: int) -> None:
        self.resend(self._target, position)

    def resend(self, target: int, position: int) -> None:
        if self._clip and target == self._target:
            self._place_told = None
            self.locate(self._clip, position, rolling=self._rolling)

    def _tell_place(self, message: bytes) -> None:
        if message != self._place_told:
            self._place_told, self._told_at = message, self._outbox.due
            self._send(message)

    def _send(self, message: bytes) -> None:
        self._outbox.append((self._outbox.due, self._target, message))
