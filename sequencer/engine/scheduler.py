"""The one task that sends. It sleeps until just before each deadline, then spins up to it."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import trio

from devices.timer import Timer
from sequencer.playback.delay_queue import DelayQueue
from sequencer.playback.output_state import Outbox
from sequencer.playback.transport import Transport
from sequencer.timeline.routing import Destination

Send = Callable[[bytes], None]

_ROWS_AT_ONCE = 64  # the first of a great many events must not wait for the last to be ready
_LONGEST_TURN_NS = 20_000_000  # however far behind it is, commands get a hearing
_LONGEST_WAIT_FOR_GAP_NS = 10_000_000
# The kernel suspends a real-time task that never sleeps, for 50 ms at a time. So spinning is
# paid for with sleep, and a file too dense for that is sent in small batches instead.
_MOST_SPIN_CREDIT_NS = 20_000_000
_BATCHING_NS = 250_000


class Scheduler:
    """`senders` has one function for each of the transport's destinations."""

    def __init__(self, transport: Transport, senders: Sequence[Send], timer: Timer) -> None:
        self.transport = transport
        self.timer = timer
        self.armed = True  # while False, everything is played but nothing leaves
        self.on_change: Callable[[], None] = lambda: None
        self.on_sent: Callable[[], None] = lambda: None
        self.lateness: deque[int] = deque(maxlen=512)  # of the latest deadlines, in nanoseconds
        self._deadline: int | None = None
        self._changes_told = transport.changes
        self._spin_credit = _MOST_SPIN_CREDIT_NS
        self._waiting_for_gap = trio.lowlevel.ParkingLot()
        self.senders = senders
        self.delays = self._new_delays()

    def rewire(
        self,
        destinations: Sequence[Destination],
        senders: Sequence[Send],
        were: Sequence[int | None],
    ) -> None:
        """`were` has each destination's index until now, if its output is still the same."""
        mixer, earlier = self.transport.mixer, self.delays
        mixer.rest()
        self._send(self._take(self.timer.now()))
        mixer.rewire(destinations, were)
        self.delays = self._new_delays()
        self._send(self.delays.take_over(earlier, were))
        self.senders = senders

    def _new_delays(self) -> DelayQueue:
        destinations = [feed.destination for feed in self.transport.mixer.feeds]
        return DelayQueue(destinations, lambda: time.time_ns() - self.timer.now())

    @property
    def idle(self) -> bool:
        """Whether nothing is playing or waiting to be sent."""
        return self._next_deadline() is None

    @property
    def overdue_ns(self) -> int:
        """How long ago the next deadline passed, if it has."""
        return 0 if self._deadline is None else max(self.timer.now() - self._deadline, 0)

    @contextmanager
    def transaction(self) -> Iterator[int]:
        """Give the transport commands inside this. It yields the time to give them."""
        now = self.timer.now()
        self.transport.advance(now)
        try:
            yield now
            self.transport.advance(now, _ROWS_AT_ONCE)  # a GO need not wait for the timer
        finally:
            self._send(self._take(now))
            self._set_timer()

    def flush(self) -> None:
        """Send all that waits, delays or no. It never sleeps, so it works as an error unwinds."""
        outbox = self.transport.mixer.outbox
        messages = self.delays.take_all() + outbox
        outbox.clear()
        self._send(messages)

    async def wait_for_gap(self, work_ns: int, patience_ns: int = _LONGEST_WAIT_FOR_GAP_NS) -> bool:
        """Wait until that much other work fits before the next deadline; False if it never did."""
        give_up = self.timer.now() + patience_ns
        while self._deadline is not None:
            now = self.timer.now()
            if self._deadline - now > work_ns + self.timer.lead_ns:
                break
            if now > give_up:
                return False
            await self._waiting_for_gap.park()
        return True

    async def run(self) -> None:
        timer = self.timer
        while True:
            self._set_timer()
            asleep = timer.now()
            await timer.wait()
            awake = timer.now()
            self._send_due(awake)
            credit = self._spin_credit + 2 * (awake - asleep) - (timer.now() - awake)
            self._spin_credit = max(min(credit, _MOST_SPIN_CREDIT_NS), -_MOST_SPIN_CREDIT_NS)

    def _send_due(self, awake: int) -> None:
        timer, transport = self.timer, self.transport
        lead = timer.lead_ns if self._spin_credit > 0 else 0
        while (deadline := self._next_deadline()) is not None:
            now = timer.now()
            if deadline - now > lead or now - awake > _LONGEST_TURN_NS:
                return
            # The work is done ahead, so that only the sending is left for the deadline.
            transport.advance(max(deadline, now), _ROWS_AT_ONCE)
            messages = self._take(max(deadline, now))
            sent_at = timer.spin_until(deadline)
            self._send(messages)
            self.lateness.append(sent_at - deadline)
            self.on_sent()

    def _next_deadline(self) -> int | None:
        deadline = self.transport.next_deadline()
        if not self.delays.needed or (delayed := self.delays.next_deadline()) is None:
            return deadline
        return delayed if deadline is None else min(deadline, delayed)

    def _take(self, now: int) -> Outbox:
        outbox = self.transport.mixer.outbox
        messages = outbox.copy()
        outbox.clear()
        if not self.delays.needed:
            return messages
        self.delays.put(messages, now)
        return self.delays.take(now)

    def _send(self, messages: Outbox) -> None:
        if self.armed:
            senders = self.senders
            for target, message in messages:
                senders[target](message)

    def _set_timer(self) -> None:
        if self._changes_told != self.transport.changes:
            self._changes_told = self.transport.changes
            self.on_change()
        deadline = self._deadline = self._next_deadline()
        if deadline is None:
            self.timer.set(None)
        elif self._spin_credit > 0:
            self.timer.set(deadline - self.timer.lead_ns)
        else:
            self.timer.set(max(deadline, self.timer.now() + _BATCHING_NS))
        if self._waiting_for_gap:
            self._waiting_for_gap.unpark_all()
