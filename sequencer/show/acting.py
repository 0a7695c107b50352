"""Cues that act: when each sends its messages and gives its commands, and the waits before that.

Its rules:

1. A cue without a file is on no layer. It waits for its `pre_wait`, acts, and continues at once if
   it says so. No other cue's start touches its wait.
2. A cue with a file acts once for each run, as its music starts from the top.
3. A cue acts in one step, between two savings of the state: first its commands, then its messages.
   So a crash finds it either still waiting or done.
4. Pause holds every wait, and a stop calls them off. A cue that is started again waits afresh.
5. A cue that was to act while the daemon was away does so late, but fires no trigger.
"""

from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct

from sequencer.model import osc
from sequencer.playback.cue_sends import CueSends
from sequencer.playback.events import Changed, Event, Started
from sequencer.playback.mixer import Mixer
from sequencer.playback.sends import Sends
from sequencer.playback.transport import State
from sequencer.show.clips import Clips
from sequencer.show.cue_matching import Successors
from sequencer.show.cues import Cue, CueList
from sequencer.show.run import Run
from sequencer.show.status import WaitStatus

_MOST_AT_ONCE = 32  # of cues that act at one instant, before the messages so far may leave


class Wait(Struct, eq=False):
    """A cue that waits to act; or with `is_for_file`, a follow-on that waits to be loaded."""

    cue: Cue
    due: int
    held_at: int | None = None  # when it was paused
    is_for_file: bool = False

    def left_ns(self, now: int) -> int:
        return max(self.due - (now if self.held_at is None else self.held_at), 0)


class Acting:
    """`follow_on` starts a cue that another has asked for. `on_stop` is the settings' sends."""

    def __init__(
        self,
        mixer: Mixer,
        cues: CueList,
        clips: Clips,
        events: list[Event],
        on_stop: Sends,
        follow_on: Callable[[Cue, int], None],
    ) -> None:
        self.cues = cues
        self.waits: list[Wait] = []  # in the order of starting
        self.sends = CueSends(mixer, events)
        # Carries out a cue's command at a time, and never raises. The dispatcher sets it.
        self.carry_out: Callable[[Cue, osc.Message, int], None] = lambda *_: None
        self.missed_before: int | None = None  # set while a recovery catches up
        self._outbox, self._clips, self._events = mixer.outbox, clips, events
        self._on_stop, self._follow_on = on_stop, follow_on
        self._coming: list[Run] = []  # the runs that have yet to act

    # Readings

    @property
    def is_paused(self) -> bool:
        return any(each.held_at is not None for each in self.waits)

    @property
    def is_idle(self) -> bool:
        return not (self.waits or self._coming) and self.sends.next_deadline() is None

    def status(self, now: int) -> tuple[WaitStatus, ...]:
        return tuple(
            WaitStatus(each.cue, each.left_ns(now), each.held_at is not None, each.is_for_file)
            for each in self.waits
        )

    def next_deadline(self) -> int | None:
        waits = (each.due for each in self.waits if self._is_counting(each))
        times = (*waits, *map(_start_of, self._coming), self.sends.next_deadline())
        return min((each for each in times if each is not None), default=None)

    def first_due(self, now: int) -> Wait | None:
        due = (each for each in self.waits if each.due <= now and self._is_counting(each))
        return min(due, key=lambda each: each.due, default=None)

    def first_missed(self) -> Wait | None:
        """The first wait that ran out in an outage. The recovery loads its file, and ends it."""
        missed = (each for each in self.waits if each.held_at is None and self.was_missed(each.due))
        return min(missed, key=lambda each: each.due, default=None)

    def was_missed(self, clock: int) -> bool:
        return self.missed_before is not None and clock < self.missed_before

    def waits_of(self, cue: Cue) -> Iterator[Wait]:
        return (each for each in self.waits if each.cue.number == cue.number)

    # Time passing

    def advance(self, now: int) -> None:
        """Call it before the runs advance, since one of no length is over as soon as it starts."""
        for run in self._coming.copy():
            if (start := _start_of(run)) is not None and start <= now:
                self._coming.remove(run)
                self.begin_run(run, start)
        self.sends.advance(now)

    def settle(self, now: int) -> bool:
        """Have the cues act whose time has come. True if any did."""
        for count in range(_MOST_AT_ONCE):
            if (wait := self.first_due(now)) is None:
                return count > 0
            self.waits.remove(wait)
            self._events.append(Changed())
            if not wait.is_for_file:
                self.act(wait.cue, wait.due, now)
            elif self._clips.peek(wait.cue.spec):
                self._follow_on(wait.cue, now)
        return True

    def watch(self, runs: Iterable[Run]) -> None:
        """Give it each layer's current run after every change. One that is stopped acts again."""
        self._coming = []
        for run in runs:
            if run.transport.state is State.STOPPED:
                run.has_acted = False
            if run.cue and run.cue.act and not run.has_acted:
                self._coming.append(run)

    # Changes

    def add(self, wait: Wait) -> None:
        for earlier in list(self.waits_of(wait.cue)):
            if earlier.is_for_file == wait.is_for_file:
                self.waits.remove(earlier)
        self.waits.append(wait)
        self._events.append(Changed())

    def begin_run(self, run: Run, clock: int) -> None:
        """The run's music starts at that time, so its cue acts then, if it is at its top."""
        is_at_top = run.transport.entered_at <= run.transport.loaded.start_ns
        if run.cue and run.cue.act and is_at_top and not (run.has_acted or run.strip.fade):
            self.add(Wait(run.cue, clock))
        run.has_acted = True

    def pause(self, now: int, waits: Iterable[Wait] | None = None) -> None:
        for wait in self.waits if waits is None else waits:
            if wait.held_at is None:
                wait.held_at = now
                self._events.append(Changed())

    def resume(self, now: int, waits: Iterable[Wait] | None = None) -> None:
        for wait in self.waits if waits is None else waits:
            if wait.held_at is not None:
                wait.due, wait.held_at = now + wait.left_ns(now), None
                self._events.append(Changed())

    def call_off(self, waits: Iterable[Wait] | None = None) -> None:
        for wait in list(self.waits if waits is None else waits):
            self.waits.remove(wait)
            self._events.append(Changed())

    def forget_loading(self, layer: str) -> None:
        """Call off the follow-ons that are still being loaded for a layer which has moved on."""
        loading = (each for each in self.waits if each.is_for_file and each.cue.layer == layer)
        self.call_off(each for each in loading if not self.was_missed(each.due))

    def change_cues(self, cues: CueList, successors: Successors) -> None:
        """A wait runs on as it was, and the cue then acts as it is now written."""
        self.cues, waits, self.waits = cues, self.waits, []
        for wait in waits:
            if (cue := successors.of(wait.cue)) and cue.has_file == wait.cue.has_file:
                wait.cue = cue
                self.waits.append(wait)

    def _is_counting(self, wait: Wait) -> bool:
        if wait.held_at is not None or self.was_missed(wait.due):
            return False
        spec, clips = wait.cue.spec, self._clips
        return not wait.is_for_file or bool(clips.peek(spec)) or clips.has_failed(spec)

    def act(self, cue: Cue, clock: int, now: int) -> None:
        self._outbox.set_time(now if self.was_missed(clock) else clock)
        if not cue.has_file:
            self._events.append(Started(cue.title, cue.number, cue.name))
        for command in cue.act.commands if cue.act else ():
            if isinstance(command, str):
                self._follow_on(self.cues.find(command), clock)
            else:
                self.carry_out(cue, command, now)
        if cue.act and cue.act.messages:
            self._on_stop.finish()
            if self.was_missed(clock):
                self.sends.set_levels(cue.act.messages)
            else:
                self.sends.start(cue.act.messages, clock)
        if not cue.has_file and (following := self.cues.continuation_of(cue)):
            self._follow_on(following, clock)


def _start_of(run: Run) -> int | None:
    """When its music starts, or did; None unless it is playing."""
    transport = run.transport
    if transport.state is not State.PLAYING:
        return None
    return transport.playhead.clock_at(transport.entered_at)
