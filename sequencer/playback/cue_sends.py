"""Plays what cues `send`. These messages belong to no run, so they behave as a desk's cues do.

Its rules:

1. What a message sets stays until something else sets it. Nothing is given back.
2. A fade goes on through a pause and through later cues, but a later `send` takes over each
   channel, controller or address that it sets.
3. At a stop a fade jumps to its last value, and notes end. So it does after a crash.
"""

from array import array
from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple, Self

from msgspec import Struct

from sequencer.model import midi, osc
from sequencer.playback.dmx_levels import levels_in_message
from sequencer.playback.events import Changed, Event
from sequencer.playback.mixer import Mixer
from sequencer.timeline.dmx.levels import FIND, find_message
from sequencer.timeline.routing import Medium


class Target(NamedTuple):
    name: str
    medium: Medium


# For an output and a universe, the mask of its channels. For an output and anything else, 1.
Subjects = dict[tuple[Target, Hashable], int]


class Messages(Struct, frozen=True):
    """One cue's, already routed. They are in columns since a slow fade has thousands."""

    targets: tuple[Target, ...]
    times: Sequence[int]
    places: Sequence[int]  # in `targets`
    offsets: Sequence[int]
    blob: bytes
    subjects: Subjects  # all that they set
    last_rows: tuple[int, ...]  # those that no later one undoes

    @classmethod
    def of(cls, rows: Sequence[tuple[int, Target, bytes]]) -> Self:
        """Each row has its time, and they are in that order."""
        subjects, last_rows = Subjects(), []
        for row in reversed(range(len(rows))):
            _, target, message = rows[row]
            subject, mask = _subject(target.medium, message)
            later = subjects.get((target, subject), 0)
            if subject is not None:
                subjects[target, subject] = later | mask
            if mask & ~later:
                last_rows.append(row)
        targets = tuple(dict.fromkeys(target for _, target, _ in rows))
        return cls(
            targets,
            array("q", (time for time, _, _ in rows)),
            array("H", (targets.index(target) for _, target, _ in rows)),
            array("q", accumulate((len(message) for _, _, message in rows), initial=0)),
            b"".join(message for _, _, message in rows),
            subjects,
            tuple(reversed(last_rows)),
        )

    def row(self, row: int) -> tuple[Target, bytes]:
        return self.targets[self.places[row]], self.blob[self.offsets[row] : self.offsets[row + 1]]


class _Sending(Struct, eq=False):
    messages: Messages
    start: int
    row: int = 0
    taken_over: Subjects = {}

    @property
    def due(self) -> int:
        return self.start + self.messages.times[self.row]

    def own_part(self, row: int) -> tuple[Target, bytes | None]:
        """The message, less what later cues have taken over."""
        target, message = self.messages.row(row)
        if not self.taken_over:
            return target, message
        subject, mask = _subject(target.medium, message)
        if not (taken := mask & self.taken_over.get((target, subject), 0)):
            return target, message
        if taken == mask:
            return target, None
        universe, levels = levels_in_message(message, 0)
        part = levels.only(~taken).message(universe)
        return target, find_message(part) if message[0] == FIND else part

    def last_values(self) -> Iterator[tuple[Target, bytes]]:
        for row in self.messages.last_rows:
            if row >= self.row:
                target, message = self.own_part(row)
                if message:
                    yield target, message


class CueSends:
    """Changes are added to `events`, which is the show's."""

    def __init__(self, mixer: Mixer, events: list[Event]) -> None:
        self._mixer, self._strip, self._events = mixer, mixer.add_strip(), events
        self._sendings: list[_Sending] = []  # oldest first

    def start(self, messages: Messages, clock: int) -> None:
        self._sendings.append(sending := self._take_over(messages, clock))
        self._play(sending, clock)

    def set_levels(self, messages: Messages) -> None:
        """For a cue whose time fell in an outage: leave what it would have, and fire nothing."""
        for target, message in self._take_over(messages, 0).last_values():
            outputs = (each for each in self._mixer.outputs if each.destination.name == target.name)
            is_level = _subject(target.medium, message)[0] is not None
            if is_level and not any(each.is_trigger(message) for each in outputs):
                self._send(target, message)

    def last_values(self) -> list[tuple[str, bytes]]:
        """Of the fades that are under way, each with its output's name."""
        return [(to.name, message) for each in self._sendings for to, message in each.last_values()]

    def finish(self) -> None:
        for sending in self._sendings:
            for target, message in sending.last_values():
                self._send(target, message)
        self._sendings.clear()
        self._mixer.release(self._strip)

    def next_deadline(self) -> int | None:
        return min(each.due for each in self._sendings) if self._sendings else None

    def advance(self, now: int) -> None:
        for sending in self._sendings.copy():
            self._play(sending, now)

    def _take_over(self, messages: Messages, clock: int) -> _Sending:
        """Take what these messages set from the older sendings, and return their own sending.

        An older one with nothing left is dropped, or each press of a button would add to the work.
        """
        for older in self._sendings.copy():
            shared = messages.subjects.keys() & older.messages.subjects.keys()
            for subject in shared:
                mask = older.taken_over.get(subject, 0) | messages.subjects[subject]
                older.taken_over[subject] = mask
            if shared and not any(older.last_values()):
                self._sendings.remove(older)
        return _Sending(messages, clock)

    def _play(self, sending: _Sending, now: int) -> None:
        while sending.row < len(sending.messages.times):
            if sending.due > now:
                return
            self._mixer.outbox.set_time(sending.due)
            target, message = sending.own_part(sending.row)
            sending.row += 1
            if message:
                self._send(target, message)
        self._sendings.remove(sending)
        self._events.append(Changed())

    def _send(self, target: Target, message: bytes) -> None:
        """A reload may have given the name to an output of another kind."""
        if any((each.name, each.medium) == target for each in self._mixer.destinations):
            self._mixer.play_over(self._strip, target.name, message)


def _subject(medium: Medium, message: bytes) -> tuple[Hashable, int]:
    """What it sets, and the mask. Notes and SysEx set nothing that a later cue could take over."""
    if medium is Medium.DMX:
        universe, levels = levels_in_message(message, 0)
        return universe, levels.mask
    if medium is Medium.OSC:
        return osc.address_of(message), 1
    if midi.CONTROL <= message[0] < midi.SYSEX_START:
        return message[: 2 if message[0] < midi.PROGRAM else 1], 1
    return None, 1
