"""Plays what the settings spell out, such as a click or an output's `on_stop`, by the clock."""

import heapq
import itertools

from sequencer.model import midi, osc
from sequencer.playback.mixer import Mixer
from sequencer.timeline.dmx.levels import BLEND, FIND, HEADER, MASKED, RUN
from sequencer.timeline.routing import TimedMessages


class Sends:
    """Its notes have a strip of their own, so they end with `clear` and with nothing else."""

    def __init__(self, mixer: Mixer) -> None:
        self._mixer, self._strip = mixer, mixer.add_strip()
        self._waiting: list[tuple[int, int, str, bytes]] = []
        self._order = itertools.count()

    def put(self, output: str, messages: TimedMessages, clock: int) -> None:
        for delay_ns, message in messages:
            heapq.heappush(self._waiting, (clock + delay_ns, next(self._order), output, message))

    def clear(self) -> None:
        if self._waiting:
            self._waiting.clear()
            self._mixer.release(self._strip)

    def last_values(self) -> list[tuple[str, bytes]]:
        """Of the fades that are under way, each with its output's name."""
        last = {(name, _subject(each)): each for _, _, name, each in sorted(self._waiting)}
        return [(name, message) for (name, _), message in last.items()]

    def finish(self) -> None:
        """Like `clear`, but a fade jumps to its last value."""
        for output, message in self.last_values():
            self.play_now(output, message)
        self.clear()

    def play_now(self, output: str, message: bytes) -> None:
        self._mixer.play_direct(self._strip, output, message)

    def next_deadline(self) -> int | None:
        return self._waiting[0][0] if self._waiting else None

    def advance(self, now: int) -> None:
        while self._waiting and self._waiting[0][0] <= now:
            due, _, output, message = heapq.heappop(self._waiting)
            self._mixer.outbox.set_time(due)
            self.play_now(output, message)


def _subject(message: bytes) -> bytes | str:
    """What it sets."""
    if message[0] in (RUN, MASKED, BLEND, FIND):
        return message[: HEADER.size] + len(message).to_bytes(2)
    if message[0] < midi.NOTE_OFF:
        return osc.address_of(message)
    return message[: 2 if message[0] < midi.PROGRAM else 1]
