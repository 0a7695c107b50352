"""Finds the cell behind a message, by reading the sheet again. A sequence does not keep rows."""

from fractions import Fraction

from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.actions import Action, Fade, Lighting, Send
from sequencer.formats.sheet.cues import cues_of
from sequencer.formats.sheet.report import shown
from sequencer.formats.sheet.settings import settings_of
from sequencer.formats.sheet.table.rows import table_of


def refuse_cell_of(message: bytes, cause: str, data: bytes, options: ReadOptions) -> None:
    """Raise `cause` as the error of each cell that sends the message, or starts a fade with it."""
    rows, report, _ = table_of(data)
    settings = settings_of(rows, options, report)
    typed = {(row.number, row.column): row.send for row in rows}
    for cue in cues_of(rows, settings, report):
        if _first_message(cue.action) == message:
            report.error(cue.row, cue.column, f"{shown(typed[cue.row, cue.column])}: {cause}")
    report.conclude()


def _first_message(action: Action) -> bytes | None:
    match action:
        case Send():
            return action.data
        case Fade():
            return action.message_at(Fraction(0)).data
        case Lighting():
            return action.move.untimed()
    return None
