"""Turns /dmx/ messages, and the notes and controllers that routes name, into rows of levels.

All that a track sets in one universe at one instant becomes one row, so that playing costs the
same for one channel as for 512. `lights` works out looks, effects and fades, if the file has any.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from sequencer.compiler.merge import TimedTrack, events_of
from sequencer.compiler.port_metas import ports_of
from sequencer.compiler.router import Rows
from sequencer.compiler.track_roles import PAUSE_NS
from sequencer.model import dmx, lighting, midi, osc
from sequencer.model.errors import FormatError, MessageError, OscError
from sequencer.model.events import Kind
from sequencer.model.limits import MAX_FILE_BYTES
from sequencer.model.position import Ruler, clock_text
from sequencer.model.text import counted
from sequencer.model.track import ABSOLUTE_BIT, KIND_MASK
from sequencer.timeline.address_patterns import address_matcher
from sequencer.timeline.dmx.levels import FIND, Frame, joined, message_of_runs, span_message
from sequencer.timeline.dmx.meaning import Interpreter, LevelRun
from sequencer.timeline.dmx.rig import MOST_UNIVERSES, LevelMap, Rig
from sequencer.timeline.routing import Medium, Route, Routing

MOST_MESSAGES = 5_000_000

# Changes that come thicker than this share a row, since the wire could not tell them apart.
_FRAME_NS, _MOST_ROWS_A_FRAME = 20_000_000, 4
_MOST_LOOKED_BACK = 64

_joined = lru_cache(maxsize=4096)(joined)  # the frames of effects come round again


class _LevelChange(NamedTuple):
    time_ns: int
    track: int
    event: int  # its index in the track
    message: bytes
    targets: tuple[int, ...]
    tick: int | None = None  # of a look, an effect or a fade that is on the musical clock
    fade: tuple[int, bytes] | None = None  # the track and the mark of the fade whose step it is


_Levels = tuple[int, _LevelChange, LevelRun | Frame]  # with their time, and what caused them
_Routed = tuple[bytes, tuple[int, ...]]  # a message, and its targets


@dataclass
class _DmxRow:
    time_ns: int
    frame_start: int
    nth_of_frame: int
    order: int = 0
    pieces: list[LevelRun | Frame] = field(default_factory=list)

    def message(self, universe: int) -> bytes:
        if len(self.pieces) == 1 and isinstance(run := self.pieces[0], LevelRun):  # most rows
            return span_message(universe, run.first, run.levels, b"\xff" * len(run.levels))
        messages: list[bytes] = []
        runs: list[tuple[int, bytes]] = []
        for piece in self.pieces:
            if isinstance(piece, LevelRun):
                runs.append(piece[1:])
                continue
            if runs:
                messages.append(message_of_runs(universe, runs))
                runs = []
            messages.append(piece.message)
        if runs:
            messages.append(message_of_runs(universe, runs))
        return _joined(tuple(messages)) if len(messages) > 1 else messages[0]

    def can_take(self, piece: LevelRun | Frame, time_ns: int) -> bool:
        """Not if that would hide a flash: a level that is put out again before the row is sent."""
        if _is_find(piece) != _is_find(self.pieces[-1]):
            return False
        if time_ns == self.time_ns:
            return True
        if time_ns - self.frame_start >= _FRAME_NS or self.nth_of_frame < _MOST_ROWS_A_FRAME:
            return False
        if isinstance(piece, Frame) or any(piece.levels):
            return True
        return not any(
            isinstance(each, LevelRun) and each.first == piece.first and any(each.levels)
            for each in self.pieces[-_MOST_LOOKED_BACK:]
        )


class DmxCompiler:
    """`taken` marks, for each track, the events that default outputs are no longer to get."""

    def __init__(self, routing: Routing, tracks: Sequence[TimedTrack], ruler: Ruler) -> None:
        self.taken = [np.zeros(len(each.track), bool) for each in tracks]
        own = [(at, to) for at, to in enumerate(routing.destinations) if to.medium is Medium.DMX]
        self._destinations, self._routes = dict(own), routing.routes
        self._defaults = tuple(at for at, to in own if to.default)
        self._changes: list[_LevelChange] = []
        self._ruler, self._unsent = ruler, 0
        self._has_motion = False  # a look, an effect, or a fade that a row may take over
        self._warnings: list[str] = []
        for number, timed in enumerate(tracks if own else (), 1):
            routes = [
                (route, targets)
                for route in self._routes
                if (targets := tuple(at for at, to in own if to.name in route.to))
                and route.takes_track(number, timed.track.name)
            ]
            self._take_osc(timed, number, [each for each in routes if each[0].channels is None])
            for route, targets in routes:
                if route.levels:
                    self._take_midi(timed, number, route, route.levels, targets)
        self._changes.sort(key=itemgetter(0, 1, 2))

    def warnings(self) -> list[str]:
        unsent = counted(self._unsent, "message")
        lost = [f"{unsent} will not be sent: no route makes DMX of them"] if self._unsent else []
        return lost + list(dict.fromkeys(self._warnings))

    def rows(self, blob: bytearray) -> Rows:
        """Their bytes are added to `blob`. Frames that come round again share theirs."""
        found, limit = array("q"), len(blob) + MAX_FILE_BYTES
        starts: dict[bytes, int] = {}
        for (track, target, universe), row in self._gathered():
            message, start = row.message(universe), len(blob)
            if isinstance(row.pieces[0], Frame):
                start = starts.setdefault(message, start)
            if start == len(blob):
                blob += message
            found.extend((row.order, row.time_ns, start, start + len(message), track, target))
            if len(blob) > limit:
                raise FormatError(f"its DMX levels come to more than {MAX_FILE_BYTES >> 20} MiB")
        table = np.frombuffer(found, np.int64).reshape(-1, 6)
        columns = table[np.argsort(table[:, 0])].T[1:]
        return Rows(*(a.astype(b.dtype) for a, b in zip(columns, Rows.none(), strict=True)))

    def cues(self, track_names: Sequence[str]) -> Iterator[tuple[int, int, str]]:
        """For a countdown: the time, the track and the words of each row after a pause."""
        last: dict[int, int] = {}
        begun: set[object] = set()
        for change in self._changes:
            if not change.targets or change.fade in begun:
                continue
            if change.fade:
                begun.add(change.fade)
            if change.time_ns - last.get(change.track, -PAUSE_NS) >= PAUSE_NS:
                words = _words(change.message, track_names[change.track - 1])
                yield change.time_ns, change.track, words
            last[change.track] = change.time_ns

    def _take_osc(
        self, timed: TimedTrack, number: int, routes: list[tuple[Route, tuple[int, ...]]]
    ) -> None:
        events = events_of(timed.track, Kind.OSC)
        ways: list[tuple[Callable[[str], bool], tuple[int, ...], int | None]] = [
            (address_matcher([route.address or "//*"]), targets, route.port)
            for route, targets in routes
        ]

        def targets_of(part: bytes, port: int) -> tuple[int, ...]:
            chosen = {
                target
                for matches, targets, wanted in ways
                if wanted in (None, port) and matches(osc.address_of(part))
                for target in targets
            }
            return tuple(chosen) or self._defaults

        @lru_cache(maxsize=4096)  # a song repeats its messages
        def sorted_out(port: int, *packets: bytes) -> tuple[bool, list[_Routed]]:
            """Whether all their messages are DMX, and those that are."""
            parts = [part for packet in packets for part in osc.raw_messages_in(packet)]
            own = [part for part in parts if part.startswith(dmx.RAW_PREFIX)]
            return len(own) == len(parts), [(part, targets_of(part, port)) for part in own]

        for index, port in zip(events.tolist(), ports_of(timed, events).tolist(), strict=True):
            is_taken, own = sorted_out(port, *timed.wire(index, timed.track[index]))
            self.taken[number - 1][index] = is_taken
            for part, targets in own:
                self._add(timed, number, index, part, targets)

    def _take_midi(
        self,
        timed: TimedTrack,
        number: int,
        route: Route,
        levels: LevelMap,
        targets: tuple[int, ...],
    ) -> None:
        events = events_of(timed.track, Kind.MIDI)
        if route.port is not None:
            events = events[ports_of(timed, events) == route.port]
        notes, controllers = dict(levels.notes), dict(levels.controllers)
        held: dict[str, int] = defaultdict(int)
        for index in events[np.argsort(timed.times[events], kind="stable")].tolist():
            status, key, value = (*timed.track[index].data, 0, 0)[:3]
            if route.channels is not None and (status & 0x0F) + 1 not in route.channels:
                continue
            self.taken[number - 1][index] = True
            kind = status & 0xF0
            if kind in (midi.NOTE_ON, midi.NOTE_OFF) and (address := notes.get(key)):
                value *= kind == midi.NOTE_ON
                held[address] = max(held[address] + (1 if value else -1), 0)
                if held[address] and not value:  # a later note overlaps this one
                    continue
            elif not (kind == midi.CONTROL and (address := controllers.get(key))):
                self._unsent += kind == midi.NOTE_ON and value > 0
                continue
            self._add(timed, number, index, osc.encode(osc.message(address, value / 127)), targets)

    def _add(
        self, timed: TimedTrack, number: int, index: int, message: bytes, targets: tuple[int, ...]
    ) -> None:
        track, tick, fade = timed.track, None, None
        if lighting.is_move(message):
            self._has_motion = True
            tick = None if track.heads[index] & ABSOLUTE_BIT else track.positions[index]
        elif index and track.heads[index - 1] & KIND_MASK == Kind.META:
            mark = track[index - 1]
            if mark.subtype == lighting.MARK_SUBTYPE and mark.data.startswith(lighting.STEP_MARK):
                self._has_motion, fade = True, (number, mark.data)
        time_ns = int(timed.times[index])
        self._changes.append(_LevelChange(time_ns, number, index, message, targets, tick, fade))
        self._unsent += not targets
        if len(self._changes) > MOST_MESSAGES:
            raise FormatError(f"it has more than {MOST_MESSAGES:,} DMX messages")

    def _gathered(self) -> Iterator[tuple[tuple[int, int, int], _DmxRow]]:
        """Rows, each with its track, target and universe."""
        latest: dict[tuple[int, int, int], _DmxRow] = {}
        carriers: dict[tuple[int, tuple[int, ...]], list[int]] = {}
        used: dict[int, set[int]] = defaultdict(set)
        for order, (now, change, piece) in enumerate(self._levels()):
            if (way := (piece.universe, change.targets)) not in carriers:
                with _as_fault_of(lambda: change):  # noqa: B023
                    carriers[way] = self._carriers(*way, used)
            if isinstance(piece, LevelRun) and not piece.levels:
                continue
            for target in carriers[way]:
                key = change.track, target, piece.universe
                row = latest.get(key)
                if row is None or not row.can_take(piece, now):
                    if row:
                        yield key, row
                    if row and now - row.frame_start < _FRAME_NS:
                        row = _DmxRow(now, row.frame_start, row.nth_of_frame + 1)
                    else:
                        row = _DmxRow(now, now, 1)
                    latest[key] = row
                row.time_ns, row.order = now, order
                row.pieces.append(piece)
        yield from latest.items()

    def _levels(self) -> Iterator[_Levels]:
        if not self._changes:
            return
        rig = next(iter(self._destinations.values())).dmx.rig
        if self._has_motion:
            for changes in _by_outputs(self._changes):
                yield from self._moving_levels(changes, rig)
        else:
            yield from self._plain_levels(rig)

    def _plain_levels(self, rig: Rig) -> Iterator[_Levels]:
        interpreter = Interpreter(rig)
        with _as_fault_of(lambda: change):
            for change in self._changes:
                for run in interpreter.runs(change.message):
                    yield change.time_ns, change, run
        self._warnings += interpreter.warnings

    def _moving_levels(self, changes: list[_LevelChange], rig: Rig) -> Iterator[_Levels]:
        from sequencer.compiler.lights.script import Row, Script  # most files never need it

        rows = [Row(each.time_ns, each.message, each.tick, each.fade) for each in changes]
        script = Script(rows, rig, self._ruler)
        with _as_fault_of(lambda: changes[script.row]):
            for time_ns, row, levels in script.outputs():
                yield time_ns, changes[row], levels
        self._warnings += script.warnings()

    def _carriers(
        self, universe: int, targets: tuple[int, ...], used: dict[int, set[int]]
    ) -> list[int]:
        able = [at for at in targets if self._destinations[at].dmx.carries(universe)]
        if targets and not able:
            first = self._destinations[targets[0]]
            listed, possible = first.dmx.listed, first.dmx.possible
            has = ", ".join(map(str, listed)) or f"{possible[0]} to {possible[-1]}"
            raise dmx.DmxError(f"no output takes universe {universe}; {first.name} has {has}")
        for target in able:
            used[target].add(universe)
            if len(used[target]) > MOST_UNIVERSES:
                raise dmx.DmxError(f"an output carries at most {MOST_UNIVERSES} universes")
        return able


@contextmanager
def _as_fault_of(culprit: Callable[[], _LevelChange]) -> Iterator[None]:
    try:
        yield
    except (dmx.DmxError, OscError) as error:
        change = culprit()
        message = change.message
        if lighting.is_move(message):
            with suppress(dmx.DmxError, OscError):
                message = lighting.read_move(message).untimed()
        where = f"in track {change.track} at {clock_text(change.time_ns)}"
        address = osc.address_of(message)[:80]
        raise MessageError(f"{address}, {where}", str(error), message) from None


def _by_outputs(changes: list[_LevelChange]) -> Iterator[list[_LevelChange]]:
    """Rows that share no output light different lamps, and take nothing from each other."""
    sets: list[set[int]] = []
    for targets in dict.fromkeys(each.targets for each in changes):
        meeting = [each for each in sets if each.intersection(targets)]
        sets = [each for each in sets if each not in meeting] + [set(targets).union(*meeting)]
    for own in sets:
        yield [each for each in changes if (each.targets[0] in own if each.targets else not own)]


def _is_find(piece: LevelRun | Frame) -> bool:
    return isinstance(piece, Frame) and piece.message[0] == FIND


def _words(message: bytes, track_name: str) -> str:
    if not lighting.is_move(message):
        return track_name or f"dmx {osc.address_of(message).removeprefix(dmx.PREFIX)}"
    move = lighting.read_move(message)
    return f"{move.kind.removesuffix('-pair')} {move.subject}"
