"""A sheet to a sequence.

Rows come in any order and refer to each other, so the grid is built in layers: meters place the
bars, bars place the markers, and both place the tempos. Then every row is laid on the result.
"""

import math
from collections import defaultdict, deque
from dataclasses import replace
from fractions import Fraction

from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.actions import Cue, Mark, Meter, Sync, Tempo
from sequencer.formats.sheet.assembly import assemble
from sequencer.formats.sheet.cues import cues_of
from sequencer.formats.sheet.places import At, Grid
from sequencer.formats.sheet.report import Report, shown
from sequencer.formats.sheet.settings import Settings, is_setting, settings_of
from sequencer.formats.sheet.table.rows import table_of
from sequencer.model.events import Meta
from sequencer.model.merge import rescaled
from sequencer.model.position import AtBar, AtMarker, AtTick, AtTime
from sequencer.model.sequence import Sequence


def read(data: bytes, options: ReadOptions) -> Sequence:
    return read_onto(data, None)


def read_onto(data: bytes, song: Sequence | None) -> Sequence:
    """The sheet's own events, with bars, ticks and markers meaning those of `song`."""
    rows, report, separator = table_of(data)
    settings = settings_of([row for row in rows if is_setting(row)], report)
    cues = cues_of([row for row in rows if not is_setting(row)], settings.clock, separator, report)
    if song is None:
        grid = _own_grid(cues, settings, report)
    else:
        grid = _song_grid(song, cues, settings, report)
    sequence = assemble(cues, grid, settings, report)
    _question_markers(cues, grid, report)
    empty = () if rows else ("the sheet has no cues",)
    return replace(sequence, warnings=report.conclude() + empty)


def _draft(cues: list[Cue], grid: Grid, settings: Settings, report: Report) -> Sequence:
    """Errors are dropped here: the last pass meets each of them again."""
    return assemble(cues, grid, replace(settings, tracks=0), Report(report.columns))


def _is_marker(cue: Cue) -> bool:
    return isinstance(cue.action, Mark) or cue.meta(Meta.MARKER) is not None


def _own_grid(cues: list[Cue], settings: Settings, report: Report) -> Grid:
    blank = Sequence(settings.ppq or Sequence.ppq)
    grid = Grid(blank.ruler, settings.unit)
    layers = _meters_at_ticks(cues, blank.ppq, report)
    markers = [cue for cue in cues if _is_marker(cue)]
    tempos = [cue for cue in cues if isinstance(cue.action, Tempo | Sync) or cue.meta(Meta.TEMPO)]
    for layer in ([], markers, tempos):
        layers += layer
        grid = replace(grid, ruler=_draft(layers, grid, settings, report).ruler)
    return grid


def _song_grid(song: Sequence, cues: list[Cue], settings: Settings, report: Report) -> Grid:
    own_ppq = settings.ppq or song.ppq
    ppq, unit = math.lcm(song.ppq, own_ppq), max(song.unit, settings.unit)
    song = rescaled(song, ppq, unit)
    grid = Grid(song.ruler, unit, ppq // own_ppq)
    markers = _draft([cue for cue in cues if _is_marker(cue)], grid, settings, report)
    timed = replace(markers, tempos=song.tempo_changes, anchors=song.anchors)
    landmarks = grid.ruler.landmarks + timed.ruler.landmarks  # of two namesakes, the song's wins
    return replace(grid, ruler=replace(grid.ruler, landmarks=landmarks))


def _meters_at_ticks(cues: list[Cue], ppq: int, report: Report) -> list[Cue]:
    """Each meter's bar is found from the meter before it."""
    at_ticks: list[tuple[int, int, int, bytes, Cue]] = []
    at_bars: list[tuple[int, int, int, bytes, Cue]] = []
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


def _question_markers(cues: list[Cue], grid: Grid, report: Report) -> None:
    places = defaultdict(set)
    for time_ns, name, _ in grid.ruler.landmarks:
        places[name.strip().casefold()].add(time_ns)
    for cue in cues:
        if isinstance(at := cue.at.position, AtMarker):
            count = len(places.pop(at.name.strip().casefold(), ()))
            if count > 1:
                cause = f"{count} markers are named {shown(at.name)}; the first is used"
                report.warn(cue.row, "at", cause)
