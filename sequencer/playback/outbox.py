"""Messages on their way out, each with its time."""

from collections.abc import Iterable
from typing import Protocol

Outgoing = tuple[int, int, bytes]  # when it is due, its output's index, and the message


class LastStep(bytes):
    """The message that ends a fade. A panic drops what is held back for latency, but not this."""

    __slots__ = ()


class Queue(Protocol):
    """Holds messages back from the outbox, and takes itself off `waiting` when it is done."""

    def next_deadline(self) -> int | None: ...

    def release(self, now: int) -> None: ...


class Outbox(list[Outgoing]):
    """Whatever is put in is `due` at the time last given, which never goes back."""

    __slots__ = ("due", "waiting")

    def __init__(self) -> None:
        self.due = 0
        self.waiting: list[Queue] = []

    def set_time(self, clock: int) -> None:
        if clock > self.due:
            self.due = clock

    def put(self, target: int, messages: Iterable[bytes]) -> None:
        self.extend((self.due, target, message) for message in messages)

    def put_first(self, target: int, messages: Iterable[bytes]) -> None:
        due = self[0][0] if self else self.due
        self[:0] = [(due, target, message) for message in messages]

    def next_deadline(self) -> int | None:
        """When the next of the messages that are held back is due."""
        deadlines = (queue.next_deadline() for queue in self.waiting)
        return min((each for each in deadlines if each is not None), default=None)

    def release(self, now: int) -> None:
        for queue in self.waiting.copy():
            queue.release(now)
