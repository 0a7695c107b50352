"""The DMX levels of one output. `looks.py` has the rules of which run owns each channel.

Its own rules:

1. A seek to before a cue sets a channel brings back the level that the cue found there.
2. The channels of a muted track stay as they are. So do those of a `once` track, in a loop.
3. When a reload moves a fixture, its levels move with it, and its old address goes dark.
4. When an effect ends on lamps that its file has not set, they leave its look.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Self

from sequencer.model.dmx import FULL, SLOTS
from sequencer.playback.dmx_levels import DmxLevels, levels_in_message, levels_in_universe
from sequencer.playback.look_output_state import LookOutputState
from sequencer.playback.looks import Look, Looks
from sequencer.playback.outbox import Outbox
from sequencer.playback.output_state import Place
from sequencer.playback.strip import Strip
from sequencer.timeline.dmx.levels import (
    BLEND,
    FIND,
    HEADER,
    MASKED,
    RUN,
    TIMECODE,
    DmxState,
    Universe,
    given_up,
    setter_mask,
)
from sequencer.timeline.dmx.rig import Move, Rig
from sequencer.timeline.dmx.slot_rules import NO_RULES
from sequencer.timeline.routing import Destination

DmxLook = Look[int, DmxLevels]  # by universe

_MOST_UNMERGED = 64


class DmxOutputState(LookOutputState[int, DmxLevels]):
    """It sends levels whether they differ or not; the device knows which are news."""

    def __init__(self, target: int, destination: Destination, outbox: Outbox) -> None:
        super().__init__(target, destination, outbox)
        self._rig = destination.dmx.rig
        self._rules = self._rig.rules
        # By strip. A file with an edit waiting plays on as it was compiled, for an earlier rig.
        self._moves: dict[int, tuple[Rig, list[Move]]] = {}
        # Rows that have been sent but are not yet in their looks, by the channels that they set.
        # Merging each at once would make a deadline with many universes late.
        self._unmerged: dict[tuple[bytes, int | bytes], tuple[bytes, int, int]] = {}
        # Messages that are in no file have no look, so their fades start from a copy of the output.
        self._found = DmxLook()

    @property
    def _looks(self) -> Looks[int, DmxLevels]:
        while self._unmerged:
            self._merge_oldest()
        return self._kept_looks

    def play(self, message: bytes, track: int, strip: int) -> None:
        moves = self._moves[strip][1] if strip in self._moves else None
        if message[0] >= BLEND:
            self._blend(message, track, strip, moves or ())
            return
        if track and not moves and self._kept_looks.is_in_full_view(strip):
            self._note_unmerged(message, track, strip)
        elif message[0] != TIMECODE:
            universe, levels = levels_in_message(message, track)
            if not track:
                self._looks.hold(universe, levels)
            elif moves:
                moved = self._moved(DmxLook({universe: levels}), moves)
                for each in moved.items():
                    self._looks.put(strip, *each)
                self._show(moved)
                return
            elif not self._looks.put(strip, universe, levels):
                self._show([universe])
                return
        self._outbox.append((self._outbox.due, self.target, message))

    def _blend(self, message: bytes, track: int, strip: int, moves: Sequence[Move]) -> None:
        """Take levels that depend on what is beneath them."""
        looks, own = self._looks, self._moved(DmxLook([levels_in_message(message, track)]), moves)
        self._go_dark(own)
        for universe, levels in own.items():
            if message[0] == FIND:
                if not track and (shown := looks.shown(universe)):
                    self._found.put(universe, shown.only(levels.mask))
            elif track:
                gone = given_up(levels.through)
                looks.give_up(strip, universe, gone)
                looks.put(strip, universe, levels.only(~gone))
            else:
                looks.hold(universe, self._blended(universe, levels, self._found.get(universe)))
        self._show(own if message[0] == BLEND else ())

    def record(self, message: bytes) -> None:
        if message[0] != TIMECODE:
            self._note_unmerged(message, 0, 0)

    def _note_unmerged(self, message: bytes, track: int, strip: int) -> None:
        """It takes the place of an earlier row for the same channels."""
        unmerged, size = self._unmerged, len(message)
        extent = size if message[0] == RUN else message[(size + HEADER.size) // 2 :]
        key = message[: HEADER.size], extent
        if unmerged.pop(key, None) is None and len(unmerged) >= _MOST_UNMERGED:
            self._merge_oldest()
        unmerged[key] = message, track, strip

    def _merge_oldest(self) -> None:
        message, track, strip = self._unmerged.pop(next(iter(self._unmerged)))
        if track:
            self._kept_looks.put(strip, *levels_in_message(message, track))
        else:
            self._kept_looks.hold(*levels_in_message(message, track))

    def restore(self, places: Sequence[Place], *, thorough: bool, may_reset: bool) -> None:
        known, self._moves = self._moves, {}
        for place in places:
            if (rig := place.timeline.outputs[place.target].destination.dmx.rig) is not self._rig:
                old = known.get(place.strip)
                is_known = old and old[0] is rig
                self._moves[place.strip] = old if old and is_known else (rig, rig.moves(self._rig))
            self._chase(place)
        if places:
            self._show(self._looks.all_keys())

    def repeat(self, places: Sequence[Place]) -> None:
        self.restore(places, thorough=False, may_reset=False)
        if not places:
            self._show(self._looks.all_keys())

    def hand_back(self, end: Place, new: Strip) -> None:
        for universe, lasting in end.state(DmxState()).items():
            if levels := self._looks.of(new.number).take(universe, setter_mask(lasting.setters)):
                self._looks.of(end.strip).put(universe, levels)

    def inherit(self, other: Self) -> None:
        self.inherit_looks(other)

    def inherit_looks(self, other: Self) -> None:
        super().inherit_looks(other)
        self._found = DmxLook(other._found)
        if not (moves := other._rig.moves(self._rig)):
            return
        lit = self._looks.frame()
        overruled = (self._looks.overruled(strip.number) for strip, _ in self._looks)
        for look in (self._looks.held, *(look for _, look in self._looks), *overruled):
            moved = self._moved(look, moves)
            look.clear()
            look.update(moved)
        self._go_dark(lit)
        self._show(self._looks.all_keys())

    def accepts(self, message: bytes) -> bool:
        if len(message) <= HEADER.size or message[0] not in (RUN, MASKED, BLEND, FIND):
            return False
        return 0 < levels_in_message(message, 0)[1].mask.bit_length() <= 8 * SLOTS

    def mirrored(self, outbox: Outbox) -> Self:
        mirror = type(self)(self.target, self.destination, outbox)
        mirror._looks.held = self._looks.frame()
        return mirror

    def take_back(self, unsent: Iterable[bytes], delivered: Self) -> None:
        for universe, meant in self._looks.frame().items():
            has = meant.at_home(self._rules.get(universe, NO_RULES))
            has = delivered._looks.held.get(universe, has).over(has)
            self._looks.correct(universe, meant._replace(levels=has.levels & meant.mask))

    def hurry_levels(self, unsent: Sequence[bytes], delivered: Self) -> None:
        self._show(self._looks.all_keys())

    def _chase(self, place: Place) -> None:
        state = place.state(DmxState())
        goal = DmxLook({n: levels_in_universe(each) for n, each in state.items()})
        if place.strip in self._moves:
            goal = self._moved(goal, self._moves[place.strip][1])
        self._go_dark(DmxLook({n: each for n, each in goal.items() if each.through}))
        self._go_dark(self._looks.chase(place.strip, goal, place.unheard))

    def _go_dark(self, released: DmxLook) -> None:
        """A channel that nothing sets any more must be sent home, or it would stay lit."""
        held = self._looks.held
        for universe, levels in released.items():
            home = levels.at_home(self._rules.get(universe, NO_RULES))
            held.put(universe, home.only(~held.mask(universe)))

    def _moved(self, look: DmxLook, moves: Sequence[Move]) -> DmxLook:
        moved = DmxLook(look)
        taken = [(move, moved.take(move.old[0], FULL << 8 * move.old[1])) for move in moves]
        for (old, new), levels in taken:
            if levels and new and self.destination.dmx.carries(new[0]):
                moved.put(new[0], levels.slot_moved(old[1], new[1]))
        return moved

    def _show(self, universes: Iterable[int]) -> None:
        # Its looks may still hold a universe that a reload has taken from it.
        for universe in sorted(filter(self.destination.dmx.carries, universes)):
            if levels := self._looks.shown(universe):
                self._send(self._news(universe, levels))

    def _dimmed(
        self, key: int, levels: DmxLevels, gain: float, floor: DmxLevels | None
    ) -> DmxLevels:
        return levels.dimmed(gain, floor, self._rules.get(key, NO_RULES))

    def _blended(self, key: int, levels: DmxLevels, beneath: DmxLevels | None) -> DmxLevels:
        return levels.blended(beneath, self._rules.get(key, NO_RULES))

    def _undimmed(self, key: int) -> int:
        rules = self._rules.get(key, NO_RULES)
        return rules.undimmed & ~rules.switches

    def _news(self, key: int, levels: DmxLevels) -> Iterator[bytes]:
        yield levels.message(key)

    def _masks(self, message: bytes) -> Iterator[tuple[int, int]]:
        if message[0] in (RUN, MASKED, BLEND):
            universe, levels = levels_in_message(message, 0)
            yield universe, levels.mask

    def _encoded(self, key: int, levels: DmxLevels) -> bytes:
        count = (levels.mask.bit_length() + 7) // 8
        halves = (each.to_bytes(count, "little") for each in (levels.levels, levels.tracks))
        return key.to_bytes(2) + b"".join(halves)

    def _decoded(self, data: bytes) -> tuple[int, DmxLevels]:
        count = len(data) // 2 - 1
        levels = levels_in_universe(Universe(data[2 : 2 + count], data[2 + count :]))
        if len(data) % 2 or count > SLOTS or not levels.mask:
            raise ValueError("those are not the levels of a universe")
        return int.from_bytes(data[:2]), levels
