"""Mends a meter map that is refused, without changing when anything sounds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sequencer.model.errors import FormatError, MeterError
from sequencer.model.events import Domain, Event, Kind, Meta, meter_event
from sequencer.model.merge import rescaled
from sequencer.model.metermap import Meter
from sequencer.model.sequence import Sequence
from sequencer.model.track import Track

_MOST_PPQ = 0xFFFF
_MOST_BEATS = 0xFF


def repair_meter(sequence: Sequence) -> tuple[Sequence, tuple[str, ...]]:
    """Return a sequence whose every bar can be counted, and a line for each change."""
    if sequence.meter_map.fault is None:
        return sequence, ()
    changes = []
    factor = max(_ppq_factor(sequence.ppq, meter) or 1 for meter in sequence.meters)
    if factor > 1:
        sequence = _with_finer_ticks(sequence, factor)
        changes.append(f"the PPQ is raised to {sequence.ppq}, so that every beat is whole ticks")
    meters = _countable_meters(sequence, changes)
    return _with_meters(sequence, meters), tuple(changes)


def _ppq_factor(ppq: int, meter: Meter) -> int | None:
    """What the PPQ must be multiplied by for a whole beat; None if the meter is beyond help."""
    factor = max(meter.denominator // _finest_denominator(ppq), 1)
    return factor if meter.numerator and (factor == 1 or ppq * factor <= _MOST_PPQ) else None


def _finest_denominator(ppq: int) -> int:
    return (ppq & -ppq) * 4


def _countable_meters(sequence: Sequence, changes: list[str]) -> dict[int, Meter]:
    whole_note = sequence.ppq * 4
    shortest_beat = whole_note // _finest_denominator(sequence.ppq)
    meters: dict[int, Meter] = {}
    last = Meter(0, 4, 4)
    for meter in sequence.meters:
        name = f"the meter {meter.numerator}/{meter.denominator} at tick {meter.tick}"
        if _ppq_factor(sequence.ppq, meter) != 1:
            changes.append(f"{name} cannot be counted and is left out")
            continue
        # No meter can spell a third of a beat. Moving back keeps the downbeat inside its bar.
        if spare := meter.tick % shortest_beat:
            meter = meter._replace(tick=meter.tick - spare)
            changes.append(f"{name} moves to tick {meter.tick}, the last where a bar can end")
        cut = (meter.tick - last.tick) % (whole_note // last.denominator * last.numerator)
        for bar in _short_bars(meter.tick - cut, cut, last.denominator, whole_note):
            meters[bar.tick] = bar
            signature = f"{bar.numerator}/{bar.denominator}"
            changes.append(f"the bar cut short at tick {bar.tick} becomes a bar of {signature}")
        meters[meter.tick] = last = meter
    return meters


def _short_bars(tick: int, length: int, denominator: int, whole_note: int) -> Iterator[Meter]:
    """One bar that fills `length`, or several if it would need more beats than a meter has."""
    while length:
        beat = whole_note // denominator
        if length % beat and length // (beat // 2) <= _MOST_BEATS:
            denominator *= 2
            continue
        beats, length = divmod(length, beat)
        yield Meter(tick, beats, denominator)
        tick += beats * beat


def _with_meters(sequence: Sequence, meters: dict[int, Meter]) -> Sequence:
    """Meters that stay keep their events. New ones join the last, whose track is long enough."""
    declared = set(sequence.meters)
    dropped = {meter.tick for meter in declared if meters.get(meter.tick) != meter}
    added = [meter_event(*meter) for meter in sorted(meters.values()) if meter not in declared]
    tracks = list(sequence.tracks)
    for index, track in enumerate(tracks):
        ticks = {event.position for event in track.metas(Meta.METER) if _is_meter(event)}
        joining = []
        if sequence.meters[-1].tick in ticks:
            joining, added = added, []
        if joining or ticks & dropped:
            kept = (each for each in track if not (each.position in dropped and _is_meter(each)))
            tracks[index] = Track(_merged(kept, joining))
    return replace(sequence, tracks=tuple(tracks))


def _is_meter(event: Event) -> bool:
    return (event.domain, event.kind, event.subtype) == (Domain.MUSICAL, Kind.META, Meta.METER)


def _merged(events: Iterable[Event], added: list[Event]) -> Iterator[Event]:
    """Keep the stored order, which decides between the two domains at one instant."""
    waiting = added[::-1]
    for event in events:
        while waiting and event.domain is Domain.MUSICAL and waiting[-1].position <= event.position:
            yield waiting.pop()
        yield event
    yield from reversed(waiting)


def _with_finer_ticks(sequence: Sequence, factor: int) -> Sequence:
    try:
        return rescaled(sequence, sequence.ppq * factor, sequence.unit)
    except FormatError:
        raise MeterError(
            "the meter cannot be repaired: finer ticks would not fit 64 bits"
        ) from None
