"""Adds, changes and removes one row of a cue sheet.

1. Only that row's own lines change, and in them only the cells that must. `sheet_text.py` keeps
   all else as it was typed.
2. An edit quotes its row as it was seen, and so finds it again after others have come or gone.
3. The result is read back. If it is not the old rows with just this edit, it is refused.
"""

import re
from collections.abc import Iterable
from typing import Any

import msgspec
from msgspec import Struct

from sequencer.editing.errors import Conflict, Forbidden, Mistake
from sequencer.editing.sheet_text import SheetText
from sequencer.formats.code_pages import recode_file
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.table.encoding import code_page_named
from sequencer.formats.sheet.table.header import VERB_ROLES, Role
from sequencer.formats.sheet.table.rows import Row, is_workbook, table_of
from sequencer.formats.sheet.table.text import trimmed
from sequencer.formats.sheet.verbs.midi import CHANNEL_MESSAGES
from sequencer.formats.sheet.vocabulary import verb_and_rest, with_own_verb
from sequencer.model.errors import FormatError

NEW_SHEET = "at,send,comment\r\n".encode("utf-8-sig")  # without the mark Excel assumes a code page
READ_ONLY = "a workbook, which is read-only here; edit it in a spreadsheet, or save it as CSV UTF-8"
LONGEST_CELL = 4096

_PLAIN_TIME = re.compile(r"\d+(:\d+){0,2}([.,]\d+)?")
_MESSAGE_ROLES = (Role.SEND, *VERB_ROLES, Role.VALUE, Role.VELOCITY, Role.LENGTH, Role.CHANNEL)


class _Edit(Struct, frozen=True, kw_only=True, tag_field="op", forbid_unknown_fields=True):
    encoding: str | None = None  # the cue's key of that name


class AddRow(_Edit, frozen=True, kw_only=True, tag="add_row"):
    at: str
    send: str
    track: str = ""
    after: int | None = None  # the row that it should follow, or else the last


class ChangeRow(_Edit, frozen=True, kw_only=True, tag="change_row"):
    row: int
    was: tuple[str, str]  # its `at` and `send`
    at: str | None = None
    send: str | None = None


class RemoveRow(_Edit, frozen=True, kw_only=True, tag="remove_row"):
    row: int
    was: tuple[str, str]


RowEdit = AddRow | ChangeRow | RemoveRow


def apply(data: bytes, operations: list[dict[str, Any]], name: str) -> bytes:
    """`data` is empty for a sheet that is still to be made."""
    if is_workbook(data):
        raise Forbidden(f"{name} is {READ_ONLY}")
    if not data and not name.lower().endswith(".csv"):
        raise Forbidden(f"{name}: the name of a new sheet ends in .csv")
    try:
        for edit in msgspec.convert(operations, list[RowEdit]):
            data = _edited(data or NEW_SHEET, edit)
    except (msgspec.ValidationError, CellError, FormatError) as error:
        raise Mistake(str(error)) from None
    return data


def _edited(data: bytes, edit: RowEdit) -> bytes:
    code_page = edit.encoding and code_page_named(edit.encoding)
    rows = _rows_of(data, code_page)
    text = SheetText(data, code_page or _code_page_named_in(rows))
    match edit:
        case AddRow():
            meant = _add(text, rows, edit)
        case ChangeRow():
            meant = _change(text, rows, edit)
        case RemoveRow():
            meant = _remove(text, rows, edit)
    edited = text.encoded()
    if _cues_in(_rows_of(edited, code_page)) != _cues_in(meant):
        raise Mistake("this sheet would not be read back as meant; edit it in a spreadsheet")
    return edited


def _add(text: SheetText, rows: list[Row], edit: AddRow) -> list[Row]:
    at, send = _at_cell(edit.at), _cell(edit.send, "what to send")
    cells = {text.header.columns[Role.AT]: at} | _message_cells(text, send)
    if edit.track and Role.TRACK in text.header.columns:
        cells[text.header.columns[Role.TRACK]] = _cell(edit.track, "the track")
    numbers = [row.number for row in rows]
    before = edit.after if edit.after in numbers else max(numbers, default=0)
    text.insert(text.records_of_cue(before)[-1] if before else text.header.row, cells)
    place = sum(number <= before for number in numbers)
    return [*rows[:place], Row(0, 0, at, send, ""), *rows[place:]]


def _change(text: SheetText, rows: list[Row], edit: ChangeRow) -> list[Row]:
    """A row may send several messages, and they share its time."""
    old = _found(rows, edit)
    at = old.at if edit.at in (None, old.at) else _at_cell(edit.at or "")
    send = old.send if edit.send in (None, old.send) else _cell(edit.send or "", "what to send")
    cells = {text.header.columns[Role.AT]: at} if at != old.at else {}
    if send != old.send:
        if _is_shared(old, rows):
            cells[old.column] = send
        else:
            cells |= _emptied(text, old.number) | _message_cells(text, send, old.column)
        text.remove(text.records_of_cue(old.number)[1:])
    text.put(old.number, cells)
    return [
        row._replace(at=at, send=send if row is old else row.send)
        if row.number == old.number
        else row
        for row in rows
    ]


def _remove(text: SheetText, rows: list[Row], edit: RemoveRow) -> list[Row]:
    old = _found(rows, edit)
    if _is_shared(old, rows):
        text.put(old.number, {old.column: ""})
    else:
        text.remove(text.records_of_cue(old.number))
    return [row for row in rows if row is not old]


def _found(rows: list[Row], edit: ChangeRow | RemoveRow) -> Row:
    """Of several that are alike, the nearest to where it was."""
    alike = [row for row in rows if (row.at, row.send) == edit.was]
    if not alike:
        raise Conflict(f"the row that sent {shown(edit.was[1])} has been changed meanwhile")
    return min(alike, key=lambda row: abs(row.number - edit.row))


def _is_shared(row: Row, rows: list[Row]) -> bool:
    return sum(each.number == row.number for each in rows) > 1


def _emptied(text: SheetText, number: int) -> dict[int, str]:
    """The cells over which a row's message is spread."""
    if text.header.is_plain:
        return {}
    return {
        column: ""
        for column, (role, cell) in enumerate(zip(text.header.roles, text.cells(number)))  # noqa: B905
        if role in _MESSAGE_ROLES
        or (role is Role.VERB and with_own_verb(cell).lower() in ("note", *CHANNEL_MESSAGES))
    }


def _message_cells(text: SheetText, send: str, own_column: int | None = None) -> dict[int, str]:
    """A message goes whole into one cell."""
    header = text.header
    if header.is_plain:
        return {header.columns[Role.SEND]: send}
    if own_column is not None and header.roles[own_column] is Role.SEND:
        return {own_column: send}
    if Role.SEND in header.roles:
        return {header.roles.index(Role.SEND): send}
    verb, rest = verb_and_rest(send)
    if verb in VERB_ROLES and verb in header.roles:
        return {header.roles.index(Role(verb)): rest}
    raise Mistake(f"this sheet has no column for {shown(send)}; give it one headed `message`")


def _cell(typed: str, what: str) -> str:
    cell = trimmed(typed)
    if not cell:
        raise Mistake(f"say {what}")
    if len(cell) > LONGEST_CELL or re.search(r"[\0-\x1f\ud800-\udfff]", cell):
        raise Mistake(f"write {what} on one line of at most {LONGEST_CELL:,} characters")
    return cell


def _at_cell(typed: str) -> str:
    """A spreadsheet rounds what looks like a number or a time, but leaves `1:30s` alone."""
    cell = _cell(typed, "when to send it")
    return cell + "s" if _PLAIN_TIME.fullmatch(cell) else cell


def _rows_of(data: bytes, code_page: str | None) -> list[Row]:
    return table_of(recode_file(data, code_page)).rows


def _cues_in(rows: Iterable[Row]) -> list[tuple[str, str]]:
    return [(row.at, with_own_verb(row.send)) for row in rows]


def _code_page_named_in(rows: list[Row]) -> str | None:
    settings = (row.send.lower().split() for row in rows if not row.at)
    return next((each[-1] for each in settings if each[:2] == ["set", "encoding"]), None)
