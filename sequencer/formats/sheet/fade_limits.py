"""How many messages the fades of a sheet may come to."""

import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction

from sequencer.formats.sheet.actions import Fade
from sequencer.formats.sheet.places import Clock, Place, SheetRuler
from sequencer.formats.sheet.report import CellError, Report, UnsureError
from sequencer.formats.sheet.table.rows import Row
from sequencer.formats.sheet.vocabulary import parse_send
from sequencer.model.errors import LimitError, TsqError
from sequencer.model.limits import MAX_FILE_BYTES

MAX_FADE_STEPS = 100_000
MAX_SHEET_FADE_STEPS = 500_000

_TIMING = re.compile(r"\s(?:over|every)\s.*", re.I | re.S)
_SHORT_CELL = 200  # characters; so short a fade reaches the limit of steps before that of bytes


class FadeCount:
    def __init__(self) -> None:
        self._steps = self._bytes = 0

    def add(self, steps: int, bytes_each: int) -> None:
        if steps > MAX_FADE_STEPS:
            raise CellError(f"the fade has more than {MAX_FADE_STEPS:,} steps; give it an `every`")
        self._steps += steps
        self._bytes += steps * bytes_each
        if self._steps > MAX_SHEET_FADE_STEPS or self._bytes > MAX_FILE_BYTES:
            limits = f"{MAX_SHEET_FADE_STEPS:,} steps or {MAX_FILE_BYTES // 2**20} MiB"
            raise LimitError(f"the fades come to more than {limits}; give them a longer `every`")


def step_bytes(fade: Fade) -> int:
    return len(fade.message_at(Fraction(1)).data)


def step_count(fade: Fade, start: Place, grid: SheetRuler) -> int:
    if (count := _stated_steps(fade)) is not None:
        return count
    end, start_ns = grid.after(start, fade.length), grid.time_of(*start)
    whole, step = (grid.time_of(*each) - start_ns for each in (end, grid.after(start, fade.step)))
    # A step shorter than a tick: every tick then gets its own.
    return max(round(whole / step) if step > 0 else end.position - start.position, 1)


def refuse_long_fades(
    rows: Iterable[Row], timing: Callable[[], tuple[Clock, SheetRuler] | None], report: Report
) -> None:
    """Look at the fades alone, so that a refusal need not wait for all the other rows.

    `timing` is asked for only by fades whose steps depend on the tempo. A fade that cannot be
    read raises UnsureError.
    """
    count = FadeCount()
    alike: dict[str, tuple[Fade, int | None, int]] = {}
    for row in rows:
        if row.send[:4].lower() != "fade" or "from" not in row.send.lower():
            continue  # a fade with no `from` is one event
        steps = size = 0
        match = _TIMING.search(row.send) if len(row.send) <= _SHORT_CELL else None
        key = match[0] if match else row.send
        try:
            if key not in alike and isinstance(fade := parse_send(row.send, Clock()), Fade):
                alike[key] = fade, _stated_steps(fade), 0 if match else step_bytes(fade)
            if key in alike:
                fade, stated, size = alike[key]
                if stated is not None:
                    steps = stated
                elif known := timing():
                    clock, grid = known
                    steps = step_count(fade, grid.place(clock.at(row.at)), grid)
        except TsqError:
            raise UnsureError from None
        try:
            count.add(steps, size)
        except CellError as error:
            report.error(row.number, row.column, str(error))
            report.conclude()


def _stated_steps(fade: Fade) -> int | None:
    """None where it depends on the tempo."""
    if fade.step.measure is not fade.length.measure:
        return None
    return math.ceil(fade.length.amount / fade.step.amount)
