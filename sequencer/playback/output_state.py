"""What stands between the timelines and one output, and remembers what that was told."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from typing import Any, NamedTuple, Self

from sequencer.playback.outbox import Outbox
from sequencer.timeline.columns import State, Timeline
from sequencer.timeline.routing import Destination

_MOST_ROWS_TO_LOOK_AHEAD = 20_000


class Place(NamedTuple):
    """Where a layer stands, as one output sees it: just before a row."""

    layer: int
    timeline: Timeline
    target: int  # the timeline's own index of the output
    row: int
    silent: Set[int]
    rolling: bool
    row_is_due: bool  # that row is about to be played, without a pause
    fade: Callable[[Any], None] | None = None  # takes the levels of a state down
    position: int = 0  # where the layer last took up
    once: Set[int] = frozenset()  # tracks that are silent here, since a loop repeats them

    @property
    def is_used(self) -> bool:
        return self.timeline.outputs[self.target].message_count > 0

    @property
    def is_chased(self) -> bool:
        return self.timeline.outputs[self.target].history is not None

    def state(self, blank: State) -> State:
        state = self.timeline.state_before(self.row, self.target, blank)
        if self.fade:
            self.fade(state)
        return state

    def imminent(self) -> Iterator[tuple[bytes, int]]:
        """The messages of the instant that is about to be played, with their tracks."""
        timeline, times = self.timeline, self.timeline.times
        last = min(self.row + _MOST_ROWS_TO_LOOK_AHEAD, len(times)) if self.row_is_due else 0
        for row in range(self.row, last):
            if times[row] != times[self.row]:
                return
            if timeline.targets[row] == self.target:
                yield timeline.message(row), timeline.tracks[row]


class Readiness(NamedTuple):
    """When an output will have taken in a chase, and how far into the music it is first needed."""

    ready_at: int
    needed_after_ns: int


class Claims(dict[int, set[Hashable]]):
    """The settings that each layer has made, oldest layer first. Empty unless layers share."""

    def renew(self, places: Sequence[Place]) -> None:
        self.clear()
        if len(users := [place for place in places if place.is_used]) > 1:
            self.update((place.layer, set()) for place in users)

    def claim(self, layer: int, setting: Hashable) -> bool:
        """Return whether the layer has the say, which it has unless a newer one has claimed it."""
        for other in reversed(self):
            if other == layer:
                break
            if setting in self[other]:
                self.get(layer, set()).add(setting)
                return False
        self.get(layer, set()).add(setting)
        return True


class OutputState(ABC):
    """As it stands it suits a medium with no notes; one that has them overrides the rest too."""

    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        self.target = target
        self.destination = destination
        self.needs_restoring = False  # a message was withheld that only a chase can make up for
        self._outbox = outbox
        self._claims = Claims()

    @abstractmethod
    def play(self, message: bytes, track: int, layer: int) -> None:
        """Pass on a message that is on time."""

    @abstractmethod
    def restore(self, places: Sequence[Place], *, thorough: bool, may_reset: bool) -> None:
        """Bring the output to the state that playing up to these, oldest first, would leave."""

    @abstractmethod
    def repeat(self, places: Sequence[Place]) -> None:
        """Tell an output that has missed messages all that it should hold, between cues too."""

    @abstractmethod
    def inherit(self, other: Self) -> None:
        """Take a copy of what another knows of the same output."""

    @abstractmethod
    def forget(self) -> None:
        """Some of what the output was told has been thrown away."""

    def play_muted(self, message: bytes, track: int, layer: int) -> None:  # noqa: B027
        """Take a message of a muted track."""

    def play_late(self, message: bytes, track: int, layer: int) -> bool:
        """Take a message long overdue. Return whether it was a note too stale to strike."""
        self.play(message, track, layer)
        return False

    def record(self, message: bytes) -> None:
        """Take note of a message that has left already."""
        self.play(message, 0, 0)

    def readiness(self, place: Place) -> Iterable[Readiness]:
        """What the music has to wait for, after `restore`."""
        return ()

    def owes_notes(self, layer: int) -> bool:
        """Whether `restore` found held notes for `strike_held`."""
        return False

    def strike_held(self, layer: int) -> None:  # noqa: B027
        """Bring back the notes that a layer holds where it was restored."""

    def owe_defaults(self, messages: Iterable[bytes]) -> None:  # noqa: B027
        """A fade, not the show, has moved these settings, so the next chase must put them right."""

    def recall(self) -> None:  # noqa: B027
        """Drop what the output itself holds back from the outbox, but for releases."""

    def take_back(self, unsent: Iterable[bytes], delivered: Self) -> None:
        """These messages will never leave, so the output knows only what `delivered` does."""
        self.inherit(delivered)

    def release(self, layer: int | None, tracks: Set[int] | None = None) -> None:  # noqa: B027
        """End the notes and lift the pedals of a layer's tracks. None means all."""

    def rest(self) -> None:  # noqa: B027
        """Release everything, and centre what a player's hands would let go of."""

    def hush(self, keys: Iterable[int]) -> None:  # noqa: B027
        """Silence an output on which any of `keys`, or anything else, may be sounding."""

    def hush_missed(self, keys: Iterable[int]) -> None:
        """The same, for an output that has missed messages."""
        self.hush(keys)

    def _send(self, messages: Iterable[bytes]) -> None:
        self._outbox.put(self.target, messages)
