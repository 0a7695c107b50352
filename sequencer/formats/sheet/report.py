"""What is wrong with a sheet, gathered so that it can all be told at once."""

from collections.abc import Sequence

from sequencer.model.errors import FormatError, TsqError
from sequencer.model.text import printable

MAX_ROWS = 1_048_576  # as in Excel and LibreOffice
MAX_COLUMNS = 64
MOST_TOLD = 100


class CellError(TsqError):
    """One cell cannot be understood."""


def shown(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Report:
    """Errors and warnings by row. A column is given by its index, or by its role in `columns`."""

    def __init__(self, columns: dict[str, int], headings: Sequence[str] = ()) -> None:
        self.columns = columns
        self._headings = headings
        self._reasons: list[tuple[int, str]] = []
        self._errors: list[tuple[int, str]] = []
        self._warnings: list[tuple[int, str]] = []

    def error(self, row: int, column: str | int, cause: str) -> None:
        self._errors.append((row, self._line(row, column, cause)))
        if len(self._errors) > 10 * MOST_TOLD:
            raise FormatError(
                "\n".join([*_told(self._errors + self._reasons)[:-1], "and many more"])
            )

    def warn(self, row: int, column: str | int, cause: str) -> None:
        self._warnings.append((row, self._line(row, column, cause)))

    def explain(self, row: int, column: str | int, cause: str) -> None:
        """A warning that is told with the errors too, since it may be the reason for them."""
        self.warn(row, column, cause)
        self._reasons.append(self._warnings[-1])

    def cell(self, row: int, column: str | int) -> "_Cell":
        """Note an error in the block as this cell's, and go on."""
        return _Cell(self, row, column)

    def conclude(self) -> tuple[str, ...]:
        """Raise the errors, or return the warnings."""
        if self._errors:
            raise FormatError("\n".join(_told(self._errors + self._reasons)))
        return tuple(_told(self._warnings))

    def _line(self, row: int, column: str | int, cause: str) -> str:
        index = column if isinstance(column, int) else self.columns[column]
        letters = (chr(64 + index // 26) if index >= 26 else "") + chr(65 + index % 26)
        heading = self._headings[index][:30] if index < len(self._headings) else ""
        name = f" ({heading})" if heading else ""
        return printable(f"row {row}, column {letters}{name}: {cause}")


class UnsureError(Exception):
    """A look ahead at a few rows met a fault. Reading the whole sheet will tell of it."""


class LookAhead(Report):
    """Tells nothing, and gives up at the first error."""

    def warn(self, row: int, column: str | int, cause: str) -> None:
        pass

    def error(self, row: int, column: str | int, cause: str) -> None:
        raise UnsureError


class _Cell:
    """Entered four times a row, which is too often for `contextmanager`."""

    __slots__ = ("_column", "_report", "_row")

    def __init__(self, report: Report, row: int, column: str | int) -> None:
        self._report, self._row, self._column = report, row, column

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if not isinstance(error, TsqError) or isinstance(error, FormatError):
            return False
        self._report.error(self._row, self._column, str(error))
        return True


def _told(notes: list[tuple[int, str]]) -> list[str]:
    lines = [line for _, line in sorted(notes)]
    if len(lines) > MOST_TOLD:
        return [*lines[:MOST_TOLD], f"and {len(lines) - MOST_TOLD:,} more"]
    return lines
