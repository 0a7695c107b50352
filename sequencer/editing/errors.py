"""Why an edit was not made. Nothing has been written when one of these is raised."""

from collections.abc import Sequence

from sequencer.model.errors import TsqError

Field = Sequence[str | int]  # keys, and indexes from 0, such as ("cues", 3, "bpm")


class Refusal(TsqError):
    status = 400  # HTTP's

    def __init__(self, message: str, field: Field | None = None, file: str | None = None) -> None:
        super().__init__(message)
        self.field, self.file = field, file


class Malformed(Refusal):
    """The request makes no sense, which is the page's fault and not the user's."""


class Forbidden(Refusal):
    status = 403


class Missing(Refusal):
    status = 404


class Conflict(Refusal):
    """Someone else has changed the same thing meanwhile."""

    status = 409


class TooLarge(Refusal):
    status = 413


class Mistake(Refusal):
    """The show could not be loaded like that."""

    status = 422


class NotWritten(Refusal):
    """The disk is full, read-only or gone."""

    status = 507
