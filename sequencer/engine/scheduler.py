"""The one task that sends. It sleeps until just before each deadline, then spins up to it."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import trio

from devices.timer import Timer
from sequencer.playback.events import Event, Sent
from sequencer.playback.mixer import Mixer
from sequencer.playback.outbox import Outgoing
from sequencer.show.show import Show

Send = Callable[[bytes, int], None]  # a message, and when it is due
Publish = Callable[[Sequence[Event]], None]

_ONLY_SENT = (Sent(),)
_ROWS_AT_ONCE = 24  # the first of a great many events must not wait for the last to be ready
_ROWS_AT_A_START = 64  # enough for the mixer to find the note that can cross a cable soonest
_PREPARING_NS = 80_000  # about what one instant takes
_CLOSE_NS = 200_000  # about what noting one and preparing the next take
_LONGEST_RUN = 4  # of close instants: the place to take up after a crash is noted after the last
_LONGEST_TURN_NS = 20_000_000  # however far behind it is, commands get a hearing
_LONGEST_WAIT_FOR_GAP_NS = 10_000_000
# The kernel suspends a real-time task that never sleeps, for 50 ms at a time. So spinning is
# paid for with sleep, and a file too dense for that is sent in small batches instead.
_MOST_SPIN_CREDIT_NS = 20_000_000
_BATCHING_NS = 250_000


class Gate(Protocol):
    """Stands before the outputs of a daemon that has a peer."""

    @property
    def has_successor(self) -> bool:
        """Whether the peer would take over if this daemon stopped answering."""

    def is_unsure(self) -> bool:
        """Whether the peer may have done so already."""

    def note_change(self) -> None:
        """A transaction has changed the show, and its messages have yet to leave."""

    def let_through(self, messages: Sequence[Outgoing]) -> Sequence[Outgoing]:
        """Those that may leave now."""


class Scheduler:
    """`publish` is given the show's events, each time after the messages have left."""

    def __init__(self, show: Show, mixer: Mixer, timer: Timer, publish: Publish) -> None:
        self.now = timer.now
        self.instant = timer.now()  # up to which the show has been played
        self.lateness: deque[int] = deque(maxlen=512)  # of the latest deadlines, in nanoseconds
        self.gate: Gate | None = None
        self._show, self._mixer, self._timer, self._publish = show, mixer, timer, publish
        self._senders: Sequence[Send] = ()
        self._placing = False
        self._deadline: int | None = None
        self._exact_deadline: int | None = None  # the next for which waking on time is not enough
        self._spin_credit = _MOST_SPIN_CREDIT_NS
        self._waiting_for_gap = trio.lowlevel.ParkingLot()

    def send_to(self, senders: Sequence[Send]) -> None:
        """One for each of the mixer's destinations. With none, all is played and nothing leaves."""
        self._senders = senders

    def set_gate(self, gate: Gate) -> None:
        """It writes to the peer before a deadline, which takes as long as all else there."""
        self.gate = gate
        self._timer.lead_ns *= 2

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
        return self._show.next_deadline() is None and self._mixer.next_deadline() is None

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
            show.advance(now, _ROWS_AT_A_START)
        finally:
            if self.gate and show.has_news:
                self.gate.note_change()
            self.send(self._mixer.take(now))
            self._look_ahead()
            if self._is_near(0, now):  # the start of a song need not wait for the listeners
                self._send_run(0)
            self._set_timer()
            if events := show.take_events():
                self._publish(events)

    @contextmanager
    def silent_change(self) -> Iterator[int]:
        """A cheaper transaction, for a change that sends nothing and moves no deadline."""
        yield self.now()
        if events := self._show.take_events():
            self._publish(events)

    def send(self, messages: Sequence[Outgoing]) -> None:
        self._hand_out(self.gate.let_through(messages) if self.gate else messages)

    def _hand_out(self, messages: Sequence[Outgoing]) -> None:
        if senders := self._senders:
            for due, target, message in messages:
                senders[target](message, due)

    def has_gap(self, work_ns: int) -> bool:
        """Whether that much other work fits before the next deadline."""
        deadline = self._deadline
        return deadline is None or deadline - self.now() > work_ns + self._timer.lead_ns

    async def wait_for_gap(self, work_ns: int, patience_ns: int = _LONGEST_WAIT_FOR_GAP_NS) -> bool:
        """Wait until that much other work fits before the next deadline; False if it never did."""
        give_up = self.now() + patience_ns
        while not self.has_gap(work_ns):
            if self.now() > give_up:
                return False
            await self._waiting_for_gap.park()
        return True

    async def run(self) -> None:
        timer = self._timer
        self._look_ahead()
        while True:
            self._set_timer()
            asleep = timer.now()
            await timer.wait()
            awake = timer.now()
            done = self._send_due(awake)
            credit = self._spin_credit + 2 * (awake - asleep) - (done - awake)
            self._spin_credit = max(min(credit, _MOST_SPIN_CREDIT_NS), -_MOST_SPIN_CREDIT_NS)

    def _send_due(self, awake: int) -> int:
        """Return the time afterwards."""
        lead, now = self._timer.lead_ns if self._spin_credit > 0 else 0, awake
        while self._is_near(lead, now) and now - awake <= _LONGEST_TURN_NS:
            self._send_run(min(lead, _CLOSE_NS))
            self._publish(self._show.take_events() or _ONLY_SENT)
            now = self.now()
        return now

    def _send_run(self, close_ns: int) -> None:
        """Send an instant, and those that follow too closely for any other work between.

        Each is prepared ahead, so that only the sending is left for its deadline.
        """
        ready: list[tuple[int, Sequence[Outgoing]]] = []
        rows = _ROWS_AT_ONCE  # only the first of a run has a deadline to be ready for
        for _ in range(_LONGEST_RUN):
            assert self._deadline is not None
            self.instant = instant = max(self._deadline, self.instant, self.now())
            self._show.advance(instant, rows)
            rows = _ROWS_AT_A_START
            ready.append((self._deadline, self._mixer.take(instant)))
            while ready and ready[0][0] - self.now() < _PREPARING_NS:
                self._send_at(*ready.pop(0))
            self._look_ahead()
            if not self._is_near(close_ns, max(instant, self.now())):
                break
        for each in ready:
            self._send_at(*each)

    def _send_at(self, deadline: int, messages: Sequence[Outgoing]) -> None:
        if self.gate:
            messages = self.gate.let_through(messages)
        sent_at = self._timer.spin_until(deadline)
        self._hand_out(messages)
        self.lateness.append(sent_at - deadline)

    def _look_ahead(self) -> None:
        """Call after every change of the show. It is costly, so once is enough."""
        played, delayed = self._show.next_deadline(), self._mixer.next_deadline()
        is_delayed_first = played is None or (delayed is not None and delayed < played)
        self._deadline = delayed if is_delayed_first else played
        self._exact_deadline = delayed if self._placing else self._deadline

    def _is_near(self, lead: int, now: int) -> bool:
        deadline, exact = self._deadline, self._exact_deadline
        return deadline is not None and (
            deadline <= now or (exact is not None and exact - lead <= now)
        )

    def _set_timer(self) -> None:
        if (deadline := self._deadline) is None:
            self._timer.set(None)
        elif self._spin_credit > 0:
            exact = self._exact_deadline
            self._timer.set(
                deadline if exact is None else min(deadline, exact - self._timer.lead_ns)
            )
        else:
            self._timer.set(max(deadline, self.now() + _BATCHING_NS))
        if self._waiting_for_gap:
            self._waiting_for_gap.unpark_all()
