"""The errors that a user can cause. Each prints as a message that names the cause."""


class TsqError(Exception):
    """Base of every error that is the input's fault, not the program's."""


class FormatError(TsqError):
    """A file cannot be read, or cannot be written in the format asked for."""

    def __init__(self, cause: str, offset: int | None = None, file: str | None = None) -> None:
        super().__init__(cause, offset, file)
        self.cause = cause
        self.offset = offset
        self.file = file

    def __str__(self) -> str:
        place = None if self.offset is None else f"byte {self.offset}"
        return ": ".join(part for part in (self.file, place, self.cause) if part)


class LimitError(FormatError):
    """A file holds more of something than tsq takes."""


class MessageError(FormatError):
    """One message of a file cannot be played. `where` names it by its track and time."""

    def __init__(self, where: str, reason: str, message: bytes) -> None:
        super().__init__(f"{where}: {reason}")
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
