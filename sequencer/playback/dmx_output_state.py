"""Merges the layers' DMX levels.

Its rules:

1. A level stays until something sets it again: after a stop, and into the next cue.
2. Of the layers that set a channel the newest wins. As it fades, those below it show through,
   and where there is none, the channel goes dark.
3. A seek to before a cue sets a channel brings back the level that the cue found there.
4. A muted track's channels stay as they are.
"""

import weakref
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Self

from msgspec import Struct, field
from msgspec.structs import replace

from sequencer.model.dmx import FULL
from sequencer.playback.outbox import Outbox
from sequencer.playback.output_state import OutputState, Place
from sequencer.timeline.columns import Timeline
from sequencer.timeline.dmx.levels import (
    GAIN,
    HEADER,
    TIMECODE,
    DmxState,
    Universe,
    as_number,
    as_slots,
    level_message,
)
from sequencer.timeline.routing import Destination


class _Cue(Struct):
    """What one layer's file has set."""

    timeline: weakref.ref[Timeline]
    state: DmxState = field(default_factory=DmxState)
    gain: int = FULL


class DmxOutputState(OutputState):
    """It sends levels whether they differ or not; the device knows which are news."""

    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._held = DmxState()  # by cues that are over, and by the settings' own messages
        self._cues: dict[int, _Cue] = {}  # by layer, oldest first
        self._undimmed = {n: as_number(each) for n, each in destination.dmx.rig.undimmed.items()}

    def play(self, message: bytes, track: int, layer: int) -> None:
        cue = self._cues.get(layer)
        if message[0] == GAIN:
            if cue:
                cue.gain = message[-1]
                self._send_merged(cue.state)
            return
        if cue and track:
            cue.state.apply(message, track)
            if cue.gain != FULL or len(self._cues) > 1:
                self._send_merged([HEADER.unpack_from(message)[1]])
                return
        elif message[0] != TIMECODE:
            self._hold(message)
        self._outbox.append((self._outbox.due, self.target, message))

    def restore(self, places: Sequence[Place], *, thorough: bool, may_reset: bool) -> None:
        if not places:  # the last cue may yet be played again, or sought in
            return
        before, self._cues = self._cues, {}
        for place in (each for each in places if each.is_used):
            cue = before.get(place.layer)
            if cue and cue.timeline() is place.timeline:
                del before[place.layer]
            else:
                cue = _Cue(weakref.ref(place.timeline), gain=cue.gain if cue else FULL)
            self._cues[place.layer] = cue
        self._retire(before.values())
        for place in (each for each in places if each.is_used):
            self._chase(self._cues[place.layer], place)
        self._send_all()

    def repeat(self, places: Sequence[Place]) -> None:
        if places:
            self.restore(places, thorough=False, may_reset=False)
        else:
            self._send_all()

    def inherit(self, other: Self) -> None:
        self._held = _copied(other._held)
        self._cues = {n: replace(cue, state=_copied(cue.state)) for n, cue in other._cues.items()}

    def forget(self) -> None:
        """The device throws no level away."""

    def _hold(self, message: bytes) -> None:
        """Take a message that is in no file, such as `on_panic`. It outranks all before it."""
        self._held.apply(message)
        for cue in self._cues.values():
            own = DmxState()
            own.apply(message)
            for number, universe in own.items():
                cue.state[number].unset(universe.mask())

    def _retire(self, cues: Iterable[_Cue]) -> None:
        """Their levels are held, but for those that a layer which goes on takes back."""
        for cue in cues:
            for number, universe in cue.state.items():
                mask = universe.mask()
                for other in self._cues.values():
                    mask &= ~other.state[number].mask()
                self._held[number].put(self._faded(cue, number, 0), mask)

    def _chase(self, cue: _Cue, place: Place) -> None:
        wanted = place.state(DmxState())
        if place.fade is None:
            cue.gain = FULL
        for number in wanted.keys() | cue.state.keys():
            own, held, goal = cue.state[number], self._held[number], wanted[number]
            not_yet = own.mask() & ~goal.mask()
            own.unset(not_yet)
            held.put(0, not_yet & ~held.mask())
            own.put(as_number(goal.levels), goal.mask(without_tracks=place.silent))

    def _send_all(self) -> None:
        self._send_merged(set(self._held).union(*(cue.state for cue in self._cues.values())))

    def _send_merged(self, numbers: Iterable[int]) -> None:
        for number in sorted(numbers):
            levels = mask = 0
            for cue in self._cues.values():
                if number in cue.state:
                    own = cue.state[number].mask()
                    levels = levels & ~own | self._faded(cue, number, levels, mask) & own
                    mask |= own
            held = self._held[number]
            levels |= as_number(held.levels) & ~mask
            if mask := mask | held.mask():
                self._send([level_message(number, as_slots(levels), as_slots(mask))])

    def _faded(self, cue: _Cue, number: int, below: int, set_below: int = 0) -> int:
        levels = cue.state[number].levels
        if cue.gain == FULL:
            return as_number(levels)
        # The two shares of a slot never pass 255, so nothing carries into the next.
        mixed = as_number(levels.translate(_scale(cue.gain)))
        mixed += as_number(as_slots(below).translate(_scale(FULL - cue.gain)))
        kept = self._undimmed.get(number, 0) & ~set_below
        return mixed & ~kept | as_number(levels) & kept


@cache
def _scale(gain: int) -> bytes:
    return bytes([(level * gain + FULL // 2) // FULL for level in range(FULL + 1)])


def _copied(state: DmxState) -> DmxState:
    return DmxState({n: Universe(each.levels, each.setters) for n, each in state.items()})
