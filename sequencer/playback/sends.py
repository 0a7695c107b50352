"""Plays what the settings spell out, such as a click or an output's `on_stop`, by the clock."""

import heapq
import itertools

from sequencer.playback.mixer import Mixer
from sequencer.timeline.routing import TimedMessages


class Sends:
    """Its notes are a layer's of their own, so they end with `clear` and with nothing else."""

    def __init__(self, mixer: Mixer) -> None:
        self._mixer, self._layer = mixer, mixer.add_layer()
        self._waiting: list[tuple[int, int, str, bytes]] = []
        self._order = itertools.count()

    def put(self, output: str, messages: TimedMessages, clock: int) -> None:
        for delay_ns, message in messages:
            heapq.heappush(self._waiting, (clock + delay_ns, next(self._order), output, message))

    def clear(self) -> None:
        if self._waiting:
            self._waiting.clear()
            self._mixer.release(self._layer)

    def next_deadline(self) -> int | None:
        return self._waiting[0][0] if self._waiting else None

    def advance(self, now: int, most_rows: int = 0) -> None:
        while self._waiting and self._waiting[0][0] <= now:
            due, _, output, message = heapq.heappop(self._waiting)
            self._mixer.outbox.set_time(due)
            self._mixer.play_direct(self._layer, output, message)
