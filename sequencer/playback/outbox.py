"""Messages on their way out, each with its time."""

from collections.abc import Iterable

Outgoing = tuple[int, int, bytes]  # when it is due, its output's index, and the message


class Outbox(list[Outgoing]):
    """Whatever is put in is `due` at the time last given, which never goes back."""

    __slots__ = ("due",)

    def __init__(self) -> None:
        self.due = 0

    def set_time(self, clock: int) -> None:
        if clock > self.due:
            self.due = clock

    def put(self, target: int, messages: Iterable[bytes]) -> None:
        self.extend((self.due, target, message) for message in messages)
