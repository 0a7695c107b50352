"""The one task that sends. It sleeps until just before each deadline, then spins up to it."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import trio

from devices.timer import Timer
from sequencer.playback.events import Event, Sent
from sequencer.playback.mixer import Mixer
from sequencer.playback.outbox import Outgoing
from sequencer.show.show import Show

Send = Callable[[bytes, int], None]  # a message, and when it is due
Publish = Callable[[Sequence[Event]], None]

_ONLY_SENT = (Sent(),)
_ROWS_AT_ONCE = 64  # the first of a great many events must not wait for the last to be ready
_PREPARING_NS = 80_000  # about what one instant takes
_CLOSE_NS = 200_000  # about what noting one and preparing the next take
_LONGEST_RUN = 4  # of close instants: the place to take up after a crash is noted after the last
_LONGEST_TURN_NS = 20_000_000  # however far behind it is, commands get a hearing
_LONGEST_WAIT_FOR_GAP_NS = 10_000_000
# The kernel suspends a real-time task that never sleeps, for 50 ms at a time. So spinning is
# paid for with sleep, and a file too dense for that is sent in small batches instead.
_MOST_SPIN_CREDIT_NS = 20_000_000
_BATCHING_NS = 250_000


class Scheduler:
    """`publish` is given the show's events, each time after the messages have left."""

    def __init__(self, show: Show, mixer: Mixer, timer: Timer, publish: Publish) -> None:
        self.now = timer.now
        self.instant = timer.now()  # up to which the show has been played
        self.lateness: deque[int] = deque(maxlen=512)  # of the latest deadlines, in nanoseconds
        self._show, self._mixer, self._timer, self._publish = show, mixer, timer, publish
        self._senders: Sequence[Send] = ()
        self._placing = False
        self._deadline: int | None = None
        self._spin_credit = _MOST_SPIN_CREDIT_NS
        self._waiting_for_gap = trio.lowlevel.ParkingLot()

    def send_to(self, senders: Sequence[Send]) -> None:
        """One for each of the mixer's destinations. With none, all is played and nothing leaves."""
        self._senders = senders

    def set_placing(self, placing: bool) -> None:
        """Whether every output that gets the show's messages unheld places them by itself.

        Then waking on time is enough, and spinning would only keep a core from the synth.
        """
        self._placing = placing

    def keep_awake(self, wanted: bool) -> None:
        self._timer.keeps_awake = wanted

    @property
    def idle(self) -> bool:
        """Whether nothing is playing or waiting to be sent."""
        return self._next_deadline() is None

    @property
    def overdue_ns(self) -> int:
        """How long ago the next deadline passed, if it has."""
        return 0 if self._deadline is None else max(self.now() - self._deadline, 0)

    @contextmanager
    def transaction(self) -> Iterator[int]:
        """Give the show commands inside this. It yields the time to give them."""
        now, show = self.now(), self._show
        self.instant = now
        show.advance(now)
        self._mixer.outbox.set_time(now)
        try:
            yield now
            show.settle(now)
            show.advance(now, _ROWS_AT_ONCE)  # a GO need not wait for the timer
        finally:
            self.send(self._mixer.take(now))
            self._set_timer()
            if events := show.take_events():
                self._publish(events)

    def send(self, messages: Sequence[Outgoing]) -> None:
        if senders := self._senders:
            for due, target, message in messages:
                senders[target](message, due)

    async def wait_for_gap(self, work_ns: int, patience_ns: int = _LONGEST_WAIT_FOR_GAP_NS) -> bool:
        """Wait until that much other work fits before the next deadline; False if it never did."""
        give_up = self.now() + patience_ns
        while self._deadline is not None:
            now = self.now()
            if self._deadline - now > work_ns + self._timer.lead_ns:
                break
            if now > give_up:
                return False
            await self._waiting_for_gap.park()
        return True

    async def run(self) -> None:
        timer = self._timer
        while True:
            self._set_timer()
            asleep = timer.now()
            await timer.wait()
            awake = timer.now()
            self._send_due(awake)
            credit = self._spin_credit + 2 * (awake - asleep) - (timer.now() - awake)
            self._spin_credit = max(min(credit, _MOST_SPIN_CREDIT_NS), -_MOST_SPIN_CREDIT_NS)

    def _send_due(self, awake: int) -> None:
        timer, show = self._timer, self._show
        lead = timer.lead_ns if self._spin_credit > 0 else 0
        deadline = self._deadline  # known already, and the time to the first send is precious
        while deadline is not None:
            now = timer.now()
            if self._alarm(deadline, lead) > now or now - awake > _LONGEST_TURN_NS:
                return
            self._send_run(deadline, min(lead, _CLOSE_NS))
            self._publish(show.take_events() or _ONLY_SENT)
            deadline = self._next_deadline()

    def _send_run(self, deadline: int, close_ns: int) -> None:
        """Send an instant, and those that follow too closely for any other work between."""
        ready = deque([self._prepare(deadline)])
        for _ in range(_LONGEST_RUN - 1):
            while ready and ready[0][0] - self.now() < _PREPARING_NS:
                self._send_at(*ready.popleft())
            due = self._next_deadline()
            if due is None or self._alarm(due, close_ns) > max(self.instant, self.now()):
                break
            ready.append(self._prepare(due))
        for each in ready:
            self._send_at(*each)

    def _prepare(self, deadline: int) -> tuple[int, Sequence[Outgoing]]:
        """Do the work ahead, so that only the sending is left for the deadline."""
        self.instant = instant = max(deadline, self.instant, self.now())
        self._show.advance(instant, _ROWS_AT_ONCE)
        return deadline, self._mixer.take(instant)

    def _send_at(self, deadline: int, messages: Sequence[Outgoing]) -> None:
        sent_at = self._timer.spin_until(deadline)
        self.send(messages)
        self.lateness.append(sent_at - deadline)

    def _next_deadline(self) -> int | None:
        deadline = self._show.next_deadline()
        if (delayed := self._mixer.next_deadline()) is None:
            return deadline
        return delayed if deadline is None else min(deadline, delayed)

    def _alarm(self, deadline: int, lead: int) -> int:
        if not self._placing:
            return deadline - lead
        delayed = self._mixer.next_deadline()
        return deadline if delayed is None else min(deadline, delayed - lead)

    def _set_timer(self) -> None:
        deadline = self._deadline = self._next_deadline()
        if deadline is None:
            self._timer.set(None)
        elif self._spin_credit > 0:
            self._timer.set(self._alarm(deadline, self._timer.lead_ns))
        else:
            self._timer.set(max(deadline, self.now() + _BATCHING_NS))
        if self._waiting_for_gap:
            self._waiting_for_gap.unpark_all()
