"""The errors that a user can cause. Each prints as a message that names the cause."""


class TsqError(Exception):
    """Base of every error that is the input's fault, not the program's."""

    @property
    def lines(self) -> list[str]:
        """One for each fault. A line break inside one came from the user, and starts no other."""
        return [str(self)]


class SeveralFaultsError(TsqError):
    """Its arguments are the lines of all of them."""

    def __str__(self) -> str:
        return "\n".join(self.lines)

    @property
    def lines(self) -> list[str]:
        return list(self.args)


class FormatError(TsqError):
    """A file cannot be read, or cannot be written in the format asked for.

    `cause` has a line for each fault, so a name that goes into it passes through `in_one_line`.
    """

    def __init__(self, cause: str, offset: int | None = None, file: str | None = None) -> None:
        super().__init__(cause, offset, file)
        self.cause = cause
        self.offset = offset
        self.file = file

    def __str__(self) -> str:
        place = None if self.offset is None else f"byte {self.offset}"
        return ": ".join(part for part in (in_one_line(self.file or ""), place, self.cause) if part)

    @property
    def lines(self) -> list[str]:
        return str(self).split("\n")


class LimitError(FormatError):
    """A file holds more of something than tsq takes."""


class MessageError(FormatError):
    """One message of a file cannot be played. `where` names it by its track and time."""

    def __init__(self, where: str, reason: str, message: bytes) -> None:
        super().__init__(in_one_line(f"{where}: {reason}"))
        self.args = where, reason, message  # what pickle makes it again from
        self.reason = reason
        self.message = message


class PositionError(TsqError):
    """A position is misspelt, or is not in the sequence."""


class MeterError(PositionError):
    """A bar cannot be counted, because the meter map is refused before it."""


class OscError(TsqError):
    """Bytes or values are not an OSC packet."""


class CommandError(TsqError):
    """A command makes no sense as things stand, and is refused. Nothing has changed."""


def in_one_line(text: str) -> str:
    return text.replace("\n", "\\n")


def lines_of(error: Exception) -> list[str]:
    return error.lines if isinstance(error, TsqError) else [str(error)]
