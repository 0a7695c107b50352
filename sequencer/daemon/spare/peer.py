"""What a daemon knows of its peer, from the beats that go to and fro."""

from collections import deque
from collections.abc import Callable

from sequencer.daemon.spare.messages import Beat
from sequencer.model.position import SECOND

BEAT_NS = 40_000_000
# A leader that has sent no beat for the first of these asks before it sends anything more. So a
# spare that has heard none for the second, which is longer, need not wait for it to stop.
STALLED_NS = 100_000_000
SILENT_NS = 120_000_000

_GONE_NS = SECOND
_SAMPLES = 50  # two seconds of beats, in which two crystals drift apart by a fraction of a ms


class Peer:
    def __init__(self, now: Callable[[], int]) -> None:
        self.last: Beat | None = None  # on the present connection
        self.heard_at = self.led_at = now() - 3600 * SECOND
        self.extra_priority = 0  # of its sACN, when it last led
        self.is_feeding = False  # a state has come on the present connection
        self.has_stopped = False  # leading, for certain, and it told of every trigger until then
        self._now = now
        self._samples: deque[tuple[int, int]] = deque(maxlen=_SAMPLES)  # round trip, and offset

    @property
    def live(self) -> Beat | None:
        """Its last beat, if it can be relied on to answer at once."""
        return self.last if self._now() - self.heard_at < SILENT_NS else None

    @property
    def present(self) -> Beat | None:
        """Likewise for the operator, who need not be told of every hiccup."""
        return self.last if self._now() - self.heard_at < _GONE_NS else None

    @property
    def leads(self) -> bool | None:
        """None while it is not present."""
        return beat.leads if (beat := self.present) else None

    @property
    def offset(self) -> int | None:
        """Its time less ours. The quickest round trip was held up least, so it is believed."""
        return min(self._samples)[1] if self._samples else None

    def hear(self, beat: Beat) -> None:
        now = self._now()
        if beat.leads:
            self.led_at, self.extra_priority, self.has_stopped = now, beat.extra_priority, False
        elif self.last and self.last.leads:
            self.has_stopped = self.is_feeding
        self.last, self.heard_at = beat, now
        if beat.echo is not None:
            round_trip = now - beat.echo - beat.held
            self._samples.append((abs(round_trip), beat.sent + round_trip // 2 - now))

    def forget(self, *, has_closed: bool) -> None:
        """The connection has ended, and the peer may come back with another clock."""
        if self.last and self.last.leads:
            self.has_stopped = self.is_feeding and has_closed
        self.last, self.is_feeding = None, False
        self._samples.clear()
