"""Messages that leave later than their place in the timeline: for latency, or for a time tag."""

import heapq
import itertools
from collections.abc import Callable, Sequence

from sequencer.model import osc
from sequencer.playback.output_state import Outbox
from sequencer.timeline.routing import Destination, TimeTags

MOST_HELD_BUNDLES = 10_000

_NTP_ERA_TO_UNIX_NS = 2_208_988_800 * 10**9


class DelayQueue:
    """Everything for one output waits equally long, so its order holds through a stop or a seek.

    `wall_offset` gives Unix time less the playing clock, in nanoseconds.
    """

    def __init__(self, destinations: Sequence[Destination], wall_offset: Callable[[], int]) -> None:
        slowest = max((each.latency_ns for each in destinations), default=0)
        self._waits = [slowest - each.latency_ns for each in destinations]
        self._time_tags = [each.time_tags for each in destinations]
        self._wall_offset = wall_offset
        self._queue: list[tuple[int, int, int, bytes, bool]] = []
        self._order = itertools.count()
        self._not_before = [0] * len(destinations)
        self.needed = any(self._waits) or any(tags != TimeTags.KEEP for tags in self._time_tags)

    def next_deadline(self) -> int | None:
        return self._queue[0][0] if self._queue else None

    def put(self, messages: Outbox, now: int) -> None:
        for target, message in messages:
            due = max(now + self._waits[target], self._not_before[target])
            held, policy = False, self._time_tags[target]
            if policy is not TimeTags.KEEP and message.startswith(osc.BUNDLE_TAG):
                era_offset = self._wall_offset() + _NTP_ERA_TO_UNIX_NS
                if policy is TimeTags.RESTAMP:
                    message = osc.restamped(message, (((due + era_offset) << 32) // 10**9) % 2**64)
                elif len(self._queue) < MOST_HELD_BUNDLES:
                    tagged = (osc.time_tag_of(message) * 10**9 >> 32) - era_offset
                    due, held = max(due, tagged), tagged > due
            heapq.heappush(self._queue, (due, next(self._order), target, message, held))

    def take(self, now: int) -> Outbox:
        due = []
        while self._queue and self._queue[0][0] <= now:
            due.append(heapq.heappop(self._queue)[2:4])
        return due

    def take_over(self, earlier: "DelayQueue", were: Sequence[int | None]) -> Outbox:
        """Keep what waits for outputs that stay. Return what was for those that go."""
        targets = {was: target for target, was in enumerate(were)}
        parting = []
        for due, _, was, message, held in sorted(earlier._queue):
            if was in targets:
                self._queue.append((due, next(self._order), targets[was], message, held))
                if not held:  # or a shorter delay would let a new note overtake an old note-off
                    self._not_before[targets[was]] = due
            elif not held:
                parting.append((was, message))
        self.needed |= bool(self._queue)
        return parting

    def drop_held(self) -> None:
        """Forget the bundles that wait for their time tags: after a stop, no cue may fire."""
        self._queue = sorted(entry for entry in self._queue if not entry[4])

    def take_all(self) -> Outbox:
        self.drop_held()
        return self.take(2**63)
