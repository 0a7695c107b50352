"""Messages that leave later than their place in the timeline: for latency, or for a time tag."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Sequence

from sequencer.model import osc
from sequencer.playback.outbox import Outgoing
from sequencer.timeline.routing import TimeTags

MOST_HELD_BUNDLES = 10_000

_NTP_ERA_TO_UNIX_NS = 2_208_988_800 * 10**9


class DelayQueue:
    """Everything for one output waits equally long, so its order holds through a pause or a seek.

    `wall_offset` gives Unix time less the playing clock, in nanoseconds.
    """

    def __init__(self, wall_offset: Callable[[], int]) -> None:
        self.needed = False
        self._wall_offset = wall_offset
        self._waits: list[int] = []
        self._time_tags: Sequence[TimeTags] = ()
        self._not_before: list[int] = []  # so that a shorter wait lets no note pass a note-off
        self._queue: list[tuple[int, int, int, bytes, bool]] = []
        self._order = itertools.count()
        self._is_trigger: Sequence[Callable[[bytes], bool]] = ()
        self._triggers: dict[int, Outgoing] = {}  # those in the queue, by their order
        self.trigger_changes = 0  # a count, so that they are saved only when they differ

    def configure(
        self,
        latencies: Sequence[int],
        time_tags: Sequence[TimeTags],
        slowest: int,
        is_trigger: Sequence[Callable[[bytes], bool]],
    ) -> None:
        """Each has an entry for each output. Quicker ones wait for the slowest."""
        self._waits = [slowest - each for each in latencies]
        self._time_tags, self._is_trigger = time_tags, is_trigger
        self._not_before = [0] * len(latencies)
        for due, _, target, _, held in sorted(self._queue):
            if not held:
                self._not_before[target] = due
        tagged = any(each is not TimeTags.KEEP for each in time_tags)
        self.needed = tagged or any(self._waits) or bool(self._queue)

    def renumber(self, were: Sequence[int | None]) -> list[Outgoing]:
        """Keep what waits for outputs that stay. Return what was for those that go."""
        targets = {was: target for target, was in enumerate(were)}
        earlier, self._queue, parting = sorted(self._queue), [], []
        for due, order, was, message, held in earlier:
            if was in targets:
                self._queue.append((due, order, targets[was], message, held))
            elif not held:
                parting.append((due, was, message))
        self._triggers = {
            order: (due, targets[was], message)
            for order, (due, was, message) in self._triggers.items()
            if was in targets
        }
        return parting

    def targets(self) -> list[int]:
        """The outputs that wait for a slower one."""
        return [target for target, wait in enumerate(self._waits) if wait]

    def triggers(self) -> list[Outgoing]:
        """Those that wait, which a crash would lose although their rows have been played."""
        return list(self._triggers.values())

    def unsent(self, target: int) -> list[bytes]:
        """In no order."""
        return [message for _, _, to, message, _ in self._queue if to == target]

    def next_deadline(self) -> int | None:
        return self._queue[0][0] if self._queue else None

    def put(self, messages: Iterable[Outgoing]) -> None:
        for played, target, message in messages:
            due = max(played + self._waits[target], self._not_before[target])
            held, policy = False, self._time_tags[target]
            if policy is not TimeTags.KEEP and message.startswith(osc.BUNDLE_TAG):
                era_offset = self._wall_offset() + _NTP_ERA_TO_UNIX_NS
                if policy is TimeTags.RESTAMP:
                    message = osc.restamped(message, (((due + era_offset) << 32) // 10**9) % 2**64)
                elif len(self._queue) < MOST_HELD_BUNDLES:
                    tagged = (osc.time_tag_of(message) * 10**9 >> 32) - era_offset
                    due, held = max(due, tagged), tagged > due
            heapq.heappush(self._queue, (due, order := next(self._order), target, message, held))
            if due > played and self._is_trigger[target](message):
                self._triggers[order] = due, target, message
                self.trigger_changes += 1

    def put_trigger(self, due: int, target: int, message: bytes) -> None:
        """One that has done part of its waiting in another daemon."""
        heapq.heappush(self._queue, (due, order := next(self._order), target, message, False))
        self._triggers[order] = due, target, message
        self.trigger_changes += 1

    def take(self, now: int) -> list[Outgoing]:
        taken = []
        while self._queue and self._queue[0][0] <= now:
            due, order, target, message, _ = heapq.heappop(self._queue)
            if order in self._triggers:
                del self._triggers[order]
                self.trigger_changes += 1
            taken.append((due, target, message))
        return taken

    def take_all(self) -> list[Outgoing]:
        self._not_before = [0] * len(self._waits)
        return self.take(2**127)
