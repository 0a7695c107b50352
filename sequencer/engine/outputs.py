"""The open outputs: arming them, recalling what waits for them, and catching them up."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack

import trio

from devices.output import Output
from sequencer.engine.dmx_outputs import DmxOutputs, set_homes
from sequencer.engine.frame_feeder import FrameFeeder
from sequencer.engine.output_tests import OutputTests
from sequencer.engine.scheduler import Scheduler
from sequencer.engine.wakeup import Wakeup
from sequencer.model.position import SECOND
from sequencer.playback.mixer import Mixer
from sequencer.show.show import Show
from sequencer.timeline.routing import Destination, Medium, Routing

log = logging.getLogger(__name__)

_REPEAT_SECONDS = 1  # for a device that is away and will not say when it is back
_REPEATING_NS = 500_000


class Outputs:
    """`devices` has one for each destination. Methods that take the time need a transaction."""

    def __init__(
        self,
        devices: Sequence[Output],
        mixer: Mixer,
        show: Show,
        scheduler: Scheduler,
        frames: FrameFeeder,
    ) -> None:
        self.devices = tuple(devices)
        self.armed = True  # while False, everything is played but nothing leaves
        self.plays_along = False  # the card then still decodes its files, as a spare needs
        self.own_delay_ns = 0  # how much later all is heard because some output places messages
        self._mixer, self._show, self._scheduler = mixer, show, scheduler
        self.dmx = DmxOutputs(scheduler.wait_for_gap, frames.feed)
        self.tests = OutputTests(self.dmx)
        self._rewired = Wakeup()
        self._card: tuple[int, int] | None = None
        self.slowest_ns = 0  # all is heard this long after it is played
        self._changed: dict[Output, Wakeup] = {}
        self._connect()

    def __iter__(self) -> Iterator[tuple[Destination, Output]]:
        return zip(self._mixer.destinations, self.devices, strict=True)

    def set_armed(self, armed: bool) -> None:
        """Without a message to the outputs, as at the start."""
        self.armed = armed
        self._connect()
        self._show.note_change()

    def wait_for_card(self, latencies: tuple[int, int] | None) -> int:
        """Take the sound card's stated and own latencies. Return that of the slowest output."""
        if latencies != self._card:
            self._card = latencies
            self._connect()
        return self.slowest_ns

    def arm(self, now: int) -> None:
        """Silence what another player left sounding, and send the state."""
        self.recall(now)
        self._send(now)
        self.set_armed(True)
        for target in range(len(self.devices)):
            self._mixer.resend(target)

    def take_over(self, now: int, *, hushes: bool) -> None:
        """Like `arm`, for a spare that is in step: what waits out a latency leaves in its time."""
        self._send(now)
        self.set_armed(True)
        for target in self.dmx.targets:
            self._mixer.resend(target)
        # Whole frames go at once. A row that got there first would be sent with all else dark.
        self._scheduler.send([each for each in self._mixer.outbox if each[1] in self.dmx.targets])
        for target, device in enumerate(self.devices):
            if target not in self.dmx.targets and device.connected:  # or else when it connects
                self._mixer.resend(target, hushes=hushes)

    def disarm(self, now: int) -> None:
        """Leave nothing sounding, then send no more."""
        self.recall(now)
        self._mixer.rest()
        self._mixer.put_volumes_back(also_fading=True)
        self._send(now)
        self.set_armed(False)

    def recall(self, now: int, *, keeps_levels: bool = True) -> None:
        """Drop the notes and triggers that wait to go out. What is sent next then goes at once."""
        self.tests.end()
        self._send(now)
        self._mixer.recall(keeps_levels=keeps_levels)
        for target, output in enumerate(self.devices):
            dropped = output.dropped
            output.discard_backlog()
            if output.dropped != dropped:
                self._mixer.forget(target)

    def hush(self) -> None:
        self._mixer.hush()

    def chase_dmx(self) -> None:
        """Also for layers that stand paused and have sent nothing yet."""
        for target in self.dmx.targets:
            self._mixer.resend(target)

    def rewire(
        self, routing: Routing, devices: Sequence[Output], now: int, *, has_new_routes: bool
    ) -> None:
        """If MIDI is routed another way, notes end, since their offs may go elsewhere."""
        were = [self.devices.index(each) if each in self.devices else None for each in devices]
        new = list(zip(routing.destinations, devices, strict=True))
        is_leading_as_before = _leading(self) == _leading(new)
        if not is_leading_as_before:
            self._show.leaders.stop()
        if has_new_routes or _midi(self) != _midi(new):
            self._mixer.rest()
        self._send(now)
        set_homes(new)
        self._scheduler.send(self._mixer.rewire(routing.destinations, were))
        self.devices = tuple(devices)
        self._connect()
        self._show.settle(now)  # which changes to the clips that are routed the new way
        self._mixer.restore()
        if not is_leading_as_before:
            self._show.leaders.start(now)
        for wakeup in (self._rewired, *self._changed.values()):
            wakeup.set()

    async def drain(self) -> None:
        """Once playing has ended, wait for the last message to be really out."""
        self._show.leaders.stop()  # a clock may go on for ever
        while not self._scheduler.idle:  # noqa: ASYNC110 (only a delayed message can be left)
            await trio.sleep(0.01)
        for output in self.devices:
            await output.drain()

    def close(self, *, after_error: bool) -> None:
        """Never sleeps, so it works as an error unwinds, when what sounds is not known for sure."""
        now = self._scheduler.now()
        if after_error:
            self.dmx.expect_restart()
        with ExitStack() as whatever_happens:
            for output in self.devices:
                whatever_happens.callback(output.close)
            whatever_happens.callback(self._send, now)
            whatever_happens.callback(self._show.shut_down, now, panic=after_error)
            self.recall(now)

    async def run(self) -> None:
        tended: dict[Output, trio.CancelScope] = {}
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.tests.run)
            while True:
                for output in tended.keys() - set(self.devices):
                    tended.pop(output).cancel()
                for output in set(self.devices) - tended.keys():
                    tended[output] = trio.CancelScope()
                    nursery.start_soon(self._tend, output, tended[output])
                await self._rewired.wait()

    def _send(self, now: int) -> None:
        self._scheduler.send(self._mixer.take(now))

    def _connect(self) -> None:
        card = self._card
        self._mixer.set_own_latencies(
            [each.latency_ns for each in self.devices], card and sum(card)
        )
        # Each is what the settings state, and what the device adds so as to place messages itself.
        latencies = [(to.latency_ns, each.latency_ns) for to, each in self]
        if card:
            latencies.append(card)
        slowest = self.slowest_ns = max(map(sum, latencies), default=0)
        self.own_delay_ns = slowest - max((stated for stated, _ in latencies), default=0)
        unheld = [own for stated, own in latencies if stated + own == slowest]
        self._scheduler.set_placing(bool(unheld) and all(unheld))
        self._scheduler.send_to([each.send for each in self.devices if self.armed])
        self.dmx.connect(self, armed=self.armed)

    async def _tend(self, output: Output, until_removed: trio.CancelScope) -> None:
        """Keep an output running, report its troubles, and catch it up after each."""
        connected, problem = output.connected, None
        changed = self._changed[output] = Wakeup()

        def on_change() -> None:
            nonlocal connected, problem
            if output not in self.devices:
                return
            target = self.devices.index(output)
            name = self._mixer.destinations[target].name
            if output.problem and output.problem != problem:
                cause = {"cause": f"output {name}"}
                log.warning("%s (%s): %s", name, output.description, output.problem, extra=cause)
            answers_again = output.connectionless and problem and not output.problem
            with self._scheduler.transaction() as now:
                self._connect()  # its own latency may be another
                if output.connected and (answers_again or not connected):
                    ends = {"ends": f"output {name}"}
                    log.info("%s (%s) is connected", name, output.description, extra=ends)
                    self._show.resend(target, now)
                elif connected and not output.connected:
                    self._mixer.note_cut_off(target)
                self._show.note_change()
            connected, problem = output.connected, output.problem
            changed.set()

        try:
            with until_removed:
                on_change()
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(self._repeat_levels, output, changed)
                    await output.run(on_change)
            await output.drain()
        finally:
            del self._changed[output]
            if output not in self.devices:
                output.close()

    async def _repeat_levels(self, output: Output, changed: Wakeup) -> None:
        while output in self.devices:
            destination = self._mixer.destinations[self.devices.index(output)]
            seconds = destination.refresh_ns / SECOND or math.inf
            if output.connectionless and output.problem:
                seconds = min(seconds, _REPEAT_SECONDS)
            if not await changed.wait(seconds):
                await self._scheduler.wait_for_gap(_REPEATING_NS)
                with self._scheduler.transaction() as now:
                    if output in self.devices:
                        self._show.resend(self.devices.index(output), now)


def _midi(outputs: Iterable[tuple[Destination, Output]]) -> list[tuple[Destination, Output]]:
    return [(to, device) for to, device in outputs if to.medium is Medium.MIDI]


def _leading(outputs: Iterable[tuple[Destination, Output]]) -> dict[int, object]:
    """Those that are sent clock or timecode, by their index."""
    return {at: each for at, each in enumerate(outputs) if each[0].send_clock or each[0].send_mtc}
