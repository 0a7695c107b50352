"""An audio process's end of its pipes: plans come on stdin, and reports go to stdout."""

import os

import msgspec

from devices.child import Parent
from sequencer.audio.messages import Faders, Plan, Report, Steady

_READ_BYTES = 1 << 16


class Pipes:
    def __init__(self) -> None:
        self.is_closed = False
        self.is_steady = False  # as the daemon last said
        self._parent = Parent()
        self.wait = self._parent.wait
        self._unread = b""
        self._decoder = msgspec.json.Decoder(Plan | Faders | Steady)
        self._latest: Plan

    def tell(self, *reports: Report) -> None:
        """A daemon that is held up must not hold up the sound, so what does not fit is dropped."""
        self._parent.offer(b"".join(msgspec.json.encode(each) + b"\n" for each in reports))

    def plans(self) -> list[Plan]:
        while not self.is_closed and self.wait(0):
            data = os.read(0, _READ_BYTES)
            self._unread, self.is_closed = self._unread + data, not data
            if len(data) < _READ_BYTES:
                break
        *lines, self._unread = self._unread.split(b"\n")
        plans = []
        for message in map(self._decoder.decode, lines):
            if isinstance(message, Steady):
                self.is_steady = message.is_steady
                continue
            self._latest = message.laid_on(self._latest) if isinstance(message, Faders) else message
            plans.append(self._latest)
        return plans
