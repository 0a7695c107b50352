"""What a spreadsheet, or a separator without quotes, does to a row."""

import re

from sequencer.formats.sheet.report import shown
from sequencer.formats.sheet.table.header import Header, Role
from sequencer.formats.sheet.table.text import cell_of, trimmed

SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|#{3,})")

_WHOLE_TIME = re.compile(r"(?:bar:)?[\d:]+")
_ENDS_IN_A_WHOLE_NUMBER = re.compile(r"(?:/|osc |tempo |sync )(?:.* )?-?\d+", re.I)
_WHOLE_NUMBER = re.compile(r"-?\d+")
_NOT_FOR_SENDING = (Role.COMMENT, Role.LABEL, Role.VERB, Role.UNREAD, Role.UNKNOWN)


class Checks:
    """Finds the cells that were spoilt on their way into the file."""

    def __init__(self, header: Header, separator: str, unreadable: type[str] | None) -> None:
        self._header = header
        self._separator = separator
        self._unreadable = unreadable
        self._last = max(index for index, name in enumerate(header.headings) if name)
        self._numbers = {header.columns[Role.AT]: _WHOLE_TIME}
        if header.is_plain:
            self._numbers[header.columns[Role.SEND]] = _ENDS_IN_A_WHOLE_NUMBER
            self._read = [index for role, index in header.columns.items() if role != Role.COMMENT]
            self._ends_in_comment = header.headings[self._last] == Role.COMMENT
        else:
            shapes = {Role.SEND: _ENDS_IN_A_WHOLE_NUMBER, Role.VALUE: _WHOLE_NUMBER}
            roles = dict(enumerate(header.roles))
            self._numbers |= {
                index: shapes[role] for index, role in roles.items() if role in shapes
            }
            self._read = [index for index, role in roles.items() if role not in _NOT_FOR_SENDING]
            self._ends_in_comment = roles[self._last] is Role.COMMENT

    def fault_in(self, record: list[str]) -> tuple[int, str] | None:
        for index in self._read:
            cell = cell_of(record, index)
            if type(cell) is self._unreadable:
                return index, cell
            if SPREADSHEET_ERROR.fullmatch(cell):
                return index, f"{cell} is the spreadsheet's sign for an error in the cell"
        return self._cut_at_separator(record) if self._separator else None

    def _cut_at_separator(self, record: list[str]) -> tuple[int, str] | None:
        """Find the signs that a cell held the separator and was not quoted."""
        if self._separator == ",":
            for index, whole in self._numbers.items():
                cell, rest = cell_of(record, index), cell_of(record, index + 1)
                if rest.isdecimal() and not self._fits(index + 1, record) and whole.fullmatch(cell):
                    return (
                        index,
                        f"{shown(f'{cell},{rest}')} looks like a decimal comma; {self._fix}",
                    )
        if not self._ends_in_comment:
            for index, cell in enumerate(record[self._last + 1 :], self._last + 1):
                if trimmed(cell):
                    cause = f"{shown(cell)} is in a column with no header"
                    return index, f"{cause}; name it, or {self._fix}"
        return None

    def _fits(self, index: int, record: list[str]) -> bool:
        """Whether a whole number is at home in this column."""
        headings = self._header.headings
        heading = cell_of(headings, index)
        if heading in (Role.TRACK, ""):
            return bool(heading)
        if self._header.is_plain:
            return heading not in self._header.columns and len(record) == len(headings)
        is_text = self._header.roles[index] in (Role.SEND, Role.COMMENT)
        return not is_text and not any(record[len(headings) :])

    @property
    def _fix(self) -> str:
        holder = f"a cell that holds {self._separator!r}"
        return f"put quotes round {holder}, and write decimals with a point"
