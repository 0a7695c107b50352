"""The pieces that are loaded and ready to start."""

from collections.abc import Collection

import trio

from sequencer.engine.loader import Loader
from sequencer.timeline.clip import Order, Piece
from sequencer.timeline.routing import Routing


class NotLoaded(Exception):
    """Raised before anything has changed. Fetch the order, then try again."""

    def __init__(self, order: Order) -> None:
        super().__init__(order)
        self.order = order


class Shelf:
    def __init__(self, loader: Loader, routing: Routing) -> None:
        self.loader = loader
        self.routing = routing
        self._pieces: dict[Order, Piece] = {}
        self._on_the_way: dict[Order, trio.Event] = {}

    def peek(self, order: Order) -> Piece | None:
        return self._pieces.get(order)

    def get(self, order: Order) -> Piece:
        if order not in self._pieces:
            raise NotLoaded(order)
        return self._pieces[order]

    async def fetch(self, order: Order) -> Piece:
        """Whoever asks for what is on its way waits for that, not behind the loads after it."""
        while order in self._on_the_way:
            await self._on_the_way[order].wait()
        if order not in self._pieces:
            self._on_the_way[order] = trio.Event()
            try:
                async with self.loader.turn:
                    self._pieces[order] = await self.loader.load(order, self.routing)
            finally:
                self._on_the_way.pop(order).set()
        return self._pieces[order]

    def keep_only(self, orders: Collection[Order]) -> None:
        """The rest are read afresh when next wanted, which also picks up an edited file."""
        self._pieces = {order: piece for order, piece in self._pieces.items() if order in orders}
