"""A MIDI input: a reader thread hands each message, with its time, to the Trio loop."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress

import trio

from devices.midi.backend import Endpoint
from devices.midi.connection import Connection
from devices.midi.messages import Assembler
from devices.realtime import adopt_priority

MOST_WAITING = 16_384
_MESSAGES_A_STEP = 4


class MidiInput:
    """Has `description`, `connected`, `problem` and `dropped` as an Output has."""

    def __init__(self, connection: Connection) -> None:
        self._overflowed = 0
        self._connection = connection
        self._endpoint: Endpoint | None = None
        self._assembler = Assembler()
        self._waiting: deque[tuple[bytes, int]] = deque()
        self._arrived = trio.Event()
        self._sleeper: trio.lowlevel.TrioToken | None = None
        self._reader_has_priority = False
        self._listen()

    @property
    def description(self) -> str:
        return self._connection.description

    @property
    def dropped(self) -> int:
        return self._overflowed + (self._endpoint.lost if self._endpoint else 0)

    @property
    def connected(self) -> bool:
        return self._connection.endpoint is not None

    @property
    def problem(self) -> str | None:
        return self._connection.problem

    async def run(
        self, on_message: Callable[[bytes, int], None], on_change: Callable[[], None]
    ) -> None:
        """Deliver whole messages with their `now_ns()` of arrival, for ever.

        From JACK that is the time of the message's frame, which can be up to a period ahead.
        """

        def refresh() -> None:
            self._listen()
            on_change()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._connection.watch, refresh)
            while True:
                await self._wait_for_messages()
                for _ in range(min(len(self._waiting), _MESSAGES_A_STEP)):
                    on_message(*self._waiting.popleft())

    def close(self) -> None:
        self._connection.close()

    async def _wait_for_messages(self) -> None:
        self._arrived = trio.Event()
        self._sleeper = trio.lowlevel.current_trio_token()
        if self._waiting:
            self._sleeper = None
            self._arrived.set()
        await self._arrived.wait()

    def _listen(self) -> None:
        endpoint = self._connection.endpoint
        self._assembler = Assembler()
        if endpoint and endpoint is not self._endpoint:
            self._endpoint, self._reader_has_priority = endpoint, False
            endpoint.listen(self._receive)

    def _receive(self, data: bytes, arrival: int) -> None:
        """Runs in the reader's thread."""
        if not self._reader_has_priority:
            self._reader_has_priority = True
            adopt_priority()
        for message in self._assembler.feed(data):
            if len(self._waiting) < MOST_WAITING:
                self._waiting.append((message, arrival))
            else:
                self._overflowed += 1
        if sleeper := self._sleeper:
            self._sleeper = None
            with suppress(trio.RunFinishedError):
                sleeper.run_sync_soon(lambda: self._arrived.set())
