"""The grid that a sheet's rows are laid on.

Rows come in any order and refer to each other, so it is built in layers: meters place the bars,
bars place the markers, and both place the tempos.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from sequencer.formats.sheet.actions import Mark, Meter, ParsedRow, Sync, Tempo
from sequencer.formats.sheet.assembly import assemble, placed
from sequencer.formats.sheet.places import At, SheetRuler
from sequencer.formats.sheet.report import Report
from sequencer.formats.sheet.settings import SheetSettings
from sequencer.model.events import Meta
from sequencer.model.merge import is_only_markers, rescaled
from sequencer.model.position import AtBar, AtMarker, AtTick, AtTime, Landmark
from sequencer.model.sequence import Sequence

_MOST_ROUNDS = 8


def grid_of(
    cues: list[ParsedRow], song: Sequence | None, settings: SheetSettings, report: Report
) -> SheetRuler:
    if song is None or is_only_markers(song):
        return _own_grid(cues, song.ruler.landmarks if song else (), settings, report)
    return _song_grid(song, cues, settings, report)


def _draft(
    cues: list[ParsedRow], grid: SheetRuler, settings: SheetSettings, report: Report
) -> Sequence:
    """Errors are dropped here: the last pass meets each of them again."""
    unread = Report(report.columns)
    return assemble(placed(cues, grid, unread), grid, replace(settings, tracks=0), unread)


def _is_marker(cue: ParsedRow) -> bool:
    return isinstance(cue.action, Mark) or cue.meta(Meta.MARKER) is not None


def sets_timing(cue: ParsedRow) -> bool:
    is_meta = cue.meta(Meta.TEMPO) or cue.meta(Meta.METER)
    return isinstance(cue.action, Tempo | Meter | Sync) or bool(is_meta) or _is_marker(cue)


def _settled(
    grid: SheetRuler, cues: list[ParsedRow], redraw: Callable[[SheetRuler], SheetRuler]
) -> SheetRuler:
    """A marker at an offset from another moves once that one, and the tempo, are known."""
    grid = redraw(grid)
    if any(cue.at.otherwise for cue in cues):
        for _ in range(_MOST_ROUNDS):
            before, grid = grid, redraw(grid)
            if before.ruler.landmarks == grid.ruler.landmarks:
                break
    return grid


def _own_grid(
    cues: list[ParsedRow], given: tuple[Landmark, ...], settings: SheetSettings, report: Report
) -> SheetRuler:
    def redraw(layers: list[ParsedRow], grid: SheetRuler) -> SheetRuler:
        ruler = _draft(layers, grid, settings, report).ruler
        return replace(grid, ruler=replace(ruler, landmarks=given + ruler.landmarks, duration_ns=0))

    blank = Sequence(settings.ppq or Sequence.ppq)
    grid = SheetRuler(blank.ruler, settings.unit)
    meters = _meters_at_ticks(cues, blank.ppq, report)
    markers = [cue for cue in cues if _is_marker(cue)]
    tempos = [cue for cue in cues if isinstance(cue.action, Tempo | Sync) or cue.meta(Meta.TEMPO)]
    grid = redraw(meters + markers, redraw(meters, grid))
    return _settled(grid, markers + tempos, partial(redraw, meters + markers + tempos))


def _song_grid(
    song: Sequence, cues: list[ParsedRow], settings: SheetSettings, report: Report
) -> SheetRuler:
    own_ppq = settings.ppq or song.ppq
    ppq, unit = math.lcm(song.ppq, own_ppq), max(song.unit, settings.unit)
    song = rescaled(song, ppq, unit)
    ruler = song.ruler
    markers = [cue for cue in cues if _is_marker(cue)]

    def redraw(grid: SheetRuler) -> SheetRuler:
        own = _draft(markers, grid, settings, report)
        timed = replace(own, tempos=song.tempo_changes, anchors=song.anchors)
        landmarks = ruler.landmarks + timed.ruler.landmarks  # of two namesakes, the song's wins
        return replace(grid, ruler=replace(ruler, landmarks=landmarks))

    return _settled(SheetRuler(ruler, unit, ppq // own_ppq), markers, redraw)


def _meters_at_ticks(cues: list[ParsedRow], ppq: int, report: Report) -> list[ParsedRow]:
    """Each meter's bar is found from the meter before it."""
    at_ticks: list[tuple[int, int, int, bytes, ParsedRow]] = []
    at_bars: list[tuple[int, int, int, bytes, ParsedRow]] = []
    for cue in cues:
        if len(data := cue.meta(Meta.METER) or b"") < 2:
            continue
        match cue.at:
            case At(AtTick(tick)):
                at_ticks.append((tick, cue.track, cue.row, data, cue))
            case At(AtTime(0)) if isinstance(cue.action, Meter):
                at_ticks.append((0, cue.track, cue.row, data, cue))
            case At(AtBar(bar, 1), None):
                at_bars.append((bar, cue.track, cue.row, data, cue))
            case At(AtBar() | AtMarker()):
                report.error(cue.row, "at", "a meter belongs at the start of a bar, as in bar:17")
    waiting = deque(sorted(at_ticks))
    found = [cue for *_, cue in waiting]
    origin, length = Fraction(0), Fraction(4 * ppq)  # bar N starts at origin + (N - 1) * length

    def change(tick: Fraction | int, data: bytes) -> tuple[Fraction, Fraction]:
        new_length = Fraction(4 * ppq * max(data[0], 1), 2 ** data[1])
        return tick - (tick - origin) // length * new_length, new_length

    for bar, _, _, data, cue in sorted(at_bars):
        while waiting and waiting[0][0] <= origin + (bar - 1) * length:
            tick, _, _, earlier, _ = waiting.popleft()
            origin, length = change(tick, earlier)
        start = origin + (bar - 1) * length
        origin, length = change(start, data)
        found.append(cue._replace(at=At(AtTick(int(start)))))
    return found
