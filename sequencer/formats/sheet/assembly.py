"""Lays cues on a grid, and makes a sequence of them."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from sequencer.formats.sheet.actions import (
    Fade,
    Lighting,
    Mark,
    Meter,
    Note,
    ParsedRow,
    Send,
    Sync,
    Tempo,
)
from sequencer.formats.sheet.fade_limits import FadeCount, step_bytes, step_count
from sequencer.formats.sheet.light_rows import END_MARK, placed_move, step_mark
from sequencer.formats.sheet.places import At, Place, SheetRuler
from sequencer.formats.sheet.report import CellError, Report
from sequencer.formats.sheet.settings import SheetSettings, Tempos
from sequencer.formats.sheet.takeovers import Takeovers, is_dmx
from sequencer.model.errors import LimitError, PositionError
from sequencer.model.events import Domain, Event, Kind, Meta
from sequencer.model.position import AtTime
from sequencer.model.sequence import Marker, Sequence
from sequencer.model.timemap import Anchor, TempoChange
from sequencer.model.track import Track

MAX_EACH_ROWS = 100_000

_Item = TypeVar("_Item", Event, Marker)


class _PlacedEvent(NamedTuple, Generic[_Item]):
    """At one instant, what earlier rows left to finish goes before what starts there."""

    starts: bool
    row: int
    item: _Item


def placed(
    cues: Iterable[ParsedRow], grid: SheetRuler, report: Report
) -> list[tuple[ParsedRow, Place]]:
    """A row at `each:NAME` comes once for every marker of that name."""
    found, repeats = [], 0
    for cue in cues:
        with report.cell(cue.row, "at"):
            places = _each_place(cue.at, grid) if cue.at.each else [grid.place(cue.at)]
            found += [(cue, _on_its_clock(cue, place)) for place in places]
            repeats += len(places) if cue.at.each else 0
        if repeats > MAX_EACH_ROWS:
            raise LimitError(f"the rows at `each:` come to more than {MAX_EACH_ROWS:,} cues")
    return found


def assemble(
    cues: list[tuple[ParsedRow, Place]], grid: SheetRuler, settings: SheetSettings, report: Report
) -> Sequence:
    assembly = _Assembly(grid, settings, report)
    for cue, place in cues:
        with report.cell(cue.row, cue.column):
            assembly.add(cue, place)
    return assembly.finish(Takeovers(cues, grid))


def _each_place(at: At, grid: SheetRuler) -> list[Place]:
    try:
        return grid.places(at)
    except PositionError as error:
        raise CellError(f"{error} (if only some songs have it, put ? after its name)") from None


def _on_its_clock(cue: ParsedRow, place: Place) -> Place:
    if place.domain is Domain.ABSOLUTE and isinstance(cue.action, Meter | Tempo | Sync):
        if cue.at.position != AtTime(0):
            raise CellError("a tempo, meter or sync belongs at a bar or tick, not at a clock time")
        return Place(Domain.MUSICAL, 0)
    return place


class _Assembly:
    def __init__(self, grid: SheetRuler, settings: SheetSettings, report: Report) -> None:
        self._grid = grid
        self._settings = settings
        self._report = report
        self._tracks: dict[int, list[_PlacedEvent[Event]]] = defaultdict(list)
        self._markers: list[_PlacedEvent[Marker]] = []
        self._tempos: dict[int, int] = {}
        self._anchors: list[tuple[Anchor, int]] = []
        self._fades: list[tuple[ParsedRow, Fade, Place, int]] = []
        self._fade_count = FadeCount()

    def add(self, cue: ParsedRow, place: Place) -> None:
        match cue.action:
            case Send() as send:
                self._put(cue, place, send)
            case Note(on, off, length):
                end = max(self._grid.after(place, length).position, place.position + 1)
                self._put(cue, place, on)
                self._put(cue, Place(place.domain, end), off, starts=False)
            case Fade() as fade:
                # Its steps wait until all are counted, so that too many are refused quickly.
                steps = step_count(fade, place, self._grid)
                self._fade_count.add(steps, step_bytes(fade))
                self._fades.append((cue, fade, place, steps))
            case Lighting() as action:
                message, last = placed_move(action, place, self._grid)
                self._put(cue, place, Send(Kind.OSC, message))
                if last:
                    self._put(cue, last, END_MARK, starts=False)
            case Meter(data):
                self._put(cue, place, Send(Kind.META, data, Meta.METER))
            case Tempo(tempo) if self._settings.tempos is Tempos.MAP:
                self._tempos[place.position] = tempo
            case Tempo(tempo):
                if not 0 < tempo < 2**24:
                    raise CellError(f"a quarter note lasts from 1us to {2**24 - 1}us")
                self._put(cue, place, Send(Kind.META, tempo.to_bytes(3, "big"), Meta.TEMPO))
            case Sync(time_ns):
                anchor = Anchor(place.position, self._grid.absolute(time_ns).position)
                self._anchors.append((anchor, cue.row))
            case Mark(name, category, colour):
                marker = Marker(place.domain, place.position, name, category, colour)
                self._markers.append(_PlacedEvent(True, cue.row, marker))

    def finish(self, takeovers: Takeovers) -> Sequence:
        for number, (cue, fade, start, count) in enumerate(self._fades, 1):
            with self._report.cell(cue.row, cue.column):
                steps = list(self._steps(fade, start, count))
                if not is_dmx(fade):
                    steps = self._cut(steps, takeovers.cut_at(cue, fade, start))
                elif self._settings.among_sheets or takeovers.needs_marks(cue, fade, start):
                    mark = step_mark(number)
                    steps = [(place, each) for place, send in steps for each in (mark, send)]
                for place, send in steps:
                    self._put(cue, place, send, starts=place == start)
        settings = self._settings
        count = max(settings.tracks, max(self._tracks, default=-1) + 1)
        sequence = Sequence(
            ppq=self._grid.ruler.time_map.ppq,
            tracks=tuple(Track(self._in_order(self._tracks[index])) for index in range(count)),
            unit=self._grid.unit,
            anchors=self._rising_anchors(),
            markers=tuple(self._in_order(self._markers)),
            smpte=settings.smpte,
            unknown_chunks=tuple(settings.chunks),
        )
        if settings.tempos is Tempos.MAP:
            changes = sorted(self._tempos.items())
            return replace(sequence, tempos=tuple(TempoChange(*change) for change in changes))
        if settings.tempos is Tempos.BOTH:
            return replace(sequence, tempos=sequence.tempo_changes)
        return sequence

    def _put(self, cue: ParsedRow, place: Place, send: Send, starts: bool = True) -> None:
        event = Event(*place, send.kind, send.data, send.subtype)
        self._tracks[cue.track].append(_PlacedEvent(starts, cue.row, event))

    def _steps(self, fade: Fade, start: Place, count: int) -> Iterator[tuple[Place, Send]]:
        """Both ends are exact. A value that repeats the one before is not sent."""
        shares = (Fraction(step, count) for step in range(count + 1))
        length = self._grid.even(start, fade.length)
        by_place = {self._grid.after(start, length.part(share)): share for share in shares}
        if len(by_place) > 1:
            by_place[start] = Fraction(0)
        last = None
        for place, share in sorted(by_place.items()):
            if (send := fade.message_at(share)) != last:
                yield place, send
            last = send

    def _cut(self, steps: list[tuple[Place, Send]], at: int | None) -> list[tuple[Place, Send]]:
        """The sheet lasts as long as it would have."""
        last = steps[-1][0]
        if at is None or self._grid.time_of(*last) <= at:
            return steps
        return [*(each for each in steps if self._grid.time_of(*each[0]) < at), (last, END_MARK)]

    def _in_order(self, entries: list[_PlacedEvent[_Item]]) -> Iterator[_Item]:
        """Playing order, in which neither clock ever goes back."""
        entries.sort(key=lambda entry: (entry.item.position, entry.starts, entry.row))
        clocks = [[each for each in entries if each.item.domain is domain] for domain in Domain]

        def instant(entry: _PlacedEvent[_Item]) -> tuple[int, bool, int]:
            time_ns = self._grid.time_of(entry.item.domain, entry.item.position)
            return time_ns, entry.starts, entry.row

        return (entry.item for entry in heapq.merge(*clocks, key=instant))

    def _rising_anchors(self) -> tuple[Anchor, ...]:
        kept: list[Anchor] = []
        last_row = 0
        for anchor, row in sorted(self._anchors):
            if kept and (anchor.tick <= kept[-1].tick or anchor.time <= kept[-1].time):
                cause = f"both its place and its time must be later than the sync in row {last_row}"
                self._report.error(row, "send", cause)
            else:
                kept.append(anchor)
                last_row = row
        return tuple(kept)
