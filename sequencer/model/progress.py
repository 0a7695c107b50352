"""Long work says how far it has got, and whoever started it may listen."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def report(done: int, total: int) -> None:
    if listen := listener.get():
        listen(done / max(total, 1))
