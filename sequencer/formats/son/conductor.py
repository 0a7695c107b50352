"""The first track of the result: tempos, meters, a marker for each entry, and the song's end."""

from sequencer.formats.son.arrange import Arrangement
from sequencer.formats.son.song import STOP, BarMeter, ChainEntry, Song, Tempo, bar_length
from sequencer.model.events import Event, Meta, meta_event, meter_event, tempo_event, text_event
from sequencer.model.metermap import Meter
from sequencer.model.track import Track


def conductor(song: Song, arrangement: Arrangement, lead: int) -> Track:
    meters = {m.tick: m for m in _with_upbeat(song, _meters(song, arrangement), lead)}
    events = [
        *(meter_event(*meter) for meter in meters.values()),
        *_tempos(song, arrangement, lead),
        *(
            text_event(entry.tick + lead, Meta.MARKER, _label(song, entry))
            for entry in arrangement.entries
        ),
    ]
    events.sort(key=lambda event: event.position)
    end = max(arrangement.end + lead, events[-1].position)
    return Track([*events, meta_event(end, Meta.END_OF_TRACK)])


def _label(song: Song, entry: ChainEntry) -> str:
    unnamed = "Stop" if entry.pattern == STOP else f"Pattern {entry.pattern}"
    return entry.name or song.patterns[entry.pattern].name or unnamed


def _tempos(song: Song, arrangement: Arrangement, lead: int) -> list[Event]:
    tempos = {0: song.bpm}
    for one in arrangement.passes:
        for index in one.items:
            if isinstance(item := one.track.items[index], Tempo):
                tempos[item.tick + one.offset + lead] = item.bpm
    return [tempo_event(tick, round(60e6 / bpm)) for tick, bpm in tempos.items()]


def _meters(song: Song, arrangement: Arrangement) -> list[Meter]:
    """In time order, from bar 1 to the song's end."""
    tracks = list(dict.fromkeys(one.track for one in arrangement.passes))
    changes = [
        item._replace(tick=item.tick + one.offset)
        for one in arrangement.passes
        for index in one.items
        if isinstance(item := one.track.items[index], Meter)
    ]
    if song.meter_track:
        tracks.append(song.meter_track)
        changes += [item for item in song.meter_track.items if isinstance(item, Meter)]
    changes.sort(key=lambda meter: meter.tick)
    meters = [song.meter, *(meter._replace(tick=max(meter.tick, 0)) for meter in changes)]
    by_bar = [meter for track in tracks for meter in track.bar_meters]
    meters = _merged(song.ppq, meters, sorted(by_bar, key=lambda meter: meter.bar))
    return [meter for meter in meters if meter.tick < max(arrangement.end, 1)]


def _merged(ppq: int, by_tick: list[Meter], by_bar: list[BarMeter]) -> list[Meter]:
    """Find each bar's tick under all the meters before it, however those were placed."""
    merged, waiting = by_tick[:1], by_tick[:0:-1]
    bar = 0  # of the last meter in `merged`
    for change in by_bar:
        while True:
            length = bar_length(ppq, merged[-1])
            tick = merged[-1].tick + (change.bar - bar) * length
            if not waiting or waiting[-1].tick > tick:
                break
            bar -= (merged[-1].tick - waiting[-1].tick) // length  # a short bar counts too
            merged.append(waiting.pop())
        bar = change.bar
        merged.append(Meter(tick, change.numerator, change.denominator))
    return merged + waiting[::-1]


def _with_upbeat(song: Song, meters: list[Meter], lead: int) -> list[Meter]:
    """An upbeat is a short bar, followed by as many whole bars as it needs."""
    short = lead % bar_length(song.ppq, song.meter)
    beats = short * song.meter.denominator // (4 * song.ppq)
    upbeat = [song.meter._replace(numerator=beats)] if short else []
    moved = [meter._replace(tick=meter.tick + lead) for meter in meters[1:]]
    return [*upbeat, song.meter._replace(tick=short), *moved]
