"""How many messages the fades of a sheet may come to."""

import math
from contextlib import suppress
from fractions import Fraction

from sequencer.formats.sheet.actions import Fade
from sequencer.formats.sheet.places import Clock
from sequencer.formats.sheet.report import CellError, Report
from sequencer.formats.sheet.table.rows import Row
from sequencer.formats.sheet.vocabulary import parse_send
from sequencer.model.errors import FormatError, TsqError
from sequencer.model.limits import MAX_FILE_BYTES

MAX_FADE_STEPS = 100_000
MAX_SHEET_FADE_STEPS = 500_000


class FadeCount:
    def __init__(self) -> None:
        self._steps = self._bytes = 0

    def add(self, fade: Fade, steps: int) -> None:
        if steps > MAX_FADE_STEPS:
            raise CellError(f"the fade has more than {MAX_FADE_STEPS:,} steps; give it an `every`")
        self._steps += steps
        self._bytes += steps * len(fade.message_at(Fraction(1)).data)
        if self._steps > MAX_SHEET_FADE_STEPS or self._bytes > MAX_FILE_BYTES:
            limits = f"{MAX_SHEET_FADE_STEPS:,} steps or {MAX_FILE_BYTES // 2**20} MiB"
            raise FormatError(f"the fades come to more than {limits}; give them a longer `every`")


def stated_steps(fade: Fade) -> int | None:
    """None where it depends on the tempo."""
    if fade.step.measure is not fade.length.measure:
        return None
    return math.ceil(fade.length.amount / fade.step.amount)


def refuse_long_fades(rows: list[Row], report: Report) -> None:
    """Look at the fades alone, so that a refusal need not wait for all the other rows."""
    count = FadeCount()
    for row in rows:
        fade = None
        if row.send[:4].lower() == "fade":
            with suppress(TsqError):  # it is told with the other errors
                fade = parse_send(row.send, Clock())
        if isinstance(fade, Fade) and (steps := stated_steps(fade)):
            try:
                count.add(fade, steps)
            except FormatError:
                raise
            except TsqError as error:
                report.error(row.number, row.column, str(error))
                report.conclude()
