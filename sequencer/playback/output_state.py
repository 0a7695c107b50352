"""What stands between the timelines and one output, and remembers what that was told."""

# ruff: noqa: B027 (the empty methods are optional, not abstract)

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, NamedTuple, Self, cast

from sequencer.playback.outbox import Outbox, Queue
from sequencer.playback.strip import Strip
from sequencer.timeline.columns import State, Timeline
from sequencer.timeline.midi_state import MidiState
from sequencer.timeline.routing import Destination

_MOST_ROWS_TO_LOOK_AHEAD = 20_000


class Place(NamedTuple):
    """Where a strip stands, as one output sees it: just before a row."""

    strip: int
    timeline: Timeline
    target: int  # the timeline's own index of the output
    row: int
    silent: Set[int]
    rolling: bool
    row_is_due: bool  # that row is about to be played, without a pause
    fade: Callable[[Any], None] | None = None  # takes the volumes of a MIDI state down
    position: int = 0  # where playing last started, or landed after a jump
    once: Set[int] = frozenset()  # tracks marked once, when a loop has gone round
    sent: Mapping[bytes, bytes] = {}  # MIDI settings that a cue has sent over the file's

    @property
    def unheard(self) -> Set[int]:
        """The tracks whose levels a chase leaves as they are."""
        frames, unheard = self.timeline.frames, self.silent | self.once
        if frames and self.row <= self.timeline.row_at(frames.last_ns):
            return unheard | {frames.track}  # its frame is not in the rows, and follows the chase
        return unheard

    @property
    def is_used(self) -> bool:
        return self.timeline.outputs[self.target].message_count > 0

    @property
    def is_chased(self) -> bool:
        return self.timeline.outputs[self.target].history is not None

    def state(self, blank: State) -> State:
        state = self.timeline.state_before(self.row, self.target, blank)
        if self.sent:
            cast(MidiState, state).overlay(MidiState(dict(self.sent)))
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


class OutputState(ABC):
    """A medium overrides the methods for what it has: notes, or looks."""

    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        self.target = target
        self.destination = destination
        self.needs_restoring = False  # a message was withheld that only a chase can make up for
        self.direct_keys: set[int] = set()  # those ever struck by notes that are in no file
        self._outbox = outbox

    @abstractmethod
    def play(self, message: bytes, track: int, strip: int) -> None:
        """Pass on a message that is on time. Track 0 is for one that is in no file."""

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

    @abstractmethod
    def take_back(self, unsent: Iterable[bytes], delivered: Self) -> None:
        """These messages will never leave, so the output has only what `delivered` was told."""

    @abstractmethod
    def hurry_levels(self, unsent: Sequence[bytes], delivered: Self) -> None:
        """Like `take_back`, but the levels among them are sent at once."""

    @abstractmethod
    def saved(self, strip: Strip | None) -> list[bytes]:
        """What a run has left on the output, or with None earlier runs, for the saved state."""

    @abstractmethod
    def recover(self, strip: Strip | None, saved: Sequence[bytes], places: Sequence[Place]) -> None:
        """Take that back after a crash. `places` has where the run is. Raises ValueError."""

    @abstractmethod
    def accepts(self, message: bytes) -> bool:
        """Whether it is a whole message of this medium."""

    def is_trigger(self, message: bytes) -> bool:
        """Whether it would be lost for good if it did not leave, since no chase repeats it."""
        return False

    def bring_to_top(self, strip: Strip) -> None:
        """A run starts, and is now the newest."""

    def has_look(self, strip: Strip) -> bool:
        return False

    def hand_over(self, old: Strip, new: Strip) -> None:
        """Give one run's look to another."""

    def hand_back(self, end: Place, new: Strip) -> None:
        """Undo that for the levels that the first run would have had at its `end`."""

    def end(self, strip: Strip) -> None:
        """A run's music is over."""

    def show_fade(self, strip: Strip) -> None:
        """Send a run's look at the gain that its fade has got to."""

    def drop_look(self, strip: Strip) -> None:
        """A run has faded out."""

    def remove(self, strip: Strip) -> None:
        """Keep nothing more for a run that has been replaced."""

    def mirrored(self, outbox: Outbox) -> Self:
        """Another that knows what the output has been told so far, and will `record` the rest."""
        mirror = type(self)(self.target, self.destination, outbox)
        mirror.inherit(self)
        return mirror

    def waiting_queues(self) -> list[Queue]:
        """Its own, of those that the outbox waits for."""
        return []

    def inherit_looks(self, other: Self) -> None:
        """Take the looks from an output of the same name, which was on another device."""

    def play_direct(self, message: bytes, strip: int) -> None:
        """Pass on a message that is in no file."""
        self.play(message, 0, strip)

    def play_muted(self, message: bytes, track: int, strip: int) -> None:
        """Take a message of a muted track."""

    def play_late(self, message: bytes, track: int, strip: int) -> bool:
        """Take a message long overdue. Return whether it was a note too stale to strike."""
        self.play(message, track, strip)
        return False

    def record(self, message: bytes) -> None:
        """Take note of a message that has left already."""
        self.play(message, 0, 0)

    def readiness(self, place: Place) -> Iterable[Readiness]:
        """What the music has to wait for, after `restore`."""
        return ()

    def owes_notes(self, strip: int) -> bool:
        """Whether `restore` found held notes for `strike_held`."""
        return False

    def strike_held(self, strip: int) -> None:
        """Bring back the notes that a strip holds where it was restored."""

    def owe_defaults(self, messages: Iterable[bytes]) -> None:
        """A fade, not the show, has moved these settings, so the next chase must put them right."""

    def recall(self) -> None:
        """Drop what the output itself holds back from the outbox, but for releases."""

    def release(self, strip: int | None, tracks: Set[int] | None = None) -> None:
        """End the notes and lift the pedals of a strip's tracks. None means all."""

    def rest(self) -> None:
        """Release everything, and centre what a player's hands would let go of."""

    def rest_unless_used(self, places: Sequence[Place]) -> None:
        """Centre what a player's hands would let go of, unless these runs play with it too."""

    def hush(self, keys: Iterable[int]) -> None:
        """Silence an output on which any of `keys`, or anything else, may be sounding."""

    def hush_missed(self, keys: Iterable[int]) -> None:
        """The same, for an output that has missed messages."""
        self.hush(keys)

    def _send(self, messages: Iterable[bytes]) -> None:
        self._outbox.put(self.target, messages)
