"""All tracks and both clocks merged into the order in which they play."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sequencer.compiler.payloads import Wire, osc_messages, sysex_messages
from sequencer.model.events import Event, Kind, OscFormat
from sequencer.model.limits import MAX_DATAGRAM_BYTES
from sequencer.model.sequence import Sequence
from sequencer.model.text import counted
from sequencer.model.timemap import TimeMap
from sequencer.model.track import ABSOLUTE_BIT, KIND_MASK, Track

Column = NDArray[Any]

_SAFE = 2**62  # a sum of two such numbers still fits numpy's integers
_BATCH = 65_536


class TimedEvent(NamedTuple):
    """An event with its time, its track (from 1) and the messages that it sends."""

    time_ns: int
    track: int
    event: Event
    wire: Wire


@dataclass(frozen=True)
class TimedTrack:
    """A track's times in stored order.

    `rewritten` has the messages of every SysEx and OSC event but the plain raw OSC messages,
    which like MIDI events are sent as they are stored.
    """

    track: Track
    times: Column
    rewritten: dict[int, Wire]

    def wire(self, index: int, event: Event) -> Wire:
        as_stored = (event.data,) if event.kind in (Kind.MIDI, Kind.OSC) else ()
        return self.rewritten.get(index, as_stored)


@dataclass(frozen=True)
class PlayingOrder:
    """Iterate for the events. `warnings` tells of those that cannot be sent."""

    tracks: tuple[TimedTrack, ...]
    warnings: tuple[str, ...]

    def __iter__(self) -> Iterator[TimedEvent]:
        if not self.tracks:
            return
        times = np.concatenate([timed.times for timed in self.tracks])
        firsts = np.cumsum([0, *(len(timed.track) for timed in self.tracks)])
        order = np.argsort(times, kind="stable")
        for start in range(0, len(order), _BATCH):
            batch = order[start : start + _BATCH]
            numbers = np.searchsorted(firsts, batch, side="right")
            columns = (times[batch], numbers, batch - firsts[numbers - 1])
            for time_ns, number, index in zip(*(each.tolist() for each in columns), strict=True):
                timed = self.tracks[number - 1]
                event = timed.track[index]
                yield TimedEvent(time_ns, number, event, timed.wire(index, event))


def kinds_of(track: Track) -> Column:
    return np.frombuffer(track.heads, np.uint8) & KIND_MASK


def events_of(track: Track, kind: Kind) -> Column:
    """Their indexes."""
    return np.flatnonzero(kinds_of(track) == kind)


def playing_order(sequence: Sequence) -> PlayingOrder:
    tracks = []
    refused: dict[str, list[tuple[int, int]]] = {}
    clock = _TickClock(sequence.time_map)
    for number, track in enumerate(sequence.tracks, 1):
        times = _times(track, clock, sequence)
        rewritten = {}
        for index, wire in _rewritten(track):
            if isinstance(wire, str):
                refused.setdefault(wire, []).append((int(times[index]), number))
                wire = ()
            rewritten[index] = wire
        tracks.append(TimedTrack(track, times, rewritten))
    return PlayingOrder(tuple(tracks), _warnings(refused))


def _warnings(refused: dict[str, list[tuple[int, int]]], most: int = 10) -> tuple[str, ...]:
    warnings = []
    for reason, places in list(refused.items())[:most]:
        time_ns, number = min(places)
        where = f"first in track {number} at {time_ns / 1e9:.3f} s"
        warnings.append(f"{counted(len(places), 'event')} will not be sent ({where}): {reason}")
    if others := sum(map(len, list(refused.values())[most:])):
        warnings.append(f"{counted(others, 'more event')} will not be sent, for other reasons")
    return tuple(warnings)


def _rewritten(track: Track) -> Iterator[tuple[int, Wire | str]]:
    yield from sysex_messages(track)
    indexes = events_of(track, Kind.OSC)
    if not len(indexes):
        return
    offsets = np.frombuffer(track.offsets, np.uint32)
    payloads = np.frombuffer(track.payloads, np.uint8)
    starts = offsets[indexes]
    lengths = offsets[indexes + 1] - starts - 1
    plain = (payloads[starts] == OscFormat.RAW) & (payloads.take(starts + 1, mode="clip") == 0x2F)
    plain &= (lengths % 4 == 0) & (lengths > 0) & (lengths <= MAX_DATAGRAM_BYTES)
    for index in indexes[~plain].tolist():
        yield index, osc_messages(track[index])


class _TickClock:
    """`TimeMap.time_at` for whole columns."""

    def __init__(self, time_map: TimeMap) -> None:
        self._map = time_map
        columns = time_map.ticks, time_map.times, time_map.remainders, time_map.rises, time_map.runs
        self._longest_run = max(time_map.runs)
        self._small = max(map(max, columns)) < _SAFE
        *origins, rises, runs = (
            np.array(each, np.int64 if self._small else object) for each in columns
        )
        # Split so that no product overflows, and nothing is rounded but the last division.
        self._columns = *origins, rises // runs, rises % runs, runs

    def times(self, ticks: Column) -> Column:
        last = int(ticks.max(initial=0))
        fits = self._small and max(last * self._longest_run, self._map.time_at(last)) < _SAFE
        if not fits:
            return np.array([self._map.time_at(tick) for tick in ticks.tolist()], object)
        starts, times, remainders, wholes, parts, runs = self._columns
        elapsed = ticks.astype(np.int64)
        at = np.searchsorted(starts, elapsed, side="right") - 1 if len(starts) > 1 else 0
        elapsed -= starts[at]
        fraction = (remainders[at] + elapsed * parts[at]) // runs[at]
        result: Column = times[at] + elapsed * wholes[at] + fraction
        return result


def _times(track: Track, clock: _TickClock, sequence: Sequence) -> Column:
    """Int64, or Python's own integers for a sequence that lasts centuries."""
    positions = np.frombuffer(track.positions, np.uint64)
    absolute = np.frombuffer(track.heads, np.uint8) >= ABSOLUTE_BIT
    times = np.empty(len(track), np.int64 if sequence.duration_ns < _SAFE else object)
    for start in range(0, len(track), _BATCH):
        batch = slice(start, start + _BATCH)
        on_clock = absolute[batch]
        if not on_clock.any():
            times[batch] = clock.times(positions[batch])
            continue
        elapsed = positions[batch][on_clock].astype(times.dtype)
        times[batch][on_clock] = elapsed * sequence.unit.nanoseconds
        times[batch][~on_clock] = clock.times(positions[batch][~on_clock])
    return times
