"""Turns /dmx/ messages, and the notes and controllers that routes name, into rows of levels.

All that a track sets in one universe at one instant becomes one row, so that playing costs the
same for one channel as for 512.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from sequencer.compiler.merge import Column, TimedTrack
from sequencer.compiler.port_metas import ports_of
from sequencer.compiler.router import Rows
from sequencer.model import dmx, midi, osc
from sequencer.model.errors import FormatError, MessageError, OscError
from sequencer.model.events import Kind
from sequencer.model.limits import MAX_FILE_BYTES
from sequencer.model.position import clock_text
from sequencer.model.text import counted
from sequencer.model.track import KIND_MASK
from sequencer.timeline.address_patterns import address_matcher
from sequencer.timeline.dmx.levels import message_of_runs
from sequencer.timeline.dmx.meaning import Interpreter, LevelRun
from sequencer.timeline.dmx.rig import MOST_UNIVERSES, LevelMap
from sequencer.timeline.routing import Medium, Route, Routing

MOST_MESSAGES = 5_000_000

_PREFIX = dmx.PREFIX.encode()
# Changes that come thicker than this share a row, since the wire could not tell them apart.
_FRAME_NS, _MOST_ROWS_A_FRAME = 20_000_000, 4


class _LevelChange(NamedTuple):
    time_ns: int
    track: int
    event: int  # its index in the track
    message: bytes
    targets: tuple[int, ...]


@dataclass
class _DmxRow:
    time_ns: int
    frame_start: int
    nth_of_frame: int
    order: int = 0
    runs: list[tuple[int, bytes]] = field(default_factory=list)


class DmxCompiler:
    """`taken` marks, for each track, the events that default outputs are no longer to get."""

    def __init__(self, routing: Routing, tracks: Sequence[TimedTrack]) -> None:
        self.taken = [np.zeros(len(each.track), bool) for each in tracks]
        own = [(at, to) for at, to in enumerate(routing.destinations) if to.medium is Medium.DMX]
        self._destinations, self._routes = dict(own), routing.routes
        self._defaults = tuple(at for at, to in own if to.default)
        self._changes: list[_LevelChange] = []
        self._unsent = 0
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

    def warnings(self) -> list[str]:
        unsent = counted(self._unsent, "message")
        return [f"{unsent} will not be sent: no route makes DMX of them"] if self._unsent else []

    def rows(self, blob: bytearray) -> Rows:
        """Their bytes are added to `blob`."""
        found, limit = [], len(blob) + MAX_FILE_BYTES
        for (track, target, universe), row in self._gathered():
            start = len(blob)
            blob += message_of_runs(universe, row.runs)
            found.append((row.order, row.time_ns, start, len(blob), track, target))
            if len(blob) > limit:
                raise FormatError(f"its DMX levels come to more than {MAX_FILE_BYTES >> 20} MiB")
        columns = np.array(sorted(found), np.int64).reshape(-1, 6).T[1:]
        return Rows(*(a.astype(b.dtype) for a, b in zip(columns, Rows.none(), strict=True)))

    def _take_osc(
        self, timed: TimedTrack, number: int, routes: list[tuple[Route, tuple[int, ...]]]
    ) -> None:
        events = _events_of(timed, Kind.OSC)
        ways: list[tuple[Callable[[str], bool], tuple[int, ...], int | None]] = [
            (address_matcher([route.address or "//*"]), targets, route.port)
            for route, targets in routes
        ]
        for index, port in zip(events.tolist(), ports_of(timed, events).tolist(), strict=True):
            packets = timed.wire(index, timed.track[index])
            parts = [part for packet in packets for part in osc.raw_messages_in(packet)]
            own = [part for part in parts if part.startswith(_PREFIX)]
            self.taken[number - 1][index] = len(own) == len(parts)
            for part in own:
                chosen = {
                    target
                    for matches, targets, wanted in ways
                    if wanted in (None, port) and matches(osc.address_of(part))
                    for target in targets
                }
                self._add(timed, number, index, part, tuple(chosen) or self._defaults)

    def _take_midi(
        self,
        timed: TimedTrack,
        number: int,
        route: Route,
        levels: LevelMap,
        targets: tuple[int, ...],
    ) -> None:
        events = _events_of(timed, Kind.MIDI)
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
        self._changes.append(_LevelChange(int(timed.times[index]), number, index, message, targets))
        self._unsent += not targets
        if len(self._changes) > MOST_MESSAGES:
            raise FormatError(f"it has more than {MOST_MESSAGES:,} DMX messages")

    def _gathered(self) -> Iterator[tuple[tuple[int, int, int], _DmxRow]]:
        """Rows, each with its track, target and universe."""
        latest: dict[tuple[int, int, int], _DmxRow] = {}
        for order, (change, target, run) in enumerate(self._runs()):
            key, now = (change.track, target, run.universe), change.time_ns
            row = latest.get(key)
            if row is None or (now - row.frame_start >= _FRAME_NS and now != row.time_ns):
                latest[key] = _DmxRow(now, now, 1)
            elif now != row.time_ns and row.nth_of_frame < _MOST_ROWS_A_FRAME:
                latest[key] = _DmxRow(now, row.frame_start, row.nth_of_frame + 1)
            if row and row is not latest[key]:
                yield key, row
            row = latest[key]
            row.time_ns, row.order = now, order
            row.runs.append(run[1:])
        yield from latest.items()

    def _runs(self) -> Iterator[tuple[_LevelChange, int, LevelRun]]:
        if not self._changes:
            return
        interpreter = Interpreter(next(iter(self._destinations.values())).dmx.rig)
        carriers: dict[tuple[int, tuple[int, ...]], list[int]] = {}
        used: dict[int, set[int]] = defaultdict(set)
        for change in sorted(self._changes, key=itemgetter(0, 1, 2)):
            try:
                for run in interpreter.runs(change.message):
                    if (way := (run.universe, change.targets)) not in carriers:
                        carriers[way] = self._carriers(*way, used)
                    yield from ((change, target, run) for target in carriers[way] if run.levels)
            except (dmx.DmxError, OscError) as error:
                where = f"in track {change.track} at {clock_text(change.time_ns)}"
                address = osc.address_of(change.message)[:80]
                raise MessageError(f"{address}, {where}", str(error), change.message) from None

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


def _events_of(timed: TimedTrack, kind: Kind) -> Column:
    return np.flatnonzero(np.frombuffer(timed.track.heads, np.uint8) & KIND_MASK == kind)
