"""An output that shows events in the terminal, for when they have nowhere else to go."""

from collections import deque
from collections.abc import Callable

import trio

from devices.output import Output
from sequencer.cli.screen import Screen
from sequencer.cli.words import event_words
from sequencer.engine.scheduler import Scheduler
from sequencer.model import midi
from sequencer.model.events import Domain, Event, Kind
from sequencer.model.position import clock_text
from sequencer.show.show import Show

_MOST_WAITING = 100_000
_LINES_AT_ONCE = 8
_LINES_NS = 300_000


class Monitor(Output):
    """Sending only notes the message. It is put into words when the player has time."""

    description = "the terminal"
    connected = True

    def __init__(self, screen: Screen) -> None:
        self._scheduler: Scheduler | None = None
        self._place: Callable[[], int] = lambda: 0
        self._screen = screen
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._arrived = trio.Event()

    def watch(self, show: Show, scheduler: Scheduler) -> None:
        self._place, self._scheduler = show.reached, scheduler

    def send(self, message: bytes, due: int | None = None) -> None:
        if len(self._waiting) >= _MOST_WAITING:
            self.dropped += 1
            return
        self.sent += 1
        self._waiting.append((self._place(), message))
        self._arrived.set()

    async def run(self, on_change: Callable[[], None]) -> None:
        while True:
            await self._arrived.wait()
            await self.drain()
            self._arrived = trio.Event()

    def discard_backlog(self) -> None:
        pass

    async def drain(self) -> None:
        while self._waiting and self._scheduler:
            await trio.lowlevel.checkpoint()
            await self._scheduler.wait_for_gap(_LINES_NS)
            self._show(_LINES_AT_ONCE)

    def close(self) -> None:
        self._show(len(self._waiting))
        if self.dropped:
            self._screen.print([f"({self.dropped:,} events came too fast to be shown)"])
            self.dropped = 0

    def _show(self, most: int) -> None:
        if count := min(most, len(self._waiting)):
            self._screen.print([_line(*self._waiting.popleft()) for _ in range(count)])


def _line(time_ns: int, message: bytes) -> str:
    if message[0] < midi.NOTE_OFF:
        kind = Kind.OSC
    else:
        kind = Kind.MIDI if message[0] < midi.SYSEX_START else Kind.SYSEX
    words = event_words(Event(Domain.ABSOLUTE, time_ns, kind, message), (message,))
    return f"{clock_text(time_ns):>10}  {words}"
