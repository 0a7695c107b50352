"""A player joined to its outputs, with the promise that nothing is left sounding."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager
from typing import TypeVar

import trio

from devices import realtime
from devices.output import Output
from devices.timer import Timer, best_timer
from sequencer.engine.garbage import collect_in_the_gaps
from sequencer.engine.scheduler import Scheduler
from sequencer.playback.mixer import Mixer
from sequencer.playback.transport import Transport
from sequencer.timeline.routing import Destination, Medium

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Engine:
    """`outputs` has one entry for each of the transport's destinations."""

    def __init__(
        self, destinations: Sequence[Destination], outputs: Sequence[Output], timer: Timer
    ) -> None:
        self._rewired = trio.Event()
        self.outputs = list(outputs)
        self.transport = Transport(Mixer(destinations))
        self.scheduler = Scheduler(self.transport, [output.send for output in outputs], timer)

    def drop_backlog(self) -> None:
        """Forget what is still waiting to go out, other than what ends a note."""
        self.scheduler.delays.drop_held()
        for output, feed in zip(self.outputs, self.transport.mixer.feeds, strict=True):
            dropped = output.dropped
            output.discard_backlog()
            if output.dropped != dropped:
                feed.forget()

    def arm(self) -> None:
        """Inside a transaction: silence what another player left sounding, and send the state."""
        self.scheduler.flush()
        self.scheduler.armed = True
        for target in range(len(self.outputs)):
            self.transport.resend(target)

    def disarm(self) -> None:
        """Inside a transaction: leave nothing sounding, then send no more."""
        self.drop_backlog()
        self.transport.mixer.rest()
        self.scheduler.flush()
        self.scheduler.armed = False

    async def drain(self) -> None:
        """Once playing has ended, wait for the last message to be really out."""
        while not self.scheduler.idle:  # noqa: ASYNC110 (only a delayed message can be left)
            await trio.sleep(0.01)
        for output in self.outputs:
            await output.drain()

    def rewire(self, destinations: Sequence[Destination], outputs: Sequence[Output]) -> None:
        """Change the outputs, inside a transaction. The transport then needs a clip to match."""
        were = [self.outputs.index(each) if each in self.outputs else None for each in outputs]
        self.outputs = list(outputs)
        self.scheduler.rewire(destinations, [output.send for output in outputs], were)
        self._rewired.set()

    async def tend_outputs(self) -> None:
        tended: dict[Output, trio.CancelScope] = {}

        async def tend(output: Output, scope: trio.CancelScope) -> None:
            try:
                with scope:
                    await self._tend(output)
                await output.drain()
            finally:
                if output not in self.outputs:
                    output.close()

        async with trio.open_nursery() as nursery:
            while True:
                self._rewired = trio.Event()
                for output in tended.keys() - set(self.outputs):
                    tended.pop(output).cancel()
                for output in set(self.outputs) - tended.keys():
                    tended[output] = trio.CancelScope()
                    nursery.start_soon(tend, output, tended[output])
                await self._rewired.wait()

    async def _tend(self, output: Output) -> None:
        """Keep an output running, report its troubles, and catch it up after each."""
        connected, problem = output.connected, None

        def on_change() -> None:
            nonlocal connected, problem
            if output not in self.outputs:
                return
            target = self.outputs.index(output)
            destination = self.transport.mixer.feeds[target].destination
            if output.problem and output.problem != problem:
                log.warning("%s (%s): %s", destination.name, output.description, output.problem)
            # UDP stays connected to a desk that is off; there, the end of the trouble counts.
            answers = destination.medium is Medium.OSC and problem and not output.problem
            if output.connected and (answers or not connected):
                log.info("%s (%s) is connected", destination.name, output.description)
                with self.scheduler.transaction() as now:
                    self.transport.resend(target)
                    self.transport.pulses.resend(target, self.transport.position(now))
            connected, problem = output.connected, output.problem
            self.scheduler.on_change()

        on_change()
        await output.run(on_change)

    def shut_down(self, *, after_error: bool) -> None:
        """After an error the record of what is sounding cannot be trusted."""
        with ExitStack() as whatever_happens:
            for output in self.outputs:
                whatever_happens.callback(output.close)
            whatever_happens.callback(self.scheduler.flush)
            self.drop_backlog()
            self.transport.pulses.dismiss()  # or the rewind would take a spare back to the top
            if after_error:
                self.transport.panic()
            else:
                self.transport.stop()


@asynccontextmanager
async def open_engine(
    destinations: Sequence[Destination], outputs: Sequence[Output], timer: Timer | None = None
) -> AsyncIterator[Engine]:
    """Run a player at real-time priority. On the way out, silence and close the outputs."""
    timer = timer or best_timer()
    engine = Engine(destinations, outputs, timer)
    if refusal := realtime.raise_priority():
        log.warning("no real-time priority, so other programs can make events late: %s", refusal)
    failed = False
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(engine.scheduler.run)
            nursery.start_soon(collect_in_the_gaps, engine.scheduler)
            nursery.start_soon(engine.tend_outputs)
            yield engine
            nursery.cancel_scope.cancel()
    except Exception:
        failed = True
        raise
    finally:
        engine.shut_down(after_error=failed)
        timer.close()
        realtime.drop_priority()


def run_loop(main: Callable[[], Awaitable[Result]]) -> Result:
    """`trio.run`, but an error comes out as itself, and Ctrl-C never splits a send in two."""
    try:
        return trio.run(main, restrict_keyboard_interrupt_to_checkpoints=True)
    except BaseExceptionGroup as group:
        error: BaseException = group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        raise error from error.__cause__
