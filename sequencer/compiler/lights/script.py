"""Puts a file's rows in the order in which the desk is to take them, and runs them through it."""

from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from sequencer.compiler.lights.desk import Desk
from sequencer.compiler.lights.stage import Output
from sequencer.formats.sheet.places import Place, SheetRuler
from sequencer.model import dmx, lighting
from sequencer.model.events import Domain
from sequencer.model.position import Ruler
from sequencer.model.sequence import TimeUnit
from sequencer.timeline.dmx.rig import Rig


class Row(NamedTuple):
    time_ns: int
    message: bytes
    tick: int | None = None  # if it is on the musical clock
    fade: object = None  # if it is a step of a fade, what those steps have in common


class _Turn(IntEnum):
    """At one instant an effect covers the look that is set with it, whichever row comes first."""

    SET = 0
    FADE = 1
    EFFECT = 2


class Script:
    """`rows` are in playing order. After a DmxError or an OscError, `row` is the one at fault."""

    def __init__(self, rows: Sequence[Row], rig: Rig, ruler: Ruler) -> None:
        self._rows, self._looks, self._end_ns = rows, dict(rig.looks), ruler.duration_ns
        self._desk = Desk(rig, SheetRuler(ruler, TimeUnit.NANOSECONDS))
        self._fade_ends = {row.fade: row.time_ns for row in rows if row.fade}
        self._begun: set[object] = set()

    @property
    def row(self) -> int:
        return self._desk.stage.row

    def warnings(self) -> list[str]:
        return self._desk.warnings()

    def outputs(self) -> Iterator[Output]:
        stage, rows, first = self._desk.stage, self._rows, 0
        while first < len(rows):
            now, last, tasks = rows[first].time_ns, first, []
            yield from stage.move_to(now)
            while last < len(rows) and rows[last].time_ns == now:
                stage.row = last
                tasks += [(turn, last, task) for turn, task in self._tasks(rows[last])]
                last += 1
            for _, number, task in sorted(tasks, key=lambda each: each[0]):
                stage.row = number
                task()
            first = last
        yield from stage.move_to(max(stage.now, self._end_ns) + 1)

    def _tasks(self, row: Row) -> Iterator[tuple[_Turn, Callable[[], None]]]:
        desk = self._desk
        if not lighting.is_move(row.message):
            if not row.fade:
                yield _Turn.SET, partial(desk.set, row.message)
                return
            turn = _Turn.SET if row.fade in self._begun else _Turn.FADE
            self._begun.add(row.fade)
            yield turn, partial(desk.set_step, row.message, row.fade, self._fade_ends[row.fade])
            return
        move, place = lighting.read_move(row.message), Place(Domain.ABSOLUTE, row.time_ns)
        if row.tick is not None:
            place = Place(Domain.MUSICAL, row.tick)
        if move.kind == lighting.LOOK:
            messages = self._look(dmx.parse_name(move.subject))
        else:
            messages = (row.message if move.kind in lighting.EFFECTS else move.target(),)
        if plain := [each for each in messages if not lighting.is_move(each)]:
            fade = partial(
                desk.fade, plain, place, move.length, pair=move.kind == lighting.FADE_PAIR
            )
            yield _Turn.FADE if move.length else _Turn.SET, fade
        for effect in filter(lighting.is_move, messages):
            yield _Turn.EFFECT, partial(desk.run_effect, lighting.read_move(effect), place)

    def _look(self, name: str) -> tuple[bytes, ...]:
        if name not in self._looks:
            hint = dmx.nearest(name, self._looks)
            raise dmx.DmxError(f"the settings have no look {name!r}; {hint}")
        return self._looks[name]
