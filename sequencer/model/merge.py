"""Lays sequences on the tempo, meter and markers of the first."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from sequencer.model.errors import FormatError
from sequencer.model.events import Domain, Meta
from sequencer.model.limits import MAX_EVENTS, MAX_TRACKS
from sequencer.model.sequence import Sequence, TimeUnit
from sequencer.model.text import counted
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.model.track import Track

_FINEST_PPQ = 0x7FFF  # the most that a MIDI file can state

# Among a sequence's details, this says that it has no tempo or meter to lay anything on.
ONLY_MARKERS = ("holds", "markers only")


def is_only_markers(sequence: Sequence) -> bool:
    return ONLY_MARKERS in sequence.details


def merge(first: Sequence, later: Iterable[tuple[str, Sequence]], ahead: int = 0) -> Sequence:
    """Add the tracks, marks and chunks of `later`, whose names are for the warnings.

    The tracks of the first `ahead` of them go before those of `first`. The PPQ and the unit
    become finer where an event would otherwise have to move.
    """
    named = list(later)
    everything = [first, *(sequence for _, sequence in named)]
    _check_size(everything)
    layers = [without_timing(sequence) for _, sequence in named]
    ppq = _common_ppq(first.ppq, layers)
    unit = max(sequence.unit for sequence in everything)
    warnings = [warning for sequence in everything for warning in sequence.warnings]
    for (name, sequence), layer in zip(named, layers, strict=True):
        losses = _overruled(first, sequence, "song" if ahead else "first input") + _rounded(
            layer, ppq
        )
        warnings += [f"{name}: {loss}" for loss in losses]
    parts = [rescaled(part, ppq, unit) for part in (first, *layers)]
    markers = [marker for part in parts for marker in part.markers]
    as_named = [*parts[1 : ahead + 1], parts[0], *parts[ahead + 1 :]]
    return replace(
        parts[0],
        tracks=tuple(track for part in as_named for track in part.tracks),
        markers=tuple(sorted(markers, key=lambda marker: (marker.domain, marker.position))),
        unknown_chunks=tuple(chunk for part in parts for chunk in part.unknown_chunks),
        warnings=tuple(warnings),
    )


def with_markers(first: Sequence, second: Sequence) -> Sequence:
    """Join two, of which one has only markers. Whichever comes first, the other's timing rules."""
    song, markers = (first, second) if is_only_markers(second) else (second, first)
    warnings = first.warnings + second.warnings
    return replace(merge(song, [("", markers)]), warnings=warnings)


def rescaled(sequence: Sequence, ppq: int, unit: TimeUnit) -> Sequence:
    """The same piece counted in other ticks and units, each position at the nearest."""
    if (ppq, unit) == (sequence.ppq, sequence.unit):
        return sequence
    ratios = ((ppq, sequence.ppq), (sequence.unit.nanoseconds, unit.nanoseconds))

    def moved(domain: int, position: int) -> int:
        times, over = ratios[domain]
        position = (2 * position * times + over) // (2 * over)
        if position >= 2**64:
            raise FormatError("an input is too long to be counted as finely as the others")
        return position

    def moved_track(track: Track) -> Track:
        copy = Track()
        copy.heads, copy.offsets, copy.payloads = track.heads, track.offsets, track.payloads
        copy.positions = array("Q", map(moved, (h >> 7 for h in track.heads), track.positions))
        return copy

    tempos = sequence.tempos and tuple(
        TempoChange(moved(Domain.MUSICAL, tick), tempo) for tick, tempo in sequence.tempos
    )
    return replace(
        sequence,
        ppq=ppq,
        unit=unit,
        tracks=tuple(map(moved_track, sequence.tracks)),
        tempos=tempos,
        anchors=tuple(
            Anchor(moved(Domain.MUSICAL, tick), moved(Domain.ABSOLUTE, time))
            for tick, time in sequence.anchors
        ),
        markers=tuple(
            marker._replace(position=moved(marker.domain, marker.position))
            for marker in sequence.markers
        ),
    )


def _check_size(sequences: list[Sequence]) -> None:
    if sum(len(sequence.tracks) for sequence in sequences) > MAX_TRACKS:
        raise FormatError(f"together the inputs have more than {MAX_TRACKS:,} tracks")
    if sum(sequence.event_count for sequence in sequences) > MAX_EVENTS:
        raise FormatError(f"together the inputs have more than {MAX_EVENTS:,} events")


def without_timing(sequence: Sequence) -> Sequence:
    def kept(track: Track) -> Track:
        metas = track.metas(Meta.TEMPO) + track.metas(Meta.METER)
        unwanted = {meta for meta in metas if meta.domain is Domain.MUSICAL}
        if not unwanted:
            return track
        return Track(event for event in track if event not in unwanted)

    return replace(sequence, tracks=tuple(map(kept, sequence.tracks)), tempos=None, anchors=())


def _ticks(sequence: Sequence) -> list[int]:
    ticks = [marker.position for marker in sequence.markers if marker.domain is Domain.MUSICAL]
    for track in sequence.tracks:
        ticks += (at for head, at in zip(track.heads, track.positions, strict=True) if head < 0x80)
    return ticks


def _common_ppq(first: int, layers: list[Sequence]) -> int:
    """The least multiple of `first` that has a tick for every event, or else the greatest."""
    needed = (
        layer.ppq // math.gcd(layer.ppq, *_ticks(layer)) for layer in layers if first % layer.ppq
    )
    return min(math.lcm(first, *needed), max(_FINEST_PPQ // first, 1) * first)


def _rounded(layer: Sequence, ppq: int) -> list[str]:
    moved = ppq % layer.ppq and sum(1 for tick in _ticks(layer) if tick * ppq % layer.ppq)
    if not moved:
        return []
    return [f"no PPQ fits every input: {counted(moved, 'event')} moved to the nearest of {ppq}"]


def _overruled(first: Sequence, later: Sequence, called: str) -> list[str]:
    ours, theirs = _timing(first), _timing(later)
    return [
        f"its {what} left out; the {called}'s timing rules"
        for what, entries in theirs.items()
        if entries and entries != ours[what]
    ]


def _timing(sequence: Sequence) -> dict[str, list[tuple[Fraction | int, ...]]]:
    """The maps, in terms that do not depend on the PPQ or the unit."""
    ppq, unit = sequence.ppq, sequence.unit.nanoseconds
    return {
        "tempo is": [(Fraction(tick, ppq), tempo) for tick, tempo in sequence.tempo_changes],
        "meter is": [(Fraction(tick, ppq), *meter) for tick, *meter in sequence.meters],
        "sync anchors are": [(Fraction(tick, ppq), time * unit) for tick, time in sequence.anchors],
    }
