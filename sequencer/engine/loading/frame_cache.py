"""The few seconds of FSEQ frames that are in memory. A process of its own reads them."""

from collections.abc import Callable, Iterable, Iterator

import trio

from sequencer.compiler.frame_batches import read_batch
from sequencer.engine.loading.loader import Loader
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model.errors import FormatError
from sequencer.timeline.streamed import StreamedFrames

Batch = tuple[StreamedFrames, int]  # a file, and the number of a batch of its frames

_PLANNING_NS = 300_000
_LOOK_SECONDS = 0.25
_REST_SECONDS = 0.02  # so that a show with no FSEQ pays for one look at a storm of commands
_RETRY_SECONDS = 0.5
_PATIENCE_SECONDS = 15


def batches_in(frames: StreamedFrames, start_ns: int, end_ns: int) -> Iterator[Batch]:
    first, last = (frames.number_at(each) // frames.batch_size for each in (start_ns, end_ns))
    return ((frames, number) for number in range(first, last + 1))


class FrameCache:
    """It holds just what `wanted` lists, most urgent first. `on_change` follows every read."""

    def __init__(
        self,
        wanted: Callable[[], Iterable[Batch]],
        on_change: Callable[[], None],
        scheduler: Scheduler,
    ) -> None:
        self.wakeup = Wakeup()
        self._wanted, self._on_change, self._scheduler = wanted, on_change, scheduler
        self._batches: dict[Batch, bytes] = {}
        self._failures: dict[Batch, tuple[str, float]] = {}  # why, and when to try again

    def find(self, frames: StreamedFrames, number: int) -> tuple[bytes, int] | None:
        """The batch that has a frame, and where the frame starts in it."""
        batch, index = divmod(number, frames.batch_size)
        data = self._batches.get((frames, batch))
        return None if data is None else (data, index * frames.size)

    def trouble_with(self, frames: StreamedFrames) -> str | None:
        return next((why for (it, _), (why, _) in self._failures.items() if it == frames), None)

    def has_tried(self, batch: Batch) -> bool:
        return batch in self._batches or batch in self._failures

    async def run(self) -> None:
        with Loader() as loader:
            loader.wait_for_gap = self._scheduler.wait_for_gap
            while True:
                await self._scheduler.wait_for_gap(_PLANNING_NS)
                wanted = dict.fromkeys(self._wanted())
                self._batches = {key: it for key, it in self._batches.items() if key in wanted}
                self._failures = {key: it for key, it in self._failures.items() if key in wanted}
                if batch := next(filter(self._is_due, wanted), None):
                    await self._read(batch, loader)
                    self._on_change()
                elif wanted:
                    await self.wakeup.wait(_LOOK_SECONDS)
                else:
                    await trio.sleep(_REST_SECONDS)
                    await self.wakeup.wait()

    def _is_due(self, batch: Batch) -> bool:
        if batch in self._failures:
            return trio.current_time() >= self._failures[batch][1]
        return batch not in self._batches

    async def _read(self, batch: Batch, loader: Loader) -> None:
        why = "its drive does not answer"
        with trio.move_on_after(_PATIENCE_SECONDS):
            try:
                self._batches[batch] = await loader.call(batch[0].name, read_batch, *batch)
            except FormatError as error:
                why = error.cause
            else:
                self._failures.pop(batch, None)
                return
        self._failures[batch] = why, trio.current_time() + _RETRY_SECONDS
