"""Lays patterns out in time: which stretch of which track is played when."""

from bisect import bisect_left
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from sequencer.formats.son.song import STOP, ChainEntry, Note, Pattern, PatternTrack, Song, Text
from sequencer.model.errors import FormatError

MAX_ARRANGED_EVENTS = 500_000

_TICK = attrgetter("tick")


class Playthrough(NamedTuple):
    """One run through some of a track's items. An item sounds at its tick plus `offset`."""

    entry: ChainEntry
    slot: int
    track: PatternTrack
    items: range
    offset: int
    end: int  # in the song: where the loop turns, or else `release`
    release: int  # in the song: where the chain moves on


class Arrangement(NamedTuple):
    entries: list[ChainEntry]
    passes: list[Playthrough]
    end: int


def arrange(song: Song, entries: list[ChainEntry]) -> Arrangement:
    end = _end(song, entries)
    passes = []
    size = 0
    for entry, release in _spans(entries, end):
        for slot, track in _audible(song.patterns[entry.pattern], entry):
            for one in _passes(entry, release, slot, track, song.ppq):
                size += len(one.items) or 1
                if size > MAX_ARRANGED_EVENTS:
                    limit = f"{MAX_ARRANGED_EVENTS:,}"
                    raise FormatError(f"the song's loops and entries make over {limit} events")
                passes.append(one)
    return Arrangement(entries, passes, end)


def alone(song: Song, number: int) -> ChainEntry:
    """An entry that plays the whole of one pattern, with its upbeat."""
    entry = ChainEntry(0, number)
    firsts = [
        next((item.tick for item in track.items if not isinstance(item, Text)), 0)
        for _, track in _audible(song.patterns[number], entry)
    ]
    start = min([0, *firsts])
    return entry._replace(tick=start, start=start)


def _audible(pattern: Pattern, entry: ChainEntry) -> Iterator[tuple[int, PatternTrack]]:
    for slot, track in pattern.tracks.items():
        if not track.muted and slot not in entry.muted:
            yield slot, track


def _end(song: Song, entries: list[ChainEntry]) -> int:
    """A final stop ends the song. Without one, it lasts until every chain has run out."""
    if entries[-1].pattern == STOP:
        return entries[-1].tick
    last_of_chains = {entry.chain: entry for entry in entries}.values()
    ends = [
        entry.tick - entry.start + _length(track, song.ppq)
        for entry in last_of_chains
        for _, track in _audible(song.patterns[entry.pattern], entry)
    ]
    return max([entries[-1].tick, *ends])


def _length(track: PatternTrack, ppq: int) -> int:
    if track.loop_quarters:
        return track.loop_quarters * ppq
    # A note that was never ended is given a beat.
    ends = (
        item.tick + ppq if item.end is None else item.end
        for item in track.items
        if isinstance(item, Note)
    )
    return max([*ends, track.items[-1].tick + 1]) if track.items else 0


def _spans(entries: list[ChainEntry], end: int) -> list[tuple[ChainEntry, int]]:
    """Pair each entry that has any length with the tick at which its chain moves on."""
    next_on_chain: dict[int, int] = {}
    spans = []
    for entry in reversed(entries):
        release = next_on_chain.get(entry.chain, end)
        next_on_chain[entry.chain] = entry.tick
        if release > entry.tick:
            spans.append((entry, release))
    return spans[::-1]


def _passes(
    entry: ChainEntry, release: int, slot: int, track: PatternTrack, ppq: int
) -> Iterator[Playthrough]:
    def until(end: int, offset: int) -> Playthrough:
        first = bisect_left(track.items, entry.tick - offset, key=_TICK)
        last = bisect_left(track.items, end - offset, key=_TICK)
        return Playthrough(entry, slot, track, range(first, last), offset, end, release)

    origin = entry.tick - entry.start
    loop = track.loop_quarters * ppq
    if not loop:
        yield until(release, origin)
        return
    for offset in range(origin + max(entry.start, 0) // loop * loop, release, loop) or [origin]:
        yield until(min(offset + loop, release), offset)
